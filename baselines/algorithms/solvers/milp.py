"""A built-in problem as a linear programme, solved by HiGHS with or without integrality."""

import math

import numpy as np
from scipy import optimize, sparse

from baselines.algorithms.functions import most_picks
from baselines.algorithms.runs import Run, limit_of
from baselines.algorithms.solvers import highs
from satenv import Problem
from satenv.jit import B1, F1
from satenv.tasks import Groups, Objective, follows_of
from satenv.tolerances import spendable, sufficient

_SCALE = 1e4  # of values and costs, so that HiGHS's absolute tolerances do not matter
_SOLVER_SLACK = 1e-7  # relative, added to a bound of branch and bound
_RESOLUTION = 1e-9  # the share of a row, or of the objective, below which HiGHS is not trusted
_FAINT = 1e-2  # of the unit; HiGHS may round a smaller optimum to 0
_FAINT_SLACK = 1e-5  # of the unit, added to the bound on such an optimum
_SETTLING_SLACK = 1e-6  # relative, before a reduced cost settles a satellite


class Programme:
    """Minimise `objective` · v over 0 ≤ v ≤ 1, subject to `matrix` v ≤ `right`.

    v holds x (a satellite is selected), y (a group's step is taken), and t (the worst task's share
    of a level). Bounds come back in the problem's terms: a most value, or a least cost.

    `unit` is a positive upper bound on the optimum. It is the unit of the objective, so the nearer
    it is, the finer the solver sees. Whatever is too large to matter is cut down or left out, and
    whatever is too small to be seen is given for free. So this is a relaxation at any spread of
    values and costs, and its solution must be checked.
    """

    def __init__(self, run: Run, f: Objective, problem: Problem, unit: float) -> None:
        limit = limit_of(problem)
        level = unit if problem.threshold is None else problem.threshold
        dearest_useful = limit if problem.threshold is None else spendable(unit)
        ground = run.ground & (run.costs <= dearest_useful)
        groups = f.groups(ground, most_picks(run.costs[ground], np.nextafter(limit, math.inf)))
        self.satellites = np.flatnonzero(groups.members.sum(axis=0))
        costs = run.costs[self.satellites]
        self._most_that_fit = int((np.sort(costs).cumsum() <= spendable(limit)).sum())
        served = run.oracle.totals > 0  # as `run.ceiling` has found
        totals = np.where(served, run.oracle.totals, 1)[groups.step_task]
        # No selection has a value between 0 and this.
        self.least_value = float((groups.step_value / totals).min(initial=math.inf))

        step_shares = np.minimum(_SCALE * groups.step_value / (totals * level), _SCALE)
        task_values, free_values = _task_rows(groups, step_shares, served)
        variable_costs = np.concatenate([costs, np.zeros(len(step_shares) + 1)])
        if problem.threshold is None:  # maximise t, and the last row is the budget
            dearest = costs.max(initial=0.0) or 1.0
            visible_costs = np.where(variable_costs >= _RESOLUTION * dearest, variable_costs, 0.0)
            last_row = visible_costs / dearest * _SCALE
            last_right = min(limit, costs.sum()) / dearest * _SCALE
            self.objective = np.zeros(len(variable_costs))
            self.objective[-1] = -_SCALE
            self._unit = -unit / _SCALE
        else:  # minimise the cost, and the last row holds t at the threshold
            last_row = np.zeros(len(variable_costs))
            last_row[-1] = -_SCALE
            last_right = -_SCALE * sufficient(1 - _RESOLUTION)
            self.objective = variable_costs / unit * _SCALE
            self._unit = unit / _SCALE

        members = sparse.csc_array(groups.members)[:, self.satellites]
        worst_task = sparse.coo_array(np.full((served.sum(), 1), _SCALE))
        blocks = [
            [-members, _steps_taken(groups), None],  # a group takes no more steps than members
            [None, -task_values, worst_task],  # t is at most each task's value
        ]
        rows = [sparse.block_array(blocks), sparse.coo_array(last_row[None])]
        self.matrix = sparse.vstack(rows).tocsc()
        self.right = np.concatenate([np.zeros(members.shape[0]), free_values, [last_right]])
        self._relaxed = highs.DualBound(-math.inf, np.zeros(len(self.objective)))
        self.shares = np.zeros(len(self.satellites))  # x in the LP's solution

    def relaxed_bound(self, time_limit_s: float) -> float | None:
        """The LP's bound, or None if it was not solved in time."""
        solved = highs.lp(self.objective, self.matrix, self.right, time_limit_s)
        if solved is None:
            return None
        values, duals = solved
        self.shares = values[: len(self.satellites)]
        self._relaxed = highs.dual_bound(self.objective, self.matrix, self.right, duals)
        return self._unit * self._relaxed.value

    def bound_by_count(self, time_limit_s: float) -> list[float]:
        """A selection has fewer elements than the LP's solution, or more. Bound both cases."""
        fewer = math.floor(self.shares.sum())
        count_row = np.ones(len(self.satellites))
        cases = [(count_row, fewer)]
        if fewer < self._most_that_fit:
            cases.append((-count_row, -fewer - 1))
        least = math.inf
        for row, right in cases:
            bound = highs.lp_bound(self.objective, *self._with_row(row, right), time_limit_s / 2)
            if bound is None:
                return []
            least = min(least, bound.value)
        return [self._unit * least]

    def forbid_all_of(self, chosen: B1) -> None:
        """Rule out the selections that hold all of a mask."""
        row = chosen[self.satellites].astype(float)
        self.matrix, self.right = self._with_row(row, chosen.sum() - 1.0)

    def require_one_of(self, chosen: B1) -> None:
        """Rule out the selections that hold none of a mask."""
        row = chosen[self.satellites].astype(float)
        self.matrix, self.right = self._with_row(-row, -1.0)

    def _with_row(self, on_satellites: F1, right: float) -> tuple[sparse.csc_array, F1]:
        row = np.pad(on_satellites, (0, len(self.objective) - len(on_satellites)))
        matrix = sparse.vstack([self.matrix, sparse.coo_array(row[None])]).tocsc()
        return matrix, np.append(self.right, right)

    def solve(self, known: float, time_limit_s: float) -> tuple[list[int] | None, float | None]:
        """The best selection that branch and bound finds in time, and a bound. Either may be None.

        `known` is the value, or the cost, of a feasible selection. A satellite whose reduced cost
        alone would carry the LP bound past it is settled beforehand.
        """
        is_integer = np.arange(len(self.objective)) < len(self.satellites)
        relaxed, reduced_costs = self._relaxed
        room = known / self._unit - relaxed + _SETTLING_SLACK * abs(relaxed)
        is_settled = is_integer & (np.abs(reduced_costs) > room)
        settled_in = is_settled & (reduced_costs < 0)
        settled_out = is_settled & ~settled_in
        result = highs.milp(
            self.objective,
            self.matrix,
            self.right,
            time_limit_s,
            gap=0,
            integrality=is_integer,
            bounds=optimize.Bounds(lb=settled_in, ub=~settled_out),
        )
        if result is None or result.x is None or result.mip_dual_bound is None:
            return None, None
        indices = self.satellites[result.x[is_integer] > 0.5].tolist()
        bound = result.mip_dual_bound
        slack = _FAINT_SLACK if abs(bound) < _FAINT * _SCALE else _RESOLUTION
        bound -= _SOLVER_SLACK * abs(bound) + slack * _SCALE
        if bound <= known / self._unit:
            return indices, float(self._unit * bound)
        return indices, None  # the known selection beats the bound, so the solver has failed


def _steps_taken(groups: Groups) -> sparse.sparray:
    """(G, Y): each group's steps, less those of the group that it follows."""
    group_count = groups.members.shape[0]
    steps = np.arange(len(groups.step_value))
    taken = sparse.coo_array(
        (np.ones(len(steps)), (groups.step_group, steps)), shape=(group_count, len(steps))
    )
    followers = np.flatnonzero(follows_of(groups))
    if len(followers) == 0:
        return taken
    predecessors = sparse.csr_array(
        (np.ones(len(followers)), (followers, followers - 1)), shape=(group_count, group_count)
    )
    return taken - predecessors @ taken


def _task_rows(groups: Groups, step_shares: F1, served: B1) -> tuple[sparse.sparray, F1]:
    """For each served task, its steps' values, and the sum of those too small for HiGHS to see."""
    is_visible = step_shares >= _RESOLUTION * _SCALE
    free = np.bincount(groups.step_task[~is_visible], step_shares[~is_visible], len(served))
    values = sparse.csr_array(
        (step_shares[is_visible], (groups.step_task[is_visible], np.flatnonzero(is_visible))),
        shape=(len(served), len(step_shares)),
    )
    return values[served], np.asarray(free[served], float)
