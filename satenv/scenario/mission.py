"""A scenario with its files loaded: everything that stays the same from episode to episode."""

import copy
import dataclasses
import warnings
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Self

import numpy as np

from satenv import limits
from satenv.errors import InputError, InputWarning, refuse_masked
from satenv.geometry.constellation import Constellation
from satenv.geometry.contacts import Contacts
from satenv.geometry.passes import PassFinder, Points
from satenv.geometry.propagation import farthest_km
from satenv.inputs.agility import load_agility
from satenv.inputs.costs import load_costs
from satenv.inputs.ground.stations import load_stations
from satenv.inputs.ground.targets import Targets, targets_from_pairs
from satenv.jit import F1, kernel, streams
from satenv.scenario import variation
from satenv.scenario.keywords import Scenario
from satenv.scenario.survey import constellation_of, refuse_unused, sensors_of, targets_of
from satenv.tasks import Setting

DRAWN_COSTS = (1.0, 2.0)
_LEAST_MEAN_COST = 1e-300  # is added to the mean, so that at no cost a budget sets no pace
_COST_LIMIT = 1e100  # past this a cost counts as infinite
_SUNLIT_SHARE = 0.8  # of an orbit at 2,000 km, roughly


class Mission:
    """The constellation, the start, the costs, and the task set up on them."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.constellation, self.start = constellation_of(scenario, scenario.start_window_s)
        self.satellites = len(self.constellation)
        self.starts = int(scenario.start_window_s / scenario.step_s) + 1
        sensors, targets_per_step = sensors_of(scenario, self.constellation)
        if targets_per_step.any() and not scenario.task.takes_agile_satellites:
            raise InputError(
                "sensors: this objective uses all that a satellite sees, so targets_per_step does "
                "not apply. Leave it out."
            )
        self.agility = load_agility(scenario.sensors, self.constellation, scenario.encoding)
        span_s = (self.starts + scenario.horizon) * scenario.step_s
        finder = PassFinder(self.constellation, self.start, span_s)
        self.stations = _stations(scenario)
        self.setting = Setting(
            objective=scenario.objective,
            constellation=self.constellation,
            farthest_km=farthest_km(self.constellation),
            sensors=sensors,
            targets_per_step=targets_per_step,
            swept=scenario.visibility == "swept",
            pass_finder=finder,
            contacts=Contacts(
                finder, self.satellites, _by_mask(self.stations, scenario), scenario.step_s
            ),
            targets=targets_of(scenario),
            start=self.start,
            step_s=scenario.step_s,
            horizon=scenario.horizon,
            picks_span_calls=scenario.action_mode == "sequential",
            observe_visibility=scenario.observe_visibility,
            observe_sets=scenario.observation == "sets",
            encoding=scenario.encoding,
        )
        _check_pairs(self.satellites, self.setting.target_count, scenario.observe_visibility)
        self._costs = _costs(scenario, self.constellation)
        self.dearest = DRAWN_COSTS[1] if self._costs is None else float(self._costs.max())
        self.task = scenario.task(self.setting, scenario.task_keywords)
        self.task.pace = self._pace()

    def in_steps(self) -> Self:
        """Itself, after a warning of what it was given that only an agile plan would use."""
        if not self.scenario.selects:
            raise InputError(
                "On this id a step is one satellite's choice of an image, and no selection. Make "
                "it with gym.make, gym.make_vec or Stable-Baselines3's make_vec_env."
            )
        needs = getattr(self.setting.targets, "needs", None)
        unused = list(needs.roles) if needs and self.task.has_windows else []
        if self.agility is not None:
            unused.insert(0, "the sensors' slews")
        if unused:
            warnings.warn(
                f"Whole steps have no use for {' and '.join(unused)}. Only satselect plan, with "
                "slew_rate_deg_s in the table of sensors, plans single images.",
                InputWarning,
                stacklevel=3,
            )
        return self

    def from_tick(self, tick: int) -> Self:
        """The same satellites, in a period that starts so many steps later."""
        scenario = self.scenario
        mission = copy.copy(self)
        mission.start = self.start + timedelta(seconds=tick * scenario.step_s)
        mission.starts = 1
        finder = PassFinder(self.constellation, mission.start)
        stations = _by_mask(self.stations, scenario)
        mission.setting = dataclasses.replace(
            self.setting,
            start=mission.start,
            pass_finder=finder,
            contacts=Contacts(finder, self.satellites, stations, scenario.step_s),
        )
        return mission

    def _pace(self) -> float:
        """About how many uses a step the limits allow. Storage counts as if it were never sent."""
        scenario = self.scenario
        satellites = self.satellites
        mean_cost = np.mean(DRAWN_COSTS if self._costs is None else self._costs) + _LEAST_MEAN_COST
        paces = [satellites * (1.0 if scenario.min_fraction is None else scenario.min_fraction)]
        if scenario.budget is not None:
            paces.append(scenario.budget / mean_cost)
        if scenario.total_budget is not None:
            paces.append(scenario.total_budget / scenario.horizon / mean_cost)
        if scenario.battery_use:
            paces.append(
                satellites * _SUNLIT_SHARE * scenario.battery_recharge / scenario.battery_use
            )
        if scenario.storage:
            paces.append(satellites * scenario.storage / scenario.horizon)
        return float(min(paces))

    def varied(self, values: Mapping[str, Any]) -> Self:
        """The same with other values of some `variable_keywords`. It shares all else."""
        mission = copy.copy(self)
        mission.scenario = variation.varied(self.scenario, values)
        mission.task = self.task.varied(mission.scenario.task_keywords)
        mission.task.pace = mission._pace()
        return mission

    def costs(self, key: int) -> F1:
        """The costs in the episode of a key."""
        if self._costs is not None:
            return self._costs
        draws = np.empty(self.satellites)
        streams.fill_uniform(key, streams.COSTS, draws)
        lowest, highest = DRAWN_COSTS
        return lowest + (highest - lowest) * draws

    def first_tick(self, key: int) -> int:
        """How many steps after `start` the episode of a key begins."""
        draw = np.empty(1)
        streams.fill_uniform(key, streams.START, draw)
        return int(draw.item() * self.starts)


def _stations(scenario: Scenario) -> Targets | None:
    source = scenario.stations
    if isinstance(source, str | dict):
        timed = scenario.task.has_windows
        return load_stations(source, scenario.station_columns, scenario.encoding, timed)
    refuse_unused(scenario, "a stations file", "station_columns")
    if source is not None and source != []:
        return source if isinstance(source, Targets) else targets_from_pairs(source, "stations")
    if scenario.storage is not None:
        warnings.warn(
            f"There is no station, so each satellite makes only {int(scenario.storage)} recordings "
            "in all. Give stations, or storage=None for no limit.",
            InputWarning,
            stacklevel=2,
        )
    return None


def _by_mask(stations: Targets | None, scenario: Scenario) -> dict[float, Points]:
    if stations is None:
        return {}
    masks = np.full(len(stations), np.nan) if stations.masks_deg is None else stations.masks_deg
    masks = np.where(np.isnan(masks), scenario.station_elevation_deg, masks)
    return {
        mask: Points(stations.latitude_deg[masks == mask], stations.longitude_deg[masks == mask])
        for mask in np.unique(masks).tolist()
    }


def _costs(scenario: Scenario, constellation: Constellation) -> F1 | None:
    source = scenario.costs
    if isinstance(source, str):
        return load_costs(
            source, constellation, columns=scenario.cost_columns, encoding=scenario.encoding
        )
    refuse_unused(scenario, "a costs file", "cost_columns")
    if source is None:
        return None
    satellites = len(constellation)
    return checked_costs([source] * satellites if np.isscalar(source) else source, satellites)


def checked_costs(costs: Any, satellites: int | None = None) -> F1:
    """Costs as a contiguous array of finite numbers that are not negative."""
    refuse_masked(costs, "costs")
    try:
        array = np.array(costs, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"costs={costs!r:.80}: give one number for each satellite.") from None
    if array.ndim != 1 or (satellites is not None and len(array) != satellites):
        wanted = "" if satellites is None else f", {satellites} in all"
        raise InputError(f"costs has the shape {array.shape}. Give one for each satellite{wanted}.")
    j = _first_unusable(array)
    if j >= 0:
        raise InputError(f"costs[{j}] is {array[j]}. Costs must be finite and not negative.")
    return array


@kernel
def _first_unusable(costs: F1) -> int:
    for j in range(len(costs)):
        if not 0 <= costs[j] < _COST_LIMIT:
            return j
    return -1


def _check_pairs(satellites: int, targets: int, observed: bool) -> None:
    most = limits.MAX_MATRIX_PAIRS if observed else limits.MAX_PAIRS
    if satellites * targets > most:
        cure = "Turn observe_visibility off, or use" if observed else "Use"
        raise InputError(
            f"{satellites:,} satellites × {targets:,} targets is past the limit of {most:,} pairs. "
            f"{cure} fewer of either."
        )
