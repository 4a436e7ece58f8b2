"""A scenario with its files loaded: everything that stays the same from episode to episode."""

import warnings
from datetime import UTC, datetime
from typing import Any

import numpy as np

from satenv import limits
from satenv.errors import InputError, InputWarning
from satenv.geometry.constellation import Constellation, split_epoch
from satenv.geometry.propagation import farthest_km
from satenv.geometry.visibility import new_sensor
from satenv.geometry.walker import looks_like_walker, walker
from satenv.inputs.costs import load_costs
from satenv.inputs.ground.loading import load_targets
from satenv.inputs.ground.targets import Targets, targets_from_pairs
from satenv.inputs.orbits.loading import load_constellation
from satenv.jit import F1, streams
from satenv.scenario.keywords import Scenario
from satenv.tasks import Setting

WALKER_START = datetime(2026, 1, 1, tzinfo=UTC)
STALE_DAYS = 14
DRAWN_COSTS = (1.0, 2.0)


class Mission:
    """The constellation, the start, the costs, and the task set up on them."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.constellation, self.start = _constellation(scenario)
        self.satellites = len(self.constellation)
        self.starts = int(scenario.start_window_s / scenario.step_s) + 1
        self.setting = Setting(
            objective=scenario.objective,
            constellation=self.constellation,
            farthest_km=farthest_km(self.constellation),
            sensor=new_sensor(scenario.half_angle_deg, scenario.min_elevation_deg),
            targets=_targets(scenario),
            start=self.start,
            step_s=scenario.step_s,
            horizon=scenario.horizon,
            picks_span_calls=scenario.action_mode == "sequential",
            observe_visibility=scenario.observe_visibility,
            encoding=scenario.encoding,
        )
        _check_pairs(self.satellites, self.setting.target_count, scenario.observe_visibility)
        self._costs = _costs(scenario, self.constellation)
        self.dearest = DRAWN_COSTS[1] if self._costs is None else float(self._costs.max())
        self.task = scenario.task(self.setting, scenario.task_keywords)

    def costs(self, key: int) -> F1:
        """The costs in the episode of a key."""
        if self._costs is not None:
            return self._costs
        draws = np.empty(self.satellites)
        streams.fill_uniform(key, streams.COSTS, draws)
        return DRAWN_COSTS[0] + (DRAWN_COSTS[1] - DRAWN_COSTS[0]) * draws

    def first_tick(self, key: int) -> int:
        """How many steps after `start` the episode of a key begins."""
        draw = np.empty(1)
        streams.fill_uniform(key, streams.START, draw)
        return int(draw.item() * self.starts)


def _refuse_unused(scenario: Scenario, needs: str, *keywords: str) -> None:
    for keyword in keywords:
        if getattr(scenario, keyword) != Scenario.model_fields[keyword].default:
            raise InputError(f"{keyword} applies only to {needs}. Leave it out.")


def _constellation(scenario: Scenario) -> tuple[Constellation, datetime]:
    source = scenario.constellation
    is_walker = isinstance(source, str) and looks_like_walker(source)
    if is_walker or isinstance(source, Constellation):
        _refuse_unused(scenario, "a constellation file", "name_filter", "skip_bad_records")
    if is_walker:
        start = scenario.start or WALKER_START
        return walker(source, scenario.altitude_km, start), start
    _refuse_unused(scenario, "a Walker constellation", "altitude_km")
    if not isinstance(source, Constellation):
        if not all(
            isinstance(path, str) for path in (source if isinstance(source, list) else [source])
        ):
            raise InputError(
                f'constellation={source!r:.80}: give a Walker pattern such as "60:240/12/1", '
                "or the path of a TLE or OMM file."
            )
        source = load_constellation(
            source,
            start=scenario.start,
            name_filter=scenario.name_filter,
            skip_bad_records=scenario.skip_bad_records,
            encoding=scenario.encoding,
        )
    start = scenario.start or source.median_epoch
    if scenario.start or scenario.start_window_s:
        _warn_if_stale(source, start, scenario.start_window_s)
    return source, start


def _warn_if_stale(constellation: Constellation, start: datetime, window_s: float) -> None:
    epochs = constellation.elements["epoch_day"] + constellation.elements["epoch_fraction"]
    ages = sum(split_epoch(start)) - epochs
    days = max(np.median(np.abs(ages)), np.median(np.abs(ages + window_s / 86_400)))
    if days > STALE_DAYS:
        warnings.warn(
            f"An episode can start {days:.0f} days from the elements' epochs, so positions may be "
            "far off and satellites may fail. Use newer elements, or start near "
            f"{constellation.median_epoch:%Y-%m-%d}.",
            InputWarning,
            stacklevel=2,
        )


def _targets(scenario: Scenario) -> Targets | int:
    source = scenario.targets
    if isinstance(source, str):
        return load_targets(
            source,
            columns=scenario.target_columns,
            weight=scenario.target_weight,
            encoding=scenario.encoding,
        )
    _refuse_unused(scenario, "a targets file", "target_columns", "target_weight")
    if isinstance(source, int | float):
        if not 1 <= source <= limits.MAX_TARGETS or source != int(source):
            raise InputError(
                f"targets={source}: a count is a whole number from 1 to {limits.MAX_TARGETS:,}."
            )
        return int(source)
    return source if isinstance(source, Targets) else targets_from_pairs(source)


def _costs(scenario: Scenario, constellation: Constellation) -> F1 | None:
    source = scenario.costs
    if isinstance(source, str):
        return load_costs(
            source, constellation, columns=scenario.cost_columns, encoding=scenario.encoding
        )
    _refuse_unused(scenario, "a costs file", "cost_columns")
    if source is None:
        return None
    return checked_costs(
        [source] * len(constellation) if np.isscalar(source) else source, len(constellation)
    )


def checked_costs(costs: Any, satellites: int | None = None) -> F1:
    """Costs as a contiguous array of finite numbers that are not negative."""
    try:
        array = np.array(costs, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"costs={costs!r:.80}: give one number for each satellite.") from None
    if array.ndim != 1 or (satellites is not None and len(array) != satellites):
        wanted = "" if satellites is None else f", {satellites} in all"
        raise InputError(f"costs has the shape {array.shape}. Give one for each satellite{wanted}.")
    if len(array) and not 0 <= array.min() <= array.max() < 1e100:
        j = int(np.argmax(~((array >= 0) & (array < 1e100))))
        raise InputError(f"costs[{j}] is {array[j]}. Costs must be finite and not negative.")
    return array


def _check_pairs(satellites: int, targets: int, observed: bool) -> None:
    most = limits.MAX_MATRIX_PAIRS if observed else limits.MAX_PAIRS
    if satellites * targets > most:
        cure = "Turn observe_visibility off, or use" if observed else "Use"
        raise InputError(
            f"{satellites:,} satellites × {targets:,} targets is past the limit of {most:,} pairs. "
            f"{cure} fewer of either."
        )
