"""A built-in problem as a linear programme, solved by HiGHS with or without integrality."""

import math
from typing import Any

import numpy as np
from scipy import optimize, sparse

from baselines.algorithms.functions import most_picks
from baselines.algorithms.runs import Run, limit_of
from baselines.algorithms.solvers import highs
from satenv import Problem
from satenv.jit import B1, F1
from satenv.tasks import Objective, follows_of
from satenv.tolerances import spendable, sufficient

_SCALE = 1e4  # of values and costs, so that HiGHS's absolute tolerances do not matter
_SOLVER_SLACK = 1e-7  # relative, added to a bound of branch and bound
_RESOLUTION = 1e-9  # the share of a row, or of the objective, below which HiGHS is not trusted
_FAINT, _BLUR = 1e-2, 1e-5  # HiGHS may round a faint optimum to 0, so such a bound gets this slack


class Programme:
    """Minimise `objective` · v over 0 ≤ v ≤ 1, subject to `matrix` v ≤ `right`.

    v holds x (a satellite is selected), y (a group's step is taken), and t (the worst task's share
    of a level). Bounds come back in the problem's terms: a most value, or a least cost.

    `most` is a positive upper bound on the optimum. It is the unit of the objective, so the nearer
    it is, the finer the solver sees. Whatever is too large to matter is cut down or left out, and
    whatever is too small to be seen is given for free. So this is a relaxation at any spread of
    values and costs, and its solution must be checked.
    """

    def __init__(self, run: Run, f: Objective, problem: Problem, most: float) -> None:
        limit = limit_of(problem)
        level = most if problem.threshold is None else problem.threshold
        ground = run.ground & (
            run.costs <= (limit if problem.threshold is None else spendable(most))
        )
        groups = f.groups(ground, most_picks(run.costs[ground], np.nextafter(limit, math.inf)))
        self.satellites = np.flatnonzero(groups.members.sum(axis=0))
        costs, steps = run.costs[self.satellites], np.arange(len(groups.step_value))
        self._most_that_fit = int((np.sort(costs).cumsum() <= spendable(limit)).sum())
        served = run.oracle.totals > 0  # as `run.ceiling` has found
        totals = np.where(served, run.oracle.totals, 1)[groups.step_task]
        # No selection has a value between 0 and this.
        self.least_value = float((groups.step_value / totals).min(initial=math.inf))

        taken = sparse.coo_array(
            (np.ones(len(steps)), (groups.step_group, steps)), (groups.members.shape[0], len(steps))
        )
        after = np.flatnonzero(follows_of(groups))
        if len(after):
            before = sparse.csr_array(
                (np.ones(len(after)), (after, after - 1)), [taken.shape[0]] * 2
            )
            taken = taken - before @ taken
        shares = np.minimum(_SCALE * groups.step_value / (totals * level), _SCALE)
        seen = shares >= _RESOLUTION * _SCALE
        free = np.bincount(groups.step_task[~seen], shares[~seen], len(served))[served]
        values = sparse.csr_array(
            (shares[seen], (groups.step_task[seen], steps[seen])), (len(served), len(steps))
        )[served]
        prices = np.concatenate([costs, np.zeros(len(steps) + 1)])
        if problem.threshold is None:  # maximise t within the budget
            dearest = costs.max(initial=0.0) or 1.0
            last = np.where(prices >= _RESOLUTION * dearest, prices, 0.0) / dearest * _SCALE
            bound = min(limit, costs.sum()) / dearest * _SCALE
            self.objective, self._unit = np.zeros(len(prices)), -most / _SCALE
            self.objective[-1] = -_SCALE
        else:  # minimise the cost with t at the threshold
            self.objective, self._unit = prices / most * _SCALE, most / _SCALE
            last, bound = np.zeros(len(prices)), -_SCALE * sufficient(1 - _RESOLUTION)
            last[-1] = -_SCALE
        blocks = [
            [-sparse.csc_array(groups.members)[:, self.satellites], taken, None],  # steps ≤ looks
            [None, -values, sparse.coo_array(np.full((served.sum(), 1), _SCALE))],  # t ≤ each task
        ]
        self.matrix = sparse.vstack(
            [sparse.block_array(blocks), sparse.coo_array(last[None])]
        ).tocsc()
        self.right = np.concatenate([np.zeros(taken.shape[0]), free, [bound]])
        self._relaxed = highs.DualBound(-math.inf, np.zeros(len(self.objective)))
        self.shares = np.zeros(len(self.satellites))  # x in the LP's solution

    def relaxed_bound(self, time_limit_s: float) -> float | None:
        """The LP's bound, or None if it was not solved in time."""
        solved = highs.lp(self.objective, self.matrix, self.right, time_limit_s)
        if solved is None:
            return None
        self.shares = solved[0][: len(self.satellites)]
        self._relaxed = highs.dual_bound(self.objective, self.matrix, self.right, solved[1])
        return self._unit * self._relaxed.value

    def bound_by_count(self, time_limit_s: float) -> list[float]:
        """A selection has fewer elements than the LP's solution, or more. Bound both cases."""
        fewer, each = math.floor(self.shares.sum()), np.ones(len(self.satellites))
        cases = [(each, fewer)] + [(-each, -fewer - 1)] * (fewer < self._most_that_fit)
        least = math.inf
        for row, right in cases:
            bound = highs.lp_bound(self.objective, *self._with_row(row, right), time_limit_s / 2)
            if bound is None:
                return []
            least = min(least, bound.value)
        return [self._unit * least]

    def forbid_all_of(self, chosen: B1) -> None:
        """Rule out the selections that hold all of a mask."""
        self.matrix, self.right = self._with_row(1.0 * chosen[self.satellites], chosen.sum() - 1.0)

    def require_one_of(self, chosen: B1) -> None:
        """Rule out the selections that hold none of a mask."""
        self.matrix, self.right = self._with_row(-1.0 * chosen[self.satellites], -1.0)

    def _with_row(self, on_satellites: np.ndarray, right: float) -> tuple[Any, F1]:
        row = np.pad(on_satellites, (0, len(self.objective) - len(on_satellites)))
        matrix = sparse.vstack([self.matrix, sparse.coo_array(row[None])]).tocsc()
        return matrix, np.append(self.right, right)

    def solve(self, known: float, time_limit_s: float) -> tuple[list[int] | None, float | None]:
        """The best selection that branch and bound finds in time, and its bound. Either may lack.

        `known` is the value, or the cost, of a feasible selection. A satellite whose reduced cost
        alone would carry the LP bound past it is settled beforehand.
        """
        whole = np.arange(len(self.objective)) < len(self.satellites)
        relaxed, reduced = self._relaxed
        gap = known / self._unit - relaxed + 1e-6 * abs(relaxed)
        settled = whole & (np.abs(reduced) > gap)
        result = highs.milp(
            self.objective,
            self.matrix,
            self.right,
            time_limit_s,
            gap=0,
            integrality=whole,
            bounds=optimize.Bounds(settled & (reduced < 0), ~settled | (reduced < 0)),
        )
        if result is None or result.x is None or result.mip_dual_bound is None:
            return None, None
        bound = result.mip_dual_bound
        blur = _BLUR if abs(bound) < _FAINT * _SCALE else _RESOLUTION
        bound -= _SOLVER_SLACK * abs(bound) + blur * _SCALE
        indices = self.satellites[result.x[whole] > 0.5].tolist()
        # A bound that the known selection beats shows that the solver has failed.
        return indices, float(self._unit * bound) if bound <= known / self._unit else None
