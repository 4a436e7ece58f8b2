"""When a cost fits a budget and a value meets a threshold, rounding aside."""

from satenv.jit import inlined

__all__ = ["TINY", "spendable", "sufficient"]

# Both are relative.
COST_SLACK = 1e-12
VALUE_SLACK = 1e-10
TINY = 1e-300  # stands in for 0 in a divisor or a logarithm, so that 0 / 0 gives 0 and not NaN


@inlined
def spendable(budget: float) -> float:
    """The largest cost that counts as within a budget."""
    return budget * (1 + COST_SLACK)


@inlined
def sufficient(threshold: float) -> float:
    """The smallest value that counts as meeting a threshold."""
    return threshold - abs(threshold) * VALUE_SLACK
