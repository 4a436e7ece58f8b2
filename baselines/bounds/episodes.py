"""Proven upper bounds on the return of a whole episode."""

import dataclasses
import math
import numbers
from typing import Any

from baselines.algorithms.schedules import best_schedule, relaxed_bound
from baselines.policies.base import view_of
from satenv import InputError
from satenv.inputs import suggestion
from satenv.scenario import Scenario
from satenv.tasks import spendable

KINDS = ("hindsight", "exact", "expected")


def has_episode_bound(scenario: Scenario) -> bool:
    return scenario.objective == "imaging" and scenario.budget is not None


def episode_bound(env: Any, kind: str = "hindsight", time_limit_s: float = 60.0) -> float:
    """No policy earns more from the pending step to the end of the episode.

    "hindsight" knows every arrival, outage and sky, and is an LP; "exact" is its MILP. "expected"
    does not know the skies, and bounds the mean return over them. If the time runs out, the bound
    is looser but still true. The environment is left as it is.
    """
    view = view_of(env)
    scenario = view.scenario
    if kind not in KINDS:
        raise InputError(f"Unknown kind of bound {kind!r}. {suggestion(str(kind), KINDS)}")
    if not isinstance(time_limit_s, numbers.Real) or not time_limit_s > 0:
        raise InputError(f"time_limit_s is {time_limit_s!r}. Give a number of seconds above 0.")
    if scenario.objective != "imaging":
        raise InputError(
            f'episode_bound needs objective="imaging", and this is {scenario.task.name!r}. '
            "Use SatSelectImaging-v0, or certify each step with BoundCheck."
        )
    if scenario.budget is None:
        raise InputError("episode_bound does not model min_fraction. Give a budget instead.")
    outlook = view.outlook(hindsight=True)
    if scenario.action_mode == "sequential" and view.observation["selected"].any():
        raise InputError("Some of this step's picks are made. Ask before them, or commit first.")

    if scenario.over_budget == "allow":
        outlook = outlook._replace(budget=math.inf, total_budget=None)
    elif outlook.total_budget is not None and scenario.total_budget is not None:
        slack = spendable(scenario.total_budget) - scenario.total_budget  # which each step is given
        outlook = outlook._replace(total_budget=outlook.total_budget + slack * len(outlook.working))
    book = view.task.order_book(view.task_state, view.decision, hindsight=True)
    if kind == "exact":
        return best_schedule(book, outlook, time_limit_s).bound
    if kind == "expected":
        book = dataclasses.replace(book, clear=None)
    return relaxed_bound(book, outlook, time_limit_s)
