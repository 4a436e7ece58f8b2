"""How a plan's value, and the bound on it, change with the total budget."""

from collections.abc import Callable

import numpy as np

from baselines.planning.solved_plan import Values
from satenv.jit import F1

_SHARES_OF_BINDING_BUDGET = (0.25, 0.5, 1.5, 2.0)
_SHARES_OF_SPENDING = (0.1, 0.25, 0.5, 0.75)  # where more budget would be of no use


def budget_curve(
    solution: Values,
    spent: float,
    total: float | None,
    costs: F1,
    at: Callable[[float], tuple[float, float]],
) -> list[tuple[float, float, float]]:
    """Total budgets round the plan's, each with the value of a schedule and with a bound.

    The plan has `spent` so much of its `total` budget, and `at` solves under another.
    """
    if spent == 0:
        return []
    if total is not None and spent + costs.max() > total:
        plan_budget = total
        budgets = [share * total for share in _SHARES_OF_BINDING_BUDGET]
    else:
        plan_budget = spent
        budgets = [share * spent for share in _SHARES_OF_SPENDING]
    if (costs % 1 == 0).all():
        budgets = [float(np.ceil(budget)) for budget in budgets]

    points = [(0.0, 0.0, 0.0)] if costs.min() > 0 else []
    best_value = 0.0
    for budget in sorted({plan_budget, *budgets}):
        value, bound = (solution.value, solution.bound) if budget == plan_budget else at(budget)
        best_value = max(value, best_value)  # a cheaper schedule still fits
        points.append((budget, best_value, max(best_value, bound)))
    return points
