"""The rules of an agile schedule, checked apart from the search, in continuous time."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from baselines.planning.agile.verifier_geometry import (
    angles_deg,
    contacts_of,
    elevation_deg,
    on_ellipsoid,
    slews_deg,
    sunlight_of,
)
from baselines.planning.verdicts import WHOLE_SCHEDULE, Violation
from satenv.agile import AgileProblem
from satenv.jit import B1, F1, F2

_TIME_TOLERANCE_S = 1e-4
_DURATION_TOLERANCE_S = 2e-3  # of an image, whose two ends may be written to a millisecond
_ANGLE_TOLERANCE_DEG = 1e-6
_RESERVE_TOLERANCE = 1e-6  # in images, or in Wh
_BUDGET_TOLERANCE = 1e-8  # as a share of the budget
_SAMPLE_STEP_S = 1.0  # at most, between the moments at which an image's view is checked


class Image(NamedTuple):
    row: int  # of the schedule, from 1
    satellite: int
    request: int
    start_s: float
    end_s: float


class BatteryLevels(NamedTuple):
    """Points between which a battery's level is about linear."""

    times_s: F1
    levels_wh: F1

    def at(self, times_s: float | F1) -> F1:
        return np.asarray(np.interp(times_s, self.times_s, self.levels_wh))


class Activity(NamedTuple):
    """What one satellite does through the period, for its n images in order of time."""

    images: list[Image]
    start_s: F1  # (n,)
    end_s: F1  # (n,)
    slew_deg: F1  # (n,) the turn before each
    slew_s: F1  # (n,) with settling
    stored: F1  # (n,) the images on board as each starts, itself included
    battery: BatteryLevels | None  # None where it has no limit
    contacts: F2  # rows of a start and an end


def simulate_schedule(
    problem: AgileProblem, images: Sequence[Image]
) -> tuple[list[Activity], list[Violation]]:
    """Each satellite's activity, and every rule that the schedule breaks."""
    violations = [
        violation for of_image in image_violations(problem, images) for violation in of_image
    ]
    in_period = [image for image in images if _is_in_period(problem, image)]
    in_period.sort(key=lambda image: image.start_s)
    activities = []
    for satellite in range(problem.satellites):
        its_images = [image for image in in_period if image.satellite == satellite]
        activity = _simulate_satellite(problem, satellite, its_images)
        activities.append(activity)
        violations += _turn_violations(activity)
        violations += _storage_violations(problem, activity)
        violations += _battery_violations(problem, satellite, activity)
    spent = math.fsum(problem.costs[image.satellite] for image in images)
    if spent > problem.total_budget * (1 + _BUDGET_TOLERANCE):
        detail = f"it costs {spent:g}, of {problem.total_budget:g}"
        violations.append(Violation(WHOLE_SCHEDULE, "total budget", detail))
    return activities, sorted(violations)


def image_violations(problem: AgileProblem, images: Sequence[Image]) -> list[list[Violation]]:
    """For each image, the rules that it breaks by itself."""
    violations = [list(_request_violations(problem, image)) for image in images]
    indices_by_satellite: dict[int, list[int]] = {}
    for index, image in enumerate(images):
        if _is_in_period(problem, image):
            indices_by_satellite.setdefault(image.satellite, []).append(index)
    for satellite, indices in indices_by_satellite.items():
        of_views = _view_violations(problem, satellite, [images[index] for index in indices])
        for index, of_view in zip(indices, of_views, strict=True):
            violations[index] += of_view
    return violations


def _is_in_period(problem: AgileProblem, image: Image) -> bool:
    return -_TIME_TOLERANCE_S <= image.start_s < image.end_s <= problem.span_s + _TIME_TOLERANCE_S


def _request_violations(problem: AgileProblem, image: Image) -> Iterator[Violation]:
    """Of the period, and of the request's window, duration and sensor."""
    row, satellite, request, start_s, end_s = image
    early_s = problem.requests.release_s[request] - start_s
    late_s = end_s - problem.requests.deadline_s[request]
    if not _is_in_period(problem, image):
        yield Violation(row, "period", "it must end after it starts, and lie within the period")
    elif early_s > _TIME_TOLERANCE_S:
        yield Violation(row, "window", f"it starts {early_s:.6g} s before the release")
    elif late_s > _TIME_TOLERANCE_S:
        yield Violation(row, "window", f"it ends {late_s:.6g} s after the deadline")
    needed_s = float(problem.durations_s(satellite, request))
    if abs(end_s - start_s - needed_s) > _DURATION_TOLERANCE_S:
        yield Violation(row, "duration", f"it lasts {end_s - start_s:.6g} s, not {needed_s:g} s")
    if not problem.has_sensor(satellite, request):
        yield Violation(row, "sensor", f"the target needs {problem.sensor_type[request]!r}")


def _view_violations(
    problem: AgileProblem, satellite: int, images: list[Image]
) -> Iterator[list[Violation]]:
    """For each of one satellite's images, those of the cone, the horizon and daylight."""
    sensors = problem.mission.setting.sensors
    cone = math.degrees(math.acos(sensors.cos_half_angle[satellite]))
    least_elevation = elevation_deg(sensors.sin_elevation)
    least_sun = elevation_deg(sensors.sin_sun_elevation[satellite])
    times_s = [_sample_times_s(image) for image in images]
    first_sample = np.cumsum([0, *map(len, times_s)])
    track = problem.propagator(satellite).track(np.concatenate(times_s))
    places_km, ups = _places(problem, images)

    for i, image in enumerate(images):
        positions_km = track.positions_km[first_sample[i] : first_sample[i + 1], 0]
        if not positions_km.any(axis=1).all():
            yield [Violation(image.row, "orbit", "the satellite has decayed by then")]
            continue
        to_satellite_km = positions_km - places_km[i]
        off_nadir = angles_deg(to_satellite_km, positions_km).max()
        elevation = 90 - angles_deg(to_satellite_km, ups[i]).max()
        sun = 90 - angles_deg(track.sun[first_sample[i]], ups[i])
        violations = []
        if off_nadir > cone + _ANGLE_TOLERANCE_DEG:
            detail = f"it points {off_nadir:.4f}° from nadir, past {cone:.6g}°"
            violations.append(Violation(image.row, "cone", detail))
        if elevation < least_elevation - _ANGLE_TOLERANCE_DEG:
            detail = f"the satellite is {elevation:.4f}° high, under {least_elevation:.6g}°"
            violations.append(Violation(image.row, "horizon", detail))
        if sun < least_sun - _ANGLE_TOLERANCE_DEG:
            detail = f"the Sun is {sun:.4f}° high, under {least_sun:.6g}°"
            violations.append(Violation(image.row, "daylight", detail))
        yield violations


def _sample_times_s(image: Image) -> F1:
    steps = math.ceil((image.end_s - image.start_s) / _SAMPLE_STEP_S)
    return np.linspace(image.start_s, image.end_s, steps + 1)


def _places(problem: AgileProblem, images: list[Image]) -> tuple[F2, F2]:
    """The images' targets in km, and the directions that are straight up there."""
    targets = problem.targets
    target = problem.requests.target[[image.request for image in images]]
    return on_ellipsoid(targets.latitude_deg[target], targets.longitude_deg[target])


def _simulate_satellite(problem: AgileProblem, satellite: int, images: list[Image]) -> Activity:
    start_s = np.array([image.start_s for image in images], float)
    end_s = np.array([image.end_s for image in images], float)
    slew_deg = np.zeros(0)
    if images:
        places_km, _ = _places(problem, images)
        slew_deg = slews_deg(problem, satellite, places_km, start_s, end_s)
    slew_s = _slew_times_s(problem, satellite, slew_deg)
    contacts = contacts_of(problem, satellite)
    return Activity(
        images=images,
        start_s=start_s,
        end_s=end_s,
        slew_deg=slew_deg,
        slew_s=slew_s,
        stored=_storage_levels(problem, contacts, start_s),
        battery=_battery_levels(problem, satellite, start_s - slew_s, start_s, end_s),
        contacts=contacts,
    )


def _slew_times_s(problem: AgileProblem, satellite: int, slew_deg: F1) -> F1:
    """A trapezoidal profile, 2√(θ/a) if θ ≤ v²/a and otherwise θ/v + v/a, and then settling."""
    v = problem.agility.slew_rate_deg_s[satellite]
    a = problem.agility.slew_acceleration_deg_s2[satellite]
    moving_s = np.where(slew_deg <= v * v / a, 2 * np.sqrt(slew_deg / a), slew_deg / v + v / a)
    return moving_s + problem.agility.settle_s[satellite]


def _storage_levels(problem: AgileProblem, contacts: F2, start_s: F1) -> F1:
    """At each image, held ← max(held − sent since the last image, 0) + 1."""
    levels = []
    held = 0.0
    sent_before = 0.0
    for time_s in start_s:
        sent = problem.sent_per_s * np.diff(contacts.clip(max=time_s)).sum()
        held = max(held - (sent - sent_before), 0.0) + 1
        levels.append(held)
        sent_before = sent
    return np.array(levels)


def _battery_levels(
    problem: AgileProblem, satellite: int, slew_start_s: F1, start_s: F1, end_s: F1
) -> BatteryLevels | None:
    """The level is the integral of the power, less the running maximum of its excess over full."""
    agility = problem.agility
    capacity_wh = agility.battery_wh[satellite]
    if capacity_wh == math.inf:
        return None
    dawn_s, dusk_s = sunlight_of(problem, satellite).T
    changes_s = np.concatenate([[0, problem.span_s], dawn_s, dusk_s, slew_start_s, start_s, end_s])
    times_s = np.unique(np.clip(changes_s, 0, problem.span_s))
    middles_s = (times_s[1:] + times_s[:-1]) / 2

    def during(starts_s: F1, ends_s: F1) -> B1:
        begun = np.searchsorted(np.sort(starts_s), middles_s)
        ended = np.searchsorted(np.sort(ends_s), middles_s)
        return begun > ended

    power_w = np.full(len(middles_s), -agility.idle_w[satellite])
    power_w[during(dawn_s, dusk_s)] += agility.charge_w[satellite]
    power_w[during(slew_start_s, start_s)] -= agility.slew_w[satellite]
    power_w[during(start_s, end_s)] -= agility.imaging_w[satellite]
    gained_wh = np.append(0, np.cumsum(power_w * np.diff(times_s) / 3600))
    uncapped_wh = agility.initial_wh[satellite] + gained_wh
    lost_wh = np.maximum.accumulate(np.maximum(uncapped_wh - capacity_wh, 0))
    return BatteryLevels(times_s, uncapped_wh - lost_wh)


def _turn_violations(activity: Activity) -> Iterator[Violation]:
    gaps_s = activity.start_s - np.append(0, activity.end_s)[:-1]
    for image, slew_deg, slew_s, gap_s in zip(
        activity.images, activity.slew_deg, activity.slew_s, gaps_s, strict=True
    ):
        if gap_s < -_TIME_TOLERANCE_S:
            yield Violation(image.row, "overlap", f"it starts {-gap_s:.6g} s before the last ends")
        elif gap_s < slew_s - _TIME_TOLERANCE_S:
            detail = f"turning {slew_deg:.3f}° needs {slew_s:.3f} s, and it has {gap_s:.3f} s"
            yield Violation(image.row, "slew", detail)


def _storage_violations(problem: AgileProblem, activity: Activity) -> Iterator[Violation]:
    for image, held in zip(activity.images, activity.stored, strict=True):
        if held > problem.storage + _RESERVE_TOLERANCE:
            detail = f"it would hold {held:.6g} images, of {problem.storage:g}"
            yield Violation(image.row, "storage", detail)


def _battery_violations(
    problem: AgileProblem, satellite: int, activity: Activity
) -> Iterator[Violation]:
    """Only the first time that it is empty, at the last image whose turn had begun by then."""
    if activity.battery is None:
        return
    empty_s = activity.battery.times_s[activity.battery.levels_wh < -_RESERVE_TOLERANCE]
    if not len(empty_s):
        return
    begun = np.count_nonzero(activity.start_s - activity.slew_s < empty_s[0])
    row = activity.images[begun - 1].row if begun else WHOLE_SCHEDULE
    name = problem.mission.constellation.names[satellite]
    detail = f"that of {name} is empty by {empty_s[0]:.0f} s into the period"
    yield Violation(row, "battery", detail)
