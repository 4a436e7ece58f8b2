"""One step's problem under prices: the least error over the next steps, plus the prices paid."""

from typing import NamedTuple

import numpy as np

from satenv.jit import B1, F1, F2, F3, I1, inlined, kernel, matrices

Symmetric = matrices.Symmetric
_ROUNDING = 1e-12  # relative; a swap must gain more
_NOBODY = -1


class PricedProblem(NamedTuple):
    """N satellites with L looks now at T targets, whose error counts for D more steps."""

    first_look: I1  # (N + 1,) satellite j has the looks first_look[j] : first_look[j + 1]
    target: I1  # (L,) of each look
    information: F3  # (N, 3, 3) Hᵀ R⁻¹ H of each satellite, or (1, 3, 3) where all are alike
    prior: F3  # (T, 3, 3) covariances
    weights: F2  # (D + 1, T) of the variance after each step's looks
    jacobians: F3  # (D × T, 3, 3) from each step to the next
    later_information: F2  # (D, T) that later looks are expected to bring, in each direction
    process_noise: float  # that a step adds to each variance
    climate_variance: float  # about the largest that a variance gets
    prices: F1  # (N,) infinite for a satellite that is not available
    ranking_prices: F1  # (N,) with the price of the step's budget, by which gains are ranked
    costs: F1  # (N,)
    limit: float  # on the cost


class _Selection(NamedTuple):
    """Some satellites, with what they leave of each target's error."""

    chosen: B1  # (N,)
    information: F3  # (T, 3, 3) that they bring to each target
    error: F1  # (T,)
    marginal_value: F1  # (T,) of one more look, where all satellites are alike


def greedy_with_swaps(problem: PricedProblem, rounds: int) -> B1:
    """Greedy's selection, after so many rounds of dropping each satellite and completing again."""
    best = _empty_selection(problem)
    _search(problem, best, _empty_selection(problem), rounds)
    return best.chosen


def _empty_selection(problem: PricedProblem) -> _Selection:
    targets = len(problem.prior)
    return _Selection(
        chosen=np.zeros(len(problem.costs), bool),
        information=np.zeros((targets, 3, 3)),
        error=np.zeros(targets),
        marginal_value=np.zeros(targets),
    )


@kernel
def _search(problem: PricedProblem, best: _Selection, trial: _Selection, rounds: int) -> None:
    for t in range(len(best.error)):
        _set_information(problem, best, t, matrices.ZERO)
    lowest_loss = _complete(problem, best, _NOBODY)
    for _ in range(rounds):
        for j in range(len(best.chosen)):
            if best.chosen[j]:
                _copy(best, trial)
                _add_or_drop(problem, trial, j, -1.0)
                loss = _complete(problem, trial, j)
                if loss < lowest_loss * (1 - _ROUNDING):
                    lowest_loss = loss
                    _copy(trial, best)


@kernel
def _complete(problem: PricedProblem, selection: _Selection, banned: int) -> float:
    """Add greedily while any gain is above its price. Returns the error left, plus the prices."""
    while True:
        spent = 0.0
        loss = 0.0
        for j in range(len(selection.chosen)):
            if selection.chosen[j]:
                spent += problem.costs[j]
                loss += problem.prices[j]
        choice = _NOBODY
        best_score = 0.0
        for j in range(len(selection.chosen)):
            is_candidate = j != banned and not selection.chosen[j] and problem.prices[j] < np.inf
            if is_candidate and spent + problem.costs[j] <= problem.limit:
                gain = _gain(problem, selection, j)
                if gain > problem.prices[j] and gain / problem.ranking_prices[j] > best_score:
                    choice = j
                    best_score = gain / problem.ranking_prices[j]
        if choice == _NOBODY:
            for error in selection.error:
                loss += error
            return loss
        _add_or_drop(problem, selection, choice, 1.0)


@inlined
def _gain(problem: PricedProblem, selection: _Selection, j: int) -> float:
    """By how much satellite j would lower the error."""
    all_are_alike = len(problem.information) == 1
    gain = 0.0
    for t in problem.target[problem.first_look[j] : problem.first_look[j + 1]]:
        if all_are_alike:
            gain += selection.marginal_value[t]
        else:
            gain += _gain_at_target(problem, selection, t, j)
    return gain


@kernel
def _gain_at_target(problem: PricedProblem, selection: _Selection, t: int, j: int) -> float:
    so_far = matrices.read(selection.information, t)
    with_look = matrices.plus(so_far, matrices.read(problem.information, j), 1.0)
    return selection.error[t] - coming_error(problem, t, with_look)


@kernel
def _add_or_drop(problem: PricedProblem, selection: _Selection, j: int, sign: float) -> None:
    """Add satellite j with a `sign` of 1, or drop it with −1."""
    look = matrices.read(problem.information, min(j, len(problem.information) - 1))
    selection.chosen[j] = sign > 0
    for t in problem.target[problem.first_look[j] : problem.first_look[j + 1]]:
        information = matrices.plus(matrices.read(selection.information, t), look, sign)
        _set_information(problem, selection, t, information)


@kernel
def _set_information(
    problem: PricedProblem, selection: _Selection, t: int, information: Symmetric
) -> None:
    matrices.write(selection.information, t, information)
    selection.error[t] = coming_error(problem, t, information)
    selection.marginal_value[t] = _gain_at_target(problem, selection, t, 0)


@kernel
def _copy(source: _Selection, out: _Selection) -> None:
    for j in range(len(out.chosen)):
        out.chosen[j] = source.chosen[j]
    for t in range(len(out.error)):
        out.error[t] = source.error[t]
        out.marginal_value[t] = source.marginal_value[t]
        matrices.write(out.information, t, matrices.read(source.information, t))


@kernel
def coming_error(problem: PricedProblem, t: int, information: Symmetric) -> float:
    """Σ w trace P over this step and the next D, by an extended Kalman filter's covariance.

    An update is P ← (P⁻¹ + information)⁻¹, and a prediction is P ← A P Aᵀ + Q. The climate counts
    as one more look in each later step, which keeps P from growing without limit.
    """
    covariance = _updated(matrices.read(problem.prior, t), information)
    error = problem.weights[0, t] * matrices.trace(covariance)
    for ahead in range(len(problem.later_information)):
        jacobian = problem.jacobians[ahead * len(problem.prior) + t]
        predicted = _predicted(jacobian, covariance, problem.process_noise)
        later = problem.later_information[ahead, t] + 1 / problem.climate_variance
        covariance = _updated(predicted, (later, 0.0, 0.0, later, 0.0, later))  # later × I
        error += problem.weights[ahead + 1, t] * matrices.trace(covariance)
    return error


@inlined
def _predicted(a: F2, p: Symmetric, q: float) -> Symmetric:
    """A P Aᵀ + q I, as its upper triangle. The rows of A are x, y and z."""
    x = a[0, 0], a[0, 1], a[0, 2]
    y = a[1, 0], a[1, 1], a[1, 2]
    z = a[2, 0], a[2, 1], a[2, 2]
    p_x = matrices.times(p, x)
    p_y = matrices.times(p, y)
    p_z = matrices.times(p, z)
    return (
        matrices.dot(x, p_x) + q,
        matrices.dot(x, p_y),
        matrices.dot(x, p_z),
        matrices.dot(y, p_y) + q,
        matrices.dot(y, p_z),
        matrices.dot(z, p_z) + q,
    )


@inlined
def _updated(prior: Symmetric, information: Symmetric) -> Symmetric:
    covariance, is_accurate = matrices.quick_posterior(prior, information)
    return covariance if is_accurate else matrices.stable_posterior(prior, information)[0]
