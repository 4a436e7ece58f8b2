"""The gap: how far selections can fall short of their optima, in the quantity that is rewarded."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Shortfall(NamedTuple):
    """One selection against the proven bound on its step's optimum."""

    amount: float  # by which its MSE or its cost is above the bound, or its value below
    best_possible: float  # that bound


def total_gap(shortfalls: Sequence[Shortfall]) -> float:
    """The sum of the amounts over the sum of the bounds."""
    return relative(
        math.fsum(shortfall.amount for shortfall in shortfalls),
        math.fsum(shortfall.best_possible for shortfall in shortfalls),
    )


def relative(amount: float, best_possible: float) -> float:
    """An amount as a share of a bound. Any amount but 0 is an infinite share of a bound of 0."""
    if best_possible > 0:
        return amount / best_possible
    return math.copysign(math.inf, amount) if amount else 0.0
