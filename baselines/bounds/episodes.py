"""Proven upper bounds on the return of a whole episode. Each task's record has its own."""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from baselines.policies.records import record_of
from baselines.policies.views import view_of
from satenv import InputError, InputWarning
from satenv.agile import SatSelectAgileEnv
from satenv.engine import Outlook, View
from satenv.errors import as_number, suggestion
from satenv.scenario import Scenario
from satenv.tasks import TASKS
from satenv.tolerances import spendable


def steps_are_linked(scenario: Mapping[str, Any]) -> bool:
    """Whether a step uses up something that later steps need, so that its optimum can be a trap.

    `scenario` is as results store it, and an older file lacks the newer keywords.
    """
    has_limit = any(scenario.get(name) is not None for name in ("storage", "total_budget"))
    has_batteries = float(scenario.get("battery_use", 0)) > 0
    task = TASKS.get(str(scenario.get("objective")))
    has_turns = "time_grid_s" in scenario
    return has_limit or has_batteries or has_turns or (task is not None and task.links_steps)


def checked_bound(scenario: Scenario, kind: str) -> Callable[[View, str, float], float]:
    """The function that gives a scenario's bound of some kind."""
    record = record_of(scenario)
    if scenario.min_fraction is not None:
        raise InputError("episode_bound does not model min_fraction. Give a budget instead.")
    if record.episode_bound is None:
        raise InputError(
            f"No bound on a whole episode is known for the objective {scenario.task.name!r}. Use "
            "one that has one, such as imaging, or certify each step with BoundCheck."
        )
    if kind not in record.bound_kinds:
        kinds = record.bound_kinds
        raise InputError(f"There is no bound {kind!r} here. {suggestion(str(kind), kinds)}")
    return record.episode_bound


def share_of(earned: float, bound: float) -> float:
    """A return over its bound, or for an error the bound over it. It is 1 where both are 0."""
    if earned < 0:
        return bound / earned
    return earned / bound if bound > 0 else 1.0


def episode_bound(env: Any, kind: str = "hindsight", time_limit_s: float = 60.0) -> float:
    """Prove an upper bound on what any policy earns from now to the end of the episode.

    Imaging and the field have one under a budget, and so has `SatSelectAgile-v0`.
    The environment is left as it is.

    Args:
        env: A single environment. In sequential mode, no pick of the current step may be made yet.
        kind: "hindsight" knows all arrivals, outages and skies, and holds on this episode. "exact"
            tightens that on imaging with a MILP. "expected" knows only the forecasts of the skies,
            and holds on average. On the field, "hindsight" and "expected" agree. The agile id has
            only "hindsight".
        time_limit_s: The solver's limit. If it runs out, the bound is looser but still true. On
            imaging, an LP that is not solved by then gets 2,000 iterations of a first-order method,
            on top of the limit. If the bound is left trivial, an `InputWarning` says so.

    Returns:
        The bound on the return. For the field it is negative, as the reward is minus the error.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> env = gym.make("SatSelectImaging-v0", horizon=60)
        >>> _ = env.reset(seed=0)
        >>> baselines.bounds.episode_bound(env) > 0
        True
    """
    inner: Any = getattr(env, "unwrapped", None)
    view: Any = inner if isinstance(inner, SatSelectAgileEnv) else view_of(env)
    bound = checked_bound(view.scenario, kind)
    if not as_number(time_limit_s) > 0:
        raise InputError(f"time_limit_s is {time_limit_s!r}. Give a number of seconds above 0.")
    if view.scenario.action_mode == "sequential" and view.flat_observation["selected"].any():
        raise InputError("Some of this step's picks are made. Ask before them, or commit first.")
    limit_s = as_number(time_limit_s)
    deadline = time.monotonic() + limit_s
    value = float(bound(view, kind, limit_s))
    if time.monotonic() > deadline and value >= record_of(view.scenario).trivial_bound(view, kind):
        warnings.warn(
            f"The episode's bound is trivial, as its time limit of {limit_s:g} s ran out: it is "
            "true, but says nothing of how good a policy is. Call episode_bound with a larger "
            "time_limit_s, or shorten the horizon.",
            InputWarning,
            stacklevel=2,
        )
    return value


def loosest_outlook(view: View) -> Outlook:
    """In hindsight, with budgets as wide as the environment lets any policy spend."""
    scenario = view.scenario
    outlook = view.outlook(hindsight=True)
    if scenario.over_budget == "allow":
        outlook = outlook._replace(budget=math.inf, total_budget=None)
    elif outlook.total_budget is not None and scenario.total_budget is not None:
        slack = spendable(scenario.total_budget) - scenario.total_budget  # which each step is given
        outlook = outlook._replace(total_budget=outlook.total_budget + slack * len(outlook.working))
    return outlook
