"""A bound on the optimum by Lagrangian relaxation of an objective's `groups`.

Let vₖ be what the k-th selected member adds to a group. For any multiplier λ ≥ 0, n members are
worth at most Σₖ max(vₖ − λ, 0) + λ n. Summed over the groups of a task, that is a plane which lies
above the task's set function. A weighted mean of the tasks' planes lies above the worst task, and
the best that it allows is a fractional knapsack.

So the bound is true for any multipliers and weights. Subgradient steps in their logarithms make it
tight, and bring it near that of the LP relaxation.
"""

import math
from typing import NamedTuple

import numpy as np

from baselines.algorithms.runs import Run, Selection
from baselines.algorithms.solvers.knapsack import Knapsack, fill, new_knapsack
from baselines.algorithms.solvers.planes import ROUNDING, Constraint, constraint_of
from satenv import Problem
from satenv.jit import B1, F1, F2, J1, inlined, kernel
from satenv.tasks import Groups, Objective, as_mask, follows_of
from satenv.tolerances import spendable

_ITERATIONS = 40
_FIRST_STEP = 1.0  # the step size falls geometrically from the first to the last
_LAST_STEP = 0.03
_MOMENTUM = 0.6  # the weight of the earlier knapsack solutions in their running mean
_CLOSED = 1e-8  # relative
_FIRST_MULTIPLIER = 1.3  # as a multiple of what one more member would add to the known selection


class Model(NamedTuple):
    """G groups with Y steps, over N elements. Values are normalised as their tasks are."""

    member_start: J1  # (G + 1,) group g has the entries member_start[g] : member_start[g + 1]
    member: J1  # the element of each entry
    multiplicity: F1  # of each entry: how many members its element counts for
    follows: B1  # (G,) whether the members of the group before are members of this one too
    task: J1  # (G,)
    largest_step: F1  # (G,) a larger multiplier would only loosen the bound
    step_group: J1  # (Y,)
    step_value: F1  # (Y,)


class Iterate(NamedTuple):
    """The dual variables of K tasks, and the planes that they give."""

    multipliers: F1  # (G,) λ
    task_weights: F1  # (K,) they sum to 1
    mean_shares: F1  # (N,) the running mean of the knapsack's solutions
    steps_taken: F1  # (G,) how many of a group's steps are worth its multiplier
    heights: F1  # (K,) of each task's plane at the empty set
    slopes: F2  # (K, N)
    mean_slopes: F1  # (N,) by the tasks' weights


class CountLimit(NamedTuple):
    """The constraint `sign` × |S| ≤ `sign` × `elements`. A sign of 0 constrains nothing."""

    sign: float
    elements: float


_ANY_COUNT = CountLimit(sign=0.0, elements=0.0)


def lagrangian_bound(
    run: Run, f: Objective, problem: Problem, known: Selection, bound: float
) -> float:
    """Tighten a finite `bound`: an upper one on the value, or a lower one on a threshold's cost.

    `known` is a good feasible selection, near which the multipliers start.
    """
    constraint = constraint_of(run, problem, known)
    if _is_closed(constraint, bound):
        return bound
    cheapest_first = np.sort(run.costs[constraint.usable])
    most_picks = int((cheapest_first.cumsum() <= spendable(constraint.most_cost)).sum())
    model = _model(f.groups(constraint.usable, most_picks), run.oracle.totals)
    iterate = _first_iterate(model, run.oracle.totals, as_mask(known.indices, len(run.costs)))
    knapsack = new_knapsack(run.costs)
    tighter = _descend(model, iterate, knapsack, constraint, _ANY_COUNT, bound)
    if problem.budget is None or len(iterate.task_weights) == 1:
        return tighter

    # The worst of several tasks gains much from a fraction of an element. So branch once: a
    # selection has fewer elements than the fractional solution, or more.
    fewer = math.floor(iterate.mean_shares.sum())
    branches = [CountLimit(sign=1.0, elements=float(fewer))]
    if fewer < most_picks:
        branches.append(CountLimit(sign=-1.0, elements=fewer + 1.0))
    tighter = max(
        _descend(model, Iterate(*map(np.copy, iterate)), knapsack, constraint, branch, tighter)
        for branch in branches
    )

    # If the budget cannot serve every task, the steps only approach the optimum of 0. But in the
    # model, no selection has a value between 0 and the least step.
    least_step = model.step_value[model.step_value > 0].min(initial=math.inf)
    return 0.0 if tighter < min(bound, least_step) / 2 else tighter


@inlined
def _is_closed(constraint: Constraint, bound: float) -> bool:
    """Whether the bound leaves no room to beat the known selection."""
    if constraint.threshold == math.inf:
        return bound <= constraint.attained * (1 + _CLOSED)
    return bound >= constraint.attained * (1 - _CLOSED)


def _model(groups: Groups, totals: F1) -> Model:
    members = groups.members.tocsr()
    step_group = groups.step_group.astype(np.uint32)
    step_value = groups.step_value / np.where(totals > 0, totals, math.inf)[groups.step_task]
    task = np.zeros(members.shape[0], np.uint32)
    task[step_group] = groups.step_task
    largest_step = np.zeros(members.shape[0])
    np.maximum.at(largest_step, step_group, step_value)
    return Model(
        member_start=members.indptr.astype(np.uint32),
        member=members.indices.astype(np.uint32),
        multiplicity=members.data.astype(float),
        follows=follows_of(groups),
        task=task,
        largest_step=largest_step,
        step_group=step_group,
        step_value=step_value,
    )


def _first_iterate(model: Model, totals: F1, selected: B1) -> Iterate:
    """Tasks that can be served start with equal weights."""
    groups = len(model.task)
    served = totals > 0
    iterate = Iterate(
        multipliers=np.zeros(groups),
        task_weights=served / served.sum(),
        mean_shares=selected.astype(float),
        steps_taken=np.zeros(groups),
        heights=np.zeros(len(totals)),
        slopes=np.zeros((len(totals), len(selected))),
        mean_slopes=np.zeros(len(selected)),
    )
    _start_multipliers(model, iterate, np.empty(groups))
    return iterate


@kernel
def _start_multipliers(model: Model, iterate: Iterate, members_left: F1) -> None:
    """Start near each group's next step. Past its last step, halve that for each further member."""
    members = 0.0
    for g in range(len(members_left)):
        members = _members(model, g, iterate.mean_shares, members)
        members_left[g] = members
    for step in range(len(model.step_group)):
        g = model.step_group[step]
        if members_left[g] >= 0:
            next_step = model.step_value[step] * 0.5 ** min(members_left[g], 4.0)
            iterate.multipliers[g] = min(_FIRST_MULTIPLIER * next_step, model.largest_step[g])
        members_left[g] -= 1


@inlined
def _members(model: Model, g: int, shares: F1, members_before: float) -> float:
    """The number of group g's members in a fractional selection, given that of group g − 1."""
    members = members_before if model.follows[g] else 0.0
    for entry in range(model.member_start[g], model.member_start[g + 1]):
        members += model.multiplicity[entry] * shares[model.member[entry]]
    return members


@kernel
def _descend(
    model: Model,
    iterate: Iterate,
    knapsack: Knapsack,
    constraint: Constraint,
    count_limit: CountLimit,
    bound: float,
) -> float:
    """Tighten a proven `bound` by subgradient steps, for the selections within `count_limit`."""
    under_budget = constraint.threshold == math.inf
    count_multiplier = 0.0
    for iteration in range(_ITERATIONS):
        level = bound if under_budget else constraint.threshold
        _set_planes(model, iterate, level)
        height = _mean_plane(iterate, constraint.usable, count_limit, count_multiplier)
        wanted_gain = constraint.threshold - height
        gain, cost = fill(knapsack, iterate.mean_slopes, constraint.budget, wanted_gain)
        bound = min(bound, height + gain) if under_budget else max(bound, cost)
        if _is_closed(constraint, bound):
            break

        count = 0.0
        for j in range(len(knapsack.shares)):
            iterate.mean_shares[j] *= _MOMENTUM
            iterate.mean_shares[j] += (1 - _MOMENTUM) * knapsack.shares[j]
            count += iterate.mean_shares[j]
        size = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (iteration / (_ITERATIONS - 1))
        _step_multipliers(model, iterate, size)
        _step_task_weights(iterate, size)
        excess = _clipped(count_limit.sign * (count - count_limit.elements))
        value_of_an_element = level / max(count_limit.elements, 1.0)
        count_multiplier = max(count_multiplier + size * excess * value_of_an_element, 0.0)
    return bound


@kernel
def _set_planes(model: Model, iterate: Iterate, level: float) -> None:
    """For each task, a plane that lies above min(fⁱ, level) at every set.

    No element needs a slope above what lifts the plane to the level, so slopes are cut there. The
    optimum is the same for min(fⁱ, level), if the level is the threshold or a proven upper bound.
    """
    multipliers = iterate.multipliers
    heights = iterate.heights
    slopes = iterate.slopes
    heights[:] = 0.0
    slopes[:] = 0.0
    iterate.steps_taken[:] = 0.0
    for step in range(len(model.step_group)):
        g = model.step_group[step]
        surplus = model.step_value[step] - multipliers[g]
        heights[model.task[g]] += max(surplus, 0.0)
        iterate.steps_taken[g] += surplus >= 0

    collected = 0.0  # a member collects the multiplier of the groups that follow its group, too
    for g in range(len(multipliers) - 1, -1, -1):
        collected += multipliers[g]
        for entry in range(model.member_start[g], model.member_start[g + 1]):
            slopes[model.task[g], model.member[entry]] += model.multiplicity[entry] * collected
        if not model.follows[g]:
            collected = 0.0

    for i in range(len(heights)):
        steepest = max(level - heights[i], 0.0)
        for j in range(slopes.shape[1]):
            slopes[i, j] = min(slopes[i, j], steepest)


@kernel
def _mean_plane(
    iterate: Iterate, usable: B1, count_limit: CountLimit, count_multiplier: float
) -> float:
    """Set `mean_slopes` and return the height, with the Lagrangian term of the count's limit."""
    price = count_limit.sign * count_multiplier
    height = price * count_limit.elements
    iterate.mean_slopes[:] = -price
    for i in range(len(iterate.heights)):
        weight = iterate.task_weights[i] * (1 + ROUNDING)
        height += weight * iterate.heights[i]
        for j in range(len(usable)):
            iterate.mean_slopes[j] += weight * iterate.slopes[i, j]
    for j in range(len(usable)):
        if not usable[j]:
            iterate.mean_slopes[j] = 0.0
    return height


@kernel
def _step_multipliers(model: Model, iterate: Iterate, size: float) -> None:
    """Lower λ where a group has more members than steps that are worth λ, and else raise it."""
    members = 0.0
    for g in range(len(iterate.multipliers)):
        members = _members(model, g, iterate.mean_shares, members)
        subgradient = _clipped(members - iterate.steps_taken[g])
        moved = iterate.multipliers[g] * _factor(-size * subgradient)
        iterate.multipliers[g] = min(moved, model.largest_step[g])


@kernel
def _step_task_weights(iterate: Iterate, size: float) -> None:
    """Multiplicative weights: shift weight to the tasks whose planes are lowest at `mean_shares`.

    It leaves each plane's value there in `heights`.
    """
    weights = iterate.task_weights
    values = iterate.heights
    mean = 0.0
    for i in range(len(weights)):
        for j in range(len(iterate.mean_shares)):
            values[i] += iterate.slopes[i, j] * iterate.mean_shares[j]
        mean += weights[i] * values[i]
    if mean <= 0:
        return
    total = 0.0
    for i in range(len(weights)):
        weights[i] *= _factor(-size * _clipped(values[i] / mean - 1))
        total += weights[i]
    for i in range(len(weights)):
        weights[i] /= total


@inlined
def _clipped(subgradient: float) -> float:
    return min(max(subgradient, -1.0), 1.0)


@inlined
def _factor(logarithm: float) -> float:
    """Padé's approximant of exp, for a logarithm from −1 to 1. It is quicker, and as good here."""
    return (2 + logarithm) / (2 - logarithm)
