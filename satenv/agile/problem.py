"""An agile mission as it was given: the facts that the search and the verifier both start from."""

import math
from typing import Any, NamedTuple

import numpy as np

from satenv import InputError
from satenv.errors import as_number
from satenv.geometry import Propagator
from satenv.inputs import Agility
from satenv.jit import F1
from satenv.scenario import Mission
from satenv.tasks.imaging import Requests, given_windows, requests_of

GRID_S, MARGIN_DEG = 5.0, 0.02


class AgileProblem(NamedTuple):
    """N satellites and R requests. Times are in seconds from the period's start."""

    mission: Mission
    agility: Agility
    targets: Any
    requests: Requests
    duration_s: F1  # (R,) NaN where it is the satellite's `image_s`
    sensor_type: np.ndarray  # (R,)
    costs: F1  # (N,)
    span_s: float
    total_budget: float  # infinite for none, as is the next
    storage: float
    sent_per_s: float  # of contact
    grid_s: float
    margin_deg: float

    def propagator(self, j: int) -> Propagator:
        return Propagator(self.mission.constellation.part(slice(j, j + 1)), self.mission.start)

    def durations_s(self, satellite: Any, request: Any) -> Any:
        own = self.duration_s[request]
        return np.where(np.isnan(own), self.agility.image_s[satellite], own)

    def has_sensor(self, satellite: Any, request: Any) -> Any:
        wanted = self.sensor_type[request]
        return (wanted == "") | (wanted == np.array(self.agility.sensor_type, object)[satellite])


def agile_problem(mission: Mission, grid_s: Any, margin_deg: Any) -> AgileProblem:
    scenario, agility, targets = mission.scenario, mission.agility, mission.setting.targets
    assert agility is not None
    assert not isinstance(targets, int)
    narrowest = math.degrees(math.acos(mission.setting.sensors.cos_half_angle.max()))
    for name, value, low, high in (
        ("time_grid_s", grid_s, 0.01, 3600),
        ("pointing_margin_deg", margin_deg, 0, narrowest / 2),
    ):
        if not low <= as_number(value) <= high:
            raise InputError(f"{name}={value!r:.40}: give a number from {low:g} to {high:.4g}.")
    if mission.setting.targets_per_step.any():
        raise InputError(
            "sensors: with slews, each image is of one target. Delete targets_per_step."
        )
    seconds, kinds = np.full(len(targets), np.nan), np.full(len(targets), "", object)
    if targets.needs is not None:
        if targets.needs.fault:
            raise InputError(targets.needs.fault)
        seconds, kinds = targets.needs.duration_s, targets.needs.sensor_type
    if np.isnan(seconds).any() and np.isnan(agility.image_s).any():
        raise InputError(
            f"Nothing says how long an image of {targets.names[np.isnan(seconds).argmax()]} takes. "
            "Give every satellite image_s in the table of sensors, or every target duration_s."
        )
    span_s, hours = scenario.horizon * scenario.step_s, scenario.task_keywords.revisit_hours
    windows = given_windows(targets, mission.start)
    requests = requests_of(targets.weights, windows, span_s, hours and 3600 * hours, True)
    total, storage = (
        math.inf if x is None else x for x in (scenario.total_budget, scenario.storage)
    )
    return AgileProblem(
        mission, agility, targets, requests, seconds[requests.target], kinds[requests.target],
        mission.costs(0), span_s, total, storage, scenario.downlink / 60, float(grid_s),
        float(margin_deg),
    )  # fmt: skip
