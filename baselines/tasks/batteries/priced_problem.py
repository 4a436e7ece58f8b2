"""What looks are worth over the next steps, and buying those that are worth their price."""

from typing import NamedTuple

import numpy as np

from satenv.jit import B1, F1, F2, F3, I1, inlined, kernel, matrices

Symmetric = matrices.Symmetric


class Market(NamedTuple):
    """N satellites with L looks now at T targets, whose error counts for D more steps."""

    first_look: I1  # (N + 1,) of each satellite
    target: I1  # (L,)
    information: F3  # (N, 3, 3), or (1, 3, 3) where all are alike
    prior: F3  # (T, 3, 3)
    weights: F2  # (D + 1, T) of the variance after each step's looks
    jacobians: F3  # (D × T, 3, 3) from each step to the next
    later: F2  # (D, T) the information that later looks are expected to bring, in each direction
    noise: float  # that a step adds to each variance
    most: float  # about the largest variance
    prices: F1  # (N,) infinite for one that cannot be had
    ranks: F1  # (N,) what a worth is divided by, to choose among those that are worth their price
    costs: F1  # (N,)
    limit: float  # on the cost


class Basket(NamedTuple):
    """A selection, with what it leaves of each target's error."""

    chosen: B1  # (N,)
    held: F3  # (T, 3, 3) its information
    error: F1  # (T,)
    offer: F1  # (T,) the worth of one more look, where all are alike


def bought(market: Market, swaps: int) -> B1:
    """Greedy's selection, after so many rounds of putting back each satellite and buying again."""
    satellites, targets = len(market.costs), len(market.prior)
    baskets = [
        Basket(np.zeros(satellites, bool), np.zeros((targets, 3, 3)), *np.zeros((2, targets)))
        for _ in range(2)
    ]
    _shop(market, baskets[0], baskets[1], swaps)
    return baskets[0].chosen


@kernel
def _shop(market: Market, best: Basket, trial: Basket, swaps: int) -> None:
    for t in range(len(best.error)):
        _settle(market, best, t, matrices.ZERO)
    lowest = _fill(market, best, -1)
    for _ in range(swaps):
        for j in range(len(best.chosen)):
            if best.chosen[j]:
                _copy(best, trial)
                _change(market, trial, j, -1.0)
                loss = _fill(market, trial, j)
                if loss < lowest * (1 - 1e-12):
                    lowest = loss
                    _copy(trial, best)


@kernel
def _fill(market: Market, basket: Basket, banned: int) -> float:
    """Buy while any worth is above its price. Returns the error that is left, plus the prices."""
    while True:
        spent = loss = top = 0.0
        for j in range(len(basket.chosen)):
            if basket.chosen[j]:
                spent, loss = spent + market.costs[j], loss + market.prices[j]
        choice = -1
        for j in range(len(basket.chosen)):
            free = j != banned and not basket.chosen[j] and market.prices[j] < np.inf
            if free and spent + market.costs[j] <= market.limit:
                worth = _worth(market, basket, j)
                if worth > market.prices[j] and worth / market.ranks[j] > top:
                    choice, top = j, worth / market.ranks[j]
        if choice < 0:
            for error in basket.error:
                loss += error
            return loss
        _change(market, basket, choice, 1.0)


@inlined
def _worth(market: Market, basket: Basket, j: int) -> float:
    worth = 0.0
    for t in market.target[market.first_look[j] : market.first_look[j + 1]]:
        alike = len(market.information) == 1
        worth += basket.offer[t] if alike else _one_more(market, basket, t, j)
    return worth


@kernel
def _one_more(market: Market, basket: Basket, t: int, j: int) -> float:
    more = matrices.plus(matrices.read(basket.held, t), matrices.read(market.information, j), 1.0)
    return basket.error[t] - coming_error(market, t, more)


@kernel
def _change(market: Market, basket: Basket, j: int, sign: float) -> None:
    look = matrices.read(market.information, min(j, len(market.information) - 1))
    basket.chosen[j] = sign > 0
    for t in market.target[market.first_look[j] : market.first_look[j + 1]]:
        _settle(market, basket, t, matrices.plus(matrices.read(basket.held, t), look, sign))


@kernel
def _settle(market: Market, basket: Basket, t: int, held: Symmetric) -> None:
    matrices.write(basket.held, t, held)
    basket.error[t] = coming_error(market, t, held)
    basket.offer[t] = _one_more(market, basket, t, 0)


@kernel
def _copy(source: Basket, out: Basket) -> None:
    for j in range(len(out.chosen)):
        out.chosen[j] = source.chosen[j]
    for t in range(len(out.error)):
        out.error[t], out.offer[t] = source.error[t], source.offer[t]
        matrices.write(out.held, t, matrices.read(source.held, t))


@kernel
def coming_error(market: Market, t: int, held: Symmetric) -> float:
    """Σ w trace P over this step and the next D, with P ← A P Aᵀ + Q and then the later looks."""
    covariance = _posterior(matrices.read(market.prior, t), held)
    error = market.weights[0, t] * matrices.trace(covariance)
    for ahead in range(len(market.later)):
        jacobian = market.jacobians[ahead * len(market.prior) + t]
        grown = _carried(jacobian, covariance, market.noise)
        look = market.later[ahead, t] + 1 / market.most
        covariance = _posterior(grown, (look, 0.0, 0.0, look, 0.0, look))
        error += market.weights[ahead + 1, t] * matrices.trace(covariance)
    return error


@inlined
def _carried(a: F2, p: Symmetric, q: float) -> Symmetric:
    """A P Aᵀ + q I."""
    x, y, z = (a[0, 0], a[0, 1], a[0, 2]), (a[1, 0], a[1, 1], a[1, 2]), (a[2, 0], a[2, 1], a[2, 2])
    px, py, pz = matrices.times(p, x), matrices.times(p, y), matrices.times(p, z)
    return (
        matrices.dot(x, px) + q, matrices.dot(x, py), matrices.dot(x, pz),
        matrices.dot(y, py) + q, matrices.dot(y, pz), matrices.dot(z, pz) + q,
    )  # fmt: skip


@inlined
def _posterior(prior: Symmetric, information: Symmetric) -> Symmetric:
    covariance, accurate = matrices.quick_posterior(prior, information)
    return covariance if accurate else matrices.stable_posterior(prior, information)[0]
