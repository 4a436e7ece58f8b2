"""Proven upper bounds on the return of a whole episode."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

from baselines.policies.base import view_of
from baselines.tasks.imaging.schedules import best_schedule, relaxed_bound
from satenv import InputError
from satenv.errors import suggestion
from satenv.scenario import Scenario
from satenv.tolerances import spendable

KINDS = ("hindsight", "exact", "expected")


def steps_are_linked(scenario: Mapping[str, Any]) -> bool:
    """Whether a step uses up something that later steps need, so that its optimum can be a trap.

    `scenario` is as results store it, and an older file lacks the newer keywords.
    """
    limited = any(scenario.get(name) is not None for name in ("storage", "total_budget"))
    is_order_book = scenario.get("objective") == "imaging"  # a request is fulfilled only once
    return limited or is_order_book or float(scenario.get("battery_use", 0)) > 0


def has_episode_bound(scenario: Scenario) -> bool:
    return scenario.objective == "imaging" and scenario.budget is not None


def require_episode_bound(scenario: Scenario, kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f"Unknown kind of bound {kind!r}. {suggestion(str(kind), KINDS)}")
    if scenario.objective != "imaging":
        raise InputError(
            f'episode_bound needs objective="imaging", and this is {scenario.task.name!r}. '
            "Use SatSelectImaging-v0, or certify each step with BoundCheck."
        )
    if scenario.budget is None:
        raise InputError("episode_bound does not model min_fraction. Give a budget instead.")


def share_of(earned: float, bound: float) -> float:
    """A return over its bound. Where nothing can be earned, that is 1."""
    return earned / bound if bound > 0 else 1.0


def episode_bound(env: Any, kind: str = "hindsight", time_limit_s: float = 60.0) -> float:
    """No policy earns more from the pending step to the end of the episode.

    "hindsight" knows every arrival, outage and sky, and is an LP; "exact" is its MILP. "expected"
    does not know the skies, and bounds the mean return over them. If the time runs out, the bound
    is looser but still true. The environment is left as it is.
    """
    view = view_of(env)
    scenario = view.scenario
    require_episode_bound(scenario, kind)
    if not isinstance(time_limit_s, numbers.Real) or not time_limit_s > 0:
        raise InputError(f"time_limit_s is {time_limit_s!r}. Give a number of seconds above 0.")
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
