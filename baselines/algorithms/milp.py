"""A built-in problem as a linear programme, solved by HiGHS with or without integrality."""

import math

import numpy as np
from scipy import optimize, sparse

from baselines.algorithms.functions import most_picks
from baselines.algorithms.relaxation import groups_of
from baselines.algorithms.runs import Run, limit_of
from satenv import Problem
from satenv.objectives.oracle import Tasks
from satenv.tolerances import sufficient

_SCALE = 1e4  # of values and costs, so that HiGHS's absolute tolerances do not matter
_SOLVER_SLACK = 1e-7  # relative, added to a bound of branch and bound


class Programme:
    """Minimise `objective` · v over 0 ≤ v ≤ 1, subject to `matrix` v ≤ `right`.

    v holds x (a satellite is selected), y (a group's step is taken), and t (the worst task's share
    of `ceiling`). Bounds come back in the problem's terms: a most value, or a least cost.
    """

    def __init__(self, run: Run, tasks: Tasks, problem: Problem, ceiling: float) -> None:
        limit = limit_of(problem)
        ground = run.ground & (run.costs <= limit)
        groups = groups_of(
            tasks, ground, most_picks(run.costs[ground], np.nextafter(limit, math.inf))
        )
        self.satellites = np.flatnonzero(groups.members.sum(axis=0))
        costs, steps = run.costs[self.satellites], np.arange(len(groups.step_value))
        dearest = costs.max(initial=0.0) or 1.0
        served = tasks.totals > 0

        taken = sparse.coo_array(
            (np.ones(len(steps)), (groups.step_group, steps)), (groups.members.shape[0], len(steps))
        )
        shares = (
            _SCALE
            * groups.step_value
            / (np.where(served, tasks.totals, 1)[groups.step_task] * ceiling)
        )
        values = sparse.csr_array((shares, (groups.step_task, steps)), (len(served), len(steps)))[
            served
        ]
        if problem.threshold is None:  # maximise t within the budget
            spending = np.concatenate([costs / dearest, np.zeros(len(steps) + 1)]) * _SCALE
            last, bound = spending, min(limit, costs.sum()) / dearest * _SCALE
            self.objective, self._unit = np.zeros(len(spending)), -ceiling / _SCALE
            self.objective[-1] = -_SCALE
        else:  # minimise the cost with t at the threshold
            self.objective = np.concatenate([costs / dearest, np.zeros(len(steps) + 1)])
            last, bound = (
                np.zeros(len(self.objective)),
                -_SCALE * sufficient(problem.threshold) / ceiling,
            )
            last[-1], self._unit = -_SCALE, dearest
        blocks = [
            [-sparse.csc_array(groups.members)[:, self.satellites], taken, None],  # steps ≤ looks
            [None, -values, sparse.coo_array(np.full((served.sum(), 1), _SCALE))],  # t ≤ each task
        ]
        self.matrix = sparse.vstack(
            [sparse.block_array(blocks), sparse.coo_array(last[None])]
        ).tocsc()
        self.right = np.zeros(self.matrix.shape[0])
        self.right[-1] = bound
        self._reduced_costs = np.zeros(len(self.objective))
        self._relaxed = -math.inf

    def relaxed_bound(self, time_limit_s: float) -> float | None:
        """The LP bound, recomputed from the duals so that it does not rest on their accuracy."""
        result = optimize.linprog(
            self.objective,
            self.matrix,
            self.right,
            bounds=(0, 1),
            options={"time_limit": time_limit_s},
        )
        if result.status != 0:
            return None
        duals = np.maximum(-result.ineqlin.marginals, 0)
        self._reduced_costs = self.objective + self.matrix.T @ duals
        self._relaxed = float(np.minimum(self._reduced_costs, 0).sum() - duals @ self.right)
        return self._unit * self._relaxed

    def solve(self, known: float, time_limit_s: float) -> tuple[list[int] | None, float | None]:
        """The best selection that branch and bound finds in time, and its bound. Either may lack.

        `known` is the value, or the cost, of a feasible selection. A satellite whose reduced cost
        alone would carry the LP bound past it is settled beforehand.
        """
        whole = np.arange(len(self.objective)) < len(self.satellites)
        gap = known / self._unit - self._relaxed + 1e-6 * abs(self._relaxed)
        settled = whole & (np.abs(self._reduced_costs) > gap)
        result = optimize.milp(
            self.objective,
            integrality=whole,
            bounds=optimize.Bounds(
                settled & (self._reduced_costs < 0), ~settled | (self._reduced_costs < 0)
            ),
            constraints=optimize.LinearConstraint(self.matrix, ub=self.right),
            options={"time_limit": time_limit_s, "mip_rel_gap": 0},
        )
        if result.x is None or result.mip_dual_bound is None:
            return None, None
        bound = result.mip_dual_bound - _SOLVER_SLACK * abs(result.mip_dual_bound)
        return self.satellites[result.x[whole] > 0.5].tolist(), float(self._unit * bound)
