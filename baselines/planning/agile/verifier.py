"""The verifier. Its geometry is its own, and shares only the propagator with the search."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from satenv.agile.problem import AgileProblem
from satenv.jit import F1, F2

_RADIUS_KM, _FLATTENING, _SIDEREAL_DAY_S = 6378.137, 1 / 298.257223563, 86_164.0905  # WGS84
_TIME_S, _ANGLE_DEG, _AMOUNT = 1e-4, 1e-6, 1e-6  # what is forgiven
_LENGTH_S = 2e-3  # of an image, whose two ends may be written to a millisecond
_IMAGE_STEP_S, _SEARCH_STEP_S, _HALVINGS = 1.0, 5.0, 14


class Image(NamedTuple):
    row: int  # of the schedule, from 1
    satellite: int
    request: int
    start_s: float
    end_s: float


class Violation(NamedTuple):
    """A broken rule. Rows count from 1, and 0 stands for the schedule as a whole."""

    row: int
    rule: str
    detail: str

    def __str__(self) -> str:
        return f"row {self.row}, " * bool(self.row) + f"{self.rule}: {self.detail}"


class Flight(NamedTuple):
    """What one satellite does through the period, for its images in order of time."""

    images: list[Image]
    slew_deg: F1
    slew_s: F1  # with settling
    stored: F1  # with each image
    battery: F2  # rows of a time and a level in Wh, between which it is about linear
    contacts: F2  # rows of a start and an end
    violations: list[Violation]


def faults_of(problem: AgileProblem, images: Sequence[Image]) -> list[list[Violation]]:
    """For each image, the rules that it breaks by itself."""
    found = [list(_of_terms(problem, image)) for image in images]
    for j in {image.satellite for image in images}:
        own = [i for i, one in enumerate(images) if one.satellite == j and _is_sane(problem, one)]
        for i, more in zip(own, _of_views(problem, j, [images[i] for i in own]), strict=True):
            found[i] += more
    return found


def fly(problem: AgileProblem, images: Sequence[Image]) -> tuple[list[Flight], list[Violation]]:
    """Each satellite's flight, and every rule that the schedule breaks."""
    ordered = sorted((one for one in images if _is_sane(problem, one)), key=lambda one: one.start_s)
    flights = [
        _flight(problem, j, [one for one in ordered if one.satellite == j])
        for j in range(len(problem.costs))
    ]
    found = [one for own in faults_of(problem, images) for one in own]
    found += [one for flight in flights for one in flight.violations]
    spent = math.fsum(problem.costs[one.satellite] for one in images)
    if spent > problem.total_budget * (1 + 1e-8):
        found.append(
            Violation(0, "total budget", f"it costs {spent:g}, of {problem.total_budget:g}")
        )
    return flights, sorted(found)


def _is_sane(problem: AgileProblem, image: Image) -> bool:
    return -_TIME_S <= image.start_s < image.end_s <= problem.span_s + _TIME_S


def _of_terms(problem: AgileProblem, image: Image) -> Iterator[Violation]:
    (row, j, request, start_s, end_s), requests = image, problem.requests
    if not _is_sane(problem, image):
        yield Violation(row, "period", "it must end after it starts, and lie within the period")
    elif (early := requests.release_s[request] - start_s) > _TIME_S:
        yield Violation(row, "window", f"it starts {early:.6g} s before the release")
    elif (late := end_s - requests.deadline_s[request]) > _TIME_S:
        yield Violation(row, "window", f"it ends {late:.6g} s after the deadline")
    if abs(end_s - start_s - (needed := float(problem.durations_s(j, request)))) > _LENGTH_S:
        yield Violation(row, "duration", f"it lasts {end_s - start_s:.6g} s, not {needed:g} s")
    if not problem.has_sensor(j, request):
        yield Violation(row, "sensor", f"the target needs {problem.sensor_type[request]!r}")


def _of_views(problem: AgileProblem, j: int, images: list[Image]) -> Iterator[list[Violation]]:
    if not images:
        return
    moments = [
        np.linspace(
            one.start_s, one.end_s, math.ceil((one.end_s - one.start_s) / _IMAGE_STEP_S) + 1
        )
        for one in images
    ]
    track, sensors = (
        problem.propagator(j).track(np.concatenate(moments)),
        problem.mission.setting.sensors,
    )
    cone, lowest = math.degrees(math.acos(sensors.cos_half_angle[j])), _asin(sensors.sin_elevation)
    ends, least_sun = np.cumsum([len(own) for own in moments]), _asin(sensors.sin_sun_elevation[j])
    for image, own, end, place, up in zip(
        images, moments, ends, *_places(problem, images), strict=True
    ):
        above, found = track.positions_km[end - len(own) : end, 0], []
        if not above.any(axis=1).all():
            yield [Violation(image.row, "orbit", "the satellite has decayed by then")]
            continue
        if (angle := _angles_deg(above - place, above).max()) > cone + _ANGLE_DEG:
            found.append(("cone", f"it points {angle:.4f}° from nadir, past {cone:.6g}°"))
        if (height := 90 - _angles_deg(above - place, up).max()) < lowest - _ANGLE_DEG:
            found.append(("horizon", f"the satellite is {height:.4f}° high, under {lowest:.6g}°"))
        if (sun := 90 - _angles_deg(track.sun[end - len(own)], up)) < least_sun - _ANGLE_DEG:
            found.append(("daylight", f"the Sun is {sun:.4f}° high, under {least_sun:.6g}°"))
        yield [Violation(image.row, *one) for one in found]


def _flight(problem: AgileProblem, j: int, images: list[Image]) -> Flight:
    own, found = problem.agility, []
    starts, ends = np.reshape([(one.start_s, one.end_s) for one in images], (-1, 2)).T
    angles = _slews_deg(problem, j, images, starts, ends) if images else np.zeros(0)
    v, a = own.slew_rate_deg_s[j], own.slew_acceleration_deg_s2[j]
    turns = (
        np.where(angles <= v * v / a, 2 * np.sqrt(angles / a), angles / v + v / a) + own.settle_s[j]
    )
    for image, angle, turn, gap in zip(
        images, angles, turns, starts - np.append(0, ends)[:-1], strict=True
    ):
        if gap < -_TIME_S:
            found.append(
                Violation(image.row, "overlap", f"it starts {-gap:.6g} s before the last ends")
            )
        elif gap < turn - _TIME_S:
            detail = f"turning {angle:.3f}° needs {turn:.3f} s, and it has {gap:.3f} s"
            found.append(Violation(image.row, "slew", detail))

    contacts, stored, held, sent = _contacts(problem, j), [], 0.0, 0.0
    for image in images:
        so_far = problem.sent_per_s * np.diff(contacts.clip(max=image.start_s)).sum()
        held, sent = max(held - (so_far - sent), 0.0) + 1, so_far
        stored.append(held)
        if held > problem.storage + _AMOUNT:
            detail = f"it would hold {held:.6g} images, of {problem.storage:g}"
            found.append(Violation(image.row, "storage", detail))

    battery = _battery(problem, j, np.column_stack([starts - turns, starts, ends]))
    if len(empty := battery[battery[:, 1] < -_AMOUNT, 0]):
        rows = [0, *(image.row for image in images)]
        name = problem.mission.constellation.names[j]
        detail = f"that of {name} is empty by {empty[0]:.0f} s into the period"
        found.append(
            Violation(rows[np.count_nonzero(starts - turns < empty[0])], "battery", detail)
        )
    return Flight(images, angles, turns, np.array(stored), battery, contacts, found)


def _slews_deg(problem: AgileProblem, j: int, images: list[Image], starts: F1, ends: F1) -> F1:
    """Each last line of sight is carried into the Earth-fixed frame of the next image's start."""
    places, propagator = _places(problem, images)[0], problem.propagator(j)
    first, last = (propagator.track(times).positions_km[:, 0] for times in (starts, ends))
    left = (places - last)[:-1]
    level = (left[:, 0] + 1j * left[:, 1]) * np.exp(
        -2j * np.pi * (starts[1:] - ends[:-1]) / _SIDEREAL_DAY_S
    )
    before = np.vstack([-first[:1], np.column_stack([level.real, level.imag, left[:, 2]])])
    return _angles_deg(before, places - first)


def _battery(problem: AgileProblem, j: int, work: F2) -> F2:
    """`work` has rows of when a turn starts, when its image starts, and when that ends."""
    own, propagator = problem.agility, problem.propagator(j)
    if own.battery_wh[j] == math.inf:
        return np.zeros((0, 2))
    light = _spells(lambda times: propagator.track(times).sunlit[:, 0], problem.span_s)
    times = np.unique(
        np.clip([0, problem.span_s, *light.ravel(), *work.ravel()], 0, problem.span_s)
    )
    middles, watts = (times[1:] + times[:-1]) / 2, np.full(len(times) - 1, -own.idle_w[j])
    loads = (
        (light, own.charge_w[j]),
        (work[:, :2], -own.slew_w[j]),
        (work[:, 1:], -own.imaging_w[j]),
    )
    for spells, power in loads:
        begun, ended = (np.searchsorted(np.sort(edge), middles) for edge in spells.T)
        watts += power * (begun > ended)
    uncapped = own.initial_wh[j] + np.append(0, np.cumsum(watts * np.diff(times) / 3600))
    spilt = np.maximum.accumulate(np.maximum(uncapped - own.battery_wh[j], 0))
    return np.column_stack([times, uncapped - spilt])


def _contacts(problem: AgileProblem, j: int) -> F2:
    stations, propagator = problem.mission.stations, problem.propagator(j)
    if stations is None:
        return np.zeros((0, 2))
    masks = np.full(len(stations), np.nan) if stations.masks_deg is None else stations.masks_deg
    masks = np.radians(np.nan_to_num(masks, nan=problem.mission.scenario.station_elevation_deg))
    sites = list(
        zip(*_on_ellipsoid(stations.latitude_deg, stations.longitude_deg), masks, strict=True)
    )

    def in_contact(times: F1) -> Any:
        above, seen = propagator.track(times).positions_km[:, 0], np.zeros(len(times), bool)
        for place, up, mask in sites:
            near = np.flatnonzero(above @ up > place @ up)
            lines = above[near] - place
            seen[near] |= lines @ up >= math.sin(mask) * np.linalg.norm(lines, axis=1)
        return seen

    return _spells(in_contact, problem.span_s)


def _spells(holds: Callable[[F1], Any], span_s: float) -> F2:
    """Rows of a start and an end, by sampling and then by bisection."""
    times = np.linspace(0, span_s, math.ceil(span_s / _SEARCH_STEP_S) + 1)
    flags = holds(times)
    changes = np.flatnonzero(np.diff(flags))
    low, high = times[changes], times[changes + 1]
    for _ in range(_HALVINGS if len(changes) else 0):
        same = holds(middle := (low + high) / 2) == flags[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    edges = [times[:1][flags[:1]], (low + high) / 2, times[-1:][flags[-1:]]]
    return np.concatenate(edges).reshape(-1, 2)


def _places(problem: AgileProblem, images: list[Image]) -> tuple[F2, F2]:
    target = problem.requests.target[[image.request for image in images]]
    return _on_ellipsoid(
        problem.targets.latitude_deg[target], problem.targets.longitude_deg[target]
    )


def _on_ellipsoid(latitude_deg: F1, longitude_deg: F1) -> tuple[F2, F2]:
    """The points in km, and the directions that are straight up."""
    lat, lon, squeeze = np.radians(latitude_deg), np.radians(longitude_deg), (1 - _FLATTENING) ** 2
    ups = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    radii = _RADIUS_KM / np.sqrt(np.cos(lat) ** 2 + squeeze * np.sin(lat) ** 2)
    return radii[:, None] * ups * (1, 1, squeeze), ups


def _angles_deg(a: Any, b: Any) -> Any:
    a, b = (x / np.linalg.norm(x, axis=-1, keepdims=True).clip(1e-300) for x in (a, b))
    return np.degrees(
        2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    )


def _asin(sine: float) -> float:
    return math.degrees(math.asin(max(sine, -1.0)))
