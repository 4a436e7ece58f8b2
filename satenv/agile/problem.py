"""An agile mission as it was given: the facts that a search and a verifier both start from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError, as_number
from satenv.geometry import Propagator
from satenv.inputs import Agility, Targets
from satenv.jit import B1, F1, I1
from satenv.scenario import Mission
from satenv.tasks.imaging import Requests, given_windows, requests_of

_FINEST_GRID_S = 0.01
_COARSEST_GRID_S = 3600


class AgileProblem(NamedTuple):
    """N satellites and R requests. Times are in seconds from the period's start."""

    mission: Mission
    agility: Agility
    targets: Targets
    requests: Requests
    duration_s: F1  # (R,) NaN where it is the satellite's `image_s`
    sensor_type: NDArray[np.object_]  # (R,) "" where any will do
    costs: F1  # (N,) of an image
    span_s: float  # the length of the period
    total_budget: float  # infinite for none
    storage: float  # in images; infinite for no limit
    sent_per_s: float  # images, for each second of contact
    grid_s: float  # images start at its multiples
    margin_deg: float  # narrows each cone, and widens each turn

    @property
    def satellites(self) -> int:
        return len(self.costs)

    def propagator(self, satellite: int) -> Propagator:
        alone = self.mission.constellation.part(slice(satellite, satellite + 1))
        return Propagator(alone, self.mission.start)

    def durations_s(self, satellite: int | I1, request: int | I1) -> F1:
        """How long each satellite takes to image each request. The two are broadcast."""
        requested_s = self.duration_s[request]
        return np.where(np.isnan(requested_s), self.agility.image_s[satellite], requested_s)

    def has_sensor(self, satellite: int | I1, request: int | I1) -> B1:
        """Whether each satellite has the sensor that each request needs. The two are broadcast."""
        needed = self.sensor_type[request]
        carried = np.array(self.agility.sensor_type, object)[satellite]
        return (needed == "") | (needed == carried)


def agile_problem(
    mission: Mission,
    time_grid_s: float = 5.0,
    pointing_margin_deg: float = 0.02,
    drawn: tuple[Targets, tuple[F1, F1]] | None = None,
) -> AgileProblem:
    """Check an agile mission, and list its requests.

    Args:
        mission: An imaging mission with real targets, whose sensors have slew rates.
        time_grid_s: The time between the starts that an image may have.
        pointing_margin_deg: The angle by which to narrow each cone and widen each turn.
        drawn: Targets in place of the mission's, with their releases and deadlines in seconds.
    """
    scenario, setting = mission.scenario, mission.setting
    agility = mission.agility
    assert agility is not None
    if drawn is None:
        assert isinstance(setting.targets, Targets)
        drawn = setting.targets, given_windows(setting.targets, mission.start)
    targets, windows = drawn
    narrowest_cone_deg = math.degrees(math.acos(setting.sensors.cos_half_angle.max()))
    _check_range("time_grid_s", time_grid_s, _FINEST_GRID_S, _COARSEST_GRID_S)
    _check_range("pointing_margin_deg", pointing_margin_deg, 0, narrowest_cone_deg / 2)
    if setting.targets_per_step.any():
        raise InputError(
            "sensors: with slews, each image is of one target. Delete targets_per_step."
        )
    duration_s, sensor_type = _needs_of(targets, agility)

    span_s = scenario.horizon * scenario.step_s
    revisit_hours = scenario.task_keywords.revisit_hours
    requests = requests_of(
        targets.weights,
        windows,
        span_s,
        revisit_s=None if revisit_hours is None else 3600 * revisit_hours,
        announced=scenario.task_keywords.announced,
    )
    return AgileProblem(
        mission=mission,
        agility=agility,
        targets=targets,
        requests=requests,
        duration_s=duration_s[requests.target],
        sensor_type=sensor_type[requests.target],
        costs=mission.costs(0),
        span_s=span_s,
        total_budget=math.inf if scenario.total_budget is None else scenario.total_budget,
        storage=math.inf if scenario.storage is None else scenario.storage,
        sent_per_s=scenario.downlink / 60,
        grid_s=float(time_grid_s),
        margin_deg=float(pointing_margin_deg),
    )


def _check_range(name: str, value: object, low: float, high: float) -> None:
    if not low <= as_number(value) <= high:
        raise InputError(f"{name}={value!r:.40}: give a number from {low:g} to {high:.4g}.")


def _needs_of(targets: Targets, agility: Agility) -> tuple[F1, NDArray[np.object_]]:
    """Each target's duration and type of sensor, which are NaN and "" where it states none."""
    if targets.needs is None:
        duration_s = np.full(len(targets), np.nan)
        sensor_type = np.full(len(targets), "", object)
    elif targets.needs.fault:
        raise InputError(targets.needs.fault)
    else:
        duration_s = targets.needs.duration_s
        sensor_type = targets.needs.sensor_type
    unstated = np.isnan(duration_s)
    if unstated.any() and np.isnan(agility.image_s).any():
        raise InputError(
            f"Nothing says how long an image of {targets.names[unstated.argmax()]} takes. "
            "Give every satellite image_s in the table of sensors, or every target duration_s."
        )
    return duration_s, sensor_type
