"""`plan` and `verify`, for swath missions and agile ones."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from baselines.planning.agile.plan import AgilePlan
from baselines.planning.agile.verifying import agile_verdict, episode_verdict
from baselines.planning.posing import PosedMission, pose
from baselines.planning.report.saving import (
    PAGE_SUFFIXES,
    mission_files,
    page_files,
    page_of,
    save_plan,
)
from baselines.planning.solved_plan import SolvedPlan
from baselines.planning.swath.plan import SwathPlan
from baselines.planning.swath.solving import TIME_LIMIT_S
from baselines.planning.swath.verifying import swath_verdict
from baselines.planning.verdicts import Verdict
from baselines.writing import protect_inputs
from satenv import InputError
from satenv.agile import AgileProblem, SatSelectAgileEnv, agile_problem
from satenv.errors import as_number, checked_count
from satenv.inputs import FilePath

_AGILE_KEYWORDS = ("time_grid_s", "pointing_margin_deg")  # which are not those of a scenario


class Plan:
    """A solved mission.

    Attributes:
        schedule: A dict for each image, or in a swath plan for each recording.
        targets: A dict for each target, with when it is imaged or why it is not.
        totals: The `value`, its `bound`, the `gap`, the `greedy_value` and what is `spent`.
        assumptions: Sentences on what was left open, and on what the bound holds for.
    """

    def __init__(self, solved: SolvedPlan) -> None:
        self._solved = solved
        self.schedule = solved.schedule
        self.targets = solved.summary
        self.totals = solved.totals()
        self.assumptions = solved.assumptions

    def __repr__(self) -> str:
        return f"<Plan for {self._solved.title()}: {self.totals}>"

    def save(self, path: FilePath) -> None:
        """Write the plan, as in `plan.save("plan.csv")`.

        Args:
            path: A name that ends in .csv, .json or .geojson, or in .html for the report.
        """
        path = Path(path).expanduser()
        is_page = path.suffix.lower() in PAGE_SUFFIXES
        files = page_files(path) if is_page else mission_files(path)
        protect_inputs(files, [self._solved.scenario])
        if is_page:
            from baselines.planning.report.page import write_plan_page

            write_plan_page(page_of(self._solved, ""), path)
        else:
            save_plan(self._solved, files)


class PreparedMission(NamedTuple):
    """A mission whose files are loaded and checked."""

    posed: PosedMission
    agile: AgileProblem | None  # None for a swath mission
    time_limit_s: float | None

    def solve(self, policy: str | None, seed: int, progress: bool) -> SolvedPlan:
        if self.agile is None:
            return SwathPlan(self.posed, policy, seed, self.time_limit_s or TIME_LIMIT_S)
        return AgilePlan(self.posed, self.agile, self.time_limit_s, progress)

    def verify(self, schedule: object, progress: bool) -> Verdict:
        if self.agile is None:
            return swath_verdict(self.posed.scenario, schedule, self.time_limit_s or TIME_LIMIT_S)
        return agile_verdict(self.agile, schedule, self.time_limit_s, progress)


def _checked_limit(time_limit_s: float | None) -> float | None:
    if time_limit_s is not None and not 0 < as_number(time_limit_s) < math.inf:
        raise InputError(
            f"--time-limit {time_limit_s!r:.40}: give a finite number of seconds above 0."
        )
    return None if time_limit_s is None else as_number(time_limit_s)


def prepare(
    keywords: Mapping[str, Any], hours: float | None, policy: str | None, time_limit_s: float | None
) -> PreparedMission:
    time_limit_s = _checked_limit(time_limit_s)
    if "constellation" not in keywords and "scenario" not in keywords:
        raise InputError(
            "A plan needs orbits. Give constellation, or on the command line --orbits."
        )
    of_agile = {name: value for name, value in keywords.items() if name in _AGILE_KEYWORDS}
    of_scenario = {name: value for name, value in keywords.items() if name not in _AGILE_KEYWORDS}
    posed = pose(of_scenario, hours, policy)
    if posed.mission.agility is not None:
        return PreparedMission(posed, agile_problem(posed.mission, **of_agile), time_limit_s)
    if of_agile:
        name = next(iter(of_agile))
        raise InputError(f"{name} is for plans with slews. Give the sensors slew_rate_deg_s.")
    return PreparedMission(posed, None, time_limit_s)


def plan(
    *,
    hours: float | None = None,
    time_limit_s: float | None = None,
    policy: str | None = None,
    seed: int = 0,
    progress: bool = False,
    **keywords: Any,
) -> Plan:
    """Plan which satellite images which target when, with a bound on what any plan could earn.

    Sensors with slew rates give a plan of single images, and others a plan of whole steps.

    Args:
        hours: The length of the period, 24 by default.
        time_limit_s: The search's limit. It is 20 for a swath plan, and an agile one has none.
        policy: For a swath plan, a policy's name in place of the solver.
        seed: The seed of a policy that samples.
        progress: Whether to draw a bar on standard error.
        **keywords: `constellation`, `targets`, and `half_angle_deg` or `sensors` are needed. The
            other keywords of `SatSelectImaging-v0` apply too, such as `start`, `total_budget`,
            `storage` and `stations`, unless they draw at random or do not suit a plan. With slew
            rates, so do `time_grid_s` and `pointing_margin_deg`.

    Returns:
        A `Plan`, with `schedule`, `targets`, `totals` and `save(path)`.

    Example:
        >>> import baselines
        >>> camera = {"name": "*", "half_angle_deg": 30, "slew_rate_deg_s": 2, "image_s": 10}
        >>> plan = baselines.plan(constellation="60:6/3/1", sensors=[camera], targets=[(0, 0)])
        >>> plan.targets[0]["status"], plan.totals["gap"]
        ('imaged', 0.0)
    """
    seed = checked_count(seed, "seed", 0)
    mission = prepare(keywords, hours, policy, time_limit_s)
    return Plan(mission.solve(policy, seed, progress))


def verify(
    schedule: Any,
    *,
    hours: float | None = None,
    time_limit_s: float | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Verdict:
    """Check anyone's schedule against a mission's rules.

    Args:
        schedule: A CSV or JSON file, a list of dicts, a DataFrame or a plan. An agile one has the
            columns satellite, target, start and end, and a swath one satellite and time. An
            environment of `SatSelectAgile-v0` brings its schedule so far and its own mission, and
            only its clear images count.
        hours: The length of the period, 24 by default.
        time_limit_s: The limit on the time in which to find the bound.
        progress: Whether to draw a bar on standard error.
        **keywords: The mission, as for `plan`.

    Returns:
        A verdict that is `valid`, with a `value` and a `bound`, or that has `violations`, each with
        its `row`, `rule` and `detail`.

    Example:
        >>> import baselines
        >>> camera = {"name": "*", "half_angle_deg": 30, "slew_rate_deg_s": 2, "image_s": 10}
        >>> mission = {"constellation": "60:6/3/1", "sensors": [camera], "targets": [(0, 0)]}
        >>> baselines.verify(baselines.plan(**mission), **mission).valid
        True
    """
    env = getattr(schedule, "unwrapped", None)
    if isinstance(env, SatSelectAgileEnv):
        if keywords or hours is not None:
            name = next(iter(keywords), "hours")
            raise InputError(f"An environment brings its own mission. Leave {name} out.")
        return episode_verdict(env, _checked_limit(time_limit_s))
    mission = prepare(keywords, hours, policy=None, time_limit_s=time_limit_s)
    return mission.verify(schedule, progress)
