"""The three action modes: their spaces, their checks, and how each becomes a selection."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.jit import B1, F1, F2, I1, inlined, kernel, ranking, record_array
from satenv.scenario import Scenario
from satenv.tolerances import COST_SLACK, spendable

ACTION_MODES = ("mask", "scores", "sequential")
MASK, SCORES, SEQUENTIAL = range(3)
OVER_BUDGET = ("trim", "allow", "raise")
TRIM, ALLOW, RAISE = range(3)
VALID, MALFORMED, TOO_COSTLY = range(3)


BUDGET_STATE = np.dtype(
    [
        ("budget", np.float64),  # of this interval; infinite under a threshold
        ("limit", np.float64),  # the most that it can spend; infinite if overspending is allowed
        ("spent", np.float64),  # in it so far
        ("total_left", np.float64),  # of the episode's budget, before this interval
    ]
)


class Tasking(NamedTuple):
    """The selection of the current interval, and what limits it."""

    selected: B1  # (N,)
    budget_state: Annotated[NDArray[np.void], record_array(BUDGET_STATE)]  # (1,)
    costs: F1  # (N,)
    by_cost: I1  # (N,) from the cheapest
    heap: I1  # (N,) scratch
    step_budget: float  # infinite under a threshold
    total_budget: float  # infinite if there is none
    mode: int
    over_budget: int


def new_tasking(scenario: Scenario, satellites: int) -> Tasking:
    return Tasking(
        selected=np.zeros(satellites, bool),
        budget_state=np.zeros(1, BUDGET_STATE),
        costs=np.zeros(satellites),
        by_cost=np.zeros(satellites, np.int64),
        heap=np.zeros(satellites, np.int64),
        step_budget=math.inf if scenario.budget is None else scenario.budget,
        total_budget=math.inf if scenario.total_budget is None else scenario.total_budget,
        mode=ACTION_MODES.index(scenario.action_mode),
        over_budget=OVER_BUDGET.index(scenario.over_budget),
    )


@kernel
def open_interval(tasking: Tasking, is_first: bool) -> None:
    """Empty the selection. Its budget is the step's, or what is left of the total if less."""
    budget_state = tasking.budget_state[0]
    if is_first:
        total_left = tasking.total_budget
    else:
        total_left = max(budget_state["total_left"] - budget_state["spent"], 0.0)
    budget_state["total_left"] = total_left
    budget_state["budget"] = min(tasking.step_budget, total_left)
    budget_state["spent"] = 0.0
    budget_state["limit"] = math.inf if tasking.over_budget == ALLOW else affordable(tasking)
    for j in range(len(tasking.selected)):
        tasking.selected[j] = False


@inlined
def affordable(tasking: Tasking) -> float:
    """The largest cost that counts as within both budgets."""
    total = tasking.budget_state[0]["total_left"] + COST_SLACK * tasking.total_budget
    return min(spendable(tasking.step_budget), total)


def set_costs(tasking: Tasking, costs: F1, distinct: bool) -> None:
    """Costs that are known to be `distinct` need no stable sort, which is slower."""
    tasking.costs[:] = costs
    tasking.by_cost[:] = costs.argsort(kind=None if distinct else "stable")


def action_space(mode: str, satellites: int) -> spaces.Space[Any]:
    if mode == "mask":
        return spaces.MultiBinary(satellites)
    if mode == "scores":
        return spaces.Box(-1.0, 1.0, (satellites,), np.float32)
    return spaces.Discrete(satellites + 1)


def as_rows(actions: Any, shape: tuple[int, ...], rows: int) -> F2:
    """Actions of any numeric type as one row of floats an environment."""
    try:
        array = np.asarray(actions)
        if array.shape == shape or array.shape == (*shape, 1):
            return array.astype(np.float64, "C", "same_kind").reshape(rows, -1)
    except (TypeError, ValueError):
        raise InputError(
            f"An action is made of numbers, and this is not: {actions!r:.80}"
        ) from None
    raise InputError(
        f"The action has the shape {array.shape}, and the action space has {shape}. "
        "See env.action_space, or choose another action_mode."
    )


def describe_fault(tasking: Tasking, available: B1, action: F1) -> str:
    """Why `validate` refuses an action."""
    if validate(tasking, available, action) == TOO_COSTLY:
        budget = tasking.budget_state["budget"].item()
        return (
            f"The selection costs {tasking.costs @ (action * available):g}, over the budget of "
            f'{budget:g}. Select less, or set over_budget to "trim" or "allow".'
        )
    if tasking.mode == SEQUENTIAL:
        count = len(available)
        return f"The action is {action[0]:g}. Give a satellite below {count}, or {count} to commit."
    if tasking.mode == SCORES:
        j = np.argmin(np.isfinite(action))
        return f"Score {j} is {action[j]}. Scores must be finite numbers, not NaN or infinity."
    j = np.argmax((action != 0) & (action != 1))
    return f'Entry {j} of the mask is {action[j]:g}. Give 0 or 1, or use action_mode="scores".'


def action_masks(tasking: Tasking, available: B1) -> NDArray[np.bool_]:
    """What sb3-contrib calls the action masks; for scores, the satellites that can be taken."""
    budget_state = tasking.budget_state[0]
    is_affordable = budget_state["spent"] + tasking.costs <= budget_state["limit"]
    allowed = available & ~tasking.selected & is_affordable
    if tasking.mode == SEQUENTIAL:
        return np.append(allowed, True)
    if tasking.mode == MASK:
        return np.column_stack([np.ones_like(allowed), allowed]).ravel()
    return allowed


@kernel
def validate(tasking: Tasking, available: B1, action: F1) -> int:
    """VALID if an action can be taken at all, and otherwise MALFORMED or TOO_COSTLY."""
    if tasking.mode == SEQUENTIAL:
        is_index = 0 <= action[0] <= len(available) and action[0] == math.floor(action[0])
        return VALID if is_index else MALFORMED
    faults = 0
    if tasking.mode == SCORES:
        for j in range(len(action)):
            faults += not abs(action[j]) < math.inf
        return MALFORMED if faults else VALID
    for j in range(len(action)):
        faults += (action[j] != 0) & (action[j] != 1)
    if faults:
        return MALFORMED
    if tasking.over_budget == RAISE:
        cost = 0.0
        for j in range(len(action)):
            cost += tasking.costs[j] * action[j] * available[j]
        if cost > tasking.budget_state[0]["limit"]:
            return TOO_COSTLY
    return VALID


@inlined
def fits(tasking: Tasking, available: B1, j: int) -> bool:
    """Whether satellite j can be added to the selection."""
    is_affordable = (
        tasking.budget_state[0]["spent"] + tasking.costs[j] <= tasking.budget_state[0]["limit"]
    )
    return available[j] and not tasking.selected[j] and is_affordable


@inlined
def take(tasking: Tasking, j: int) -> None:
    tasking.selected[j] = True
    tasking.budget_state[0]["spent"] += tasking.costs[j]


@kernel
def anything_fits(tasking: Tasking, available: B1) -> bool:
    """Whether the cheapest satellite that is left can be added."""
    for j in tasking.by_cost:
        if available[j] and not tasking.selected[j]:
            return fits(tasking, available, j)
    return False


@kernel
def take_all(tasking: Tasking, available: B1, action: F1) -> int:
    """Select by a mask or by scores, and return how many of those asked for were dropped."""
    dropped = 0
    for j in range(len(action)):
        dropped += action[j] > 0
    if tasking.mode == MASK:  # taking the cheapest first drops the most expensive
        for j in tasking.by_cost:
            if action[j] > 0 and available[j]:
                if not fits(tasking, available, j):
                    break
                take(tasking, j)
                dropped -= 1
        return dropped
    cheapest = tasking.costs[tasking.by_cost[0]]
    positive_scores = ranking.heap_of_positive(action, tasking.heap)
    for size in range(positive_scores, 0, -1):
        if tasking.budget_state[0]["spent"] + cheapest > tasking.budget_state[0]["limit"]:
            break
        j = ranking.pop_best(action, tasking.heap, size)
        if fits(tasking, available, j):
            take(tasking, j)
            dropped -= 1
    return dropped
