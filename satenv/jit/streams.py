"""Counter-based random numbers: each draw is a function of (key, purpose, step, item).

So no draw depends on which other draws were made, and a seed fixes the world whatever the
actions. The generator is SplitMix64 (Steele, Lea and Flood, 2014). numpy's generators cannot be
kept in an array for a batch of environments, nor started afresh for each item at this cost.
"""

import math
from typing import Any

import numpy as np

from satenv.jit import bits
from satenv.jit.arrays import F1, Word
from satenv.jit.intrinsics import fma, lowest_bit
from satenv.jit.kernels import inlined, kernel

_PURPOSES: Any = np.arange(8)
COSTS, PLACES, INSTRUMENTS, START, ATTRACTOR, NOISE, OUTAGES, ALERTS = _PURPOSES
OWN_PURPOSES: Any = 8 + _PURPOSES  # for a task to name and use as it likes
RANGES = 16

_GAMMA = np.uint64(0x9E3779B97F4A7C15)

# P. J. Acklam's rational approximations of the normal quantile, within 1.2e-9 of it (relative):
# the coefficients of a numerator and a denominator, from the highest power down.
_TAIL_MASS = 0.02425
_MIDDLE = (
    (-3.969683028665376e01, 2.209460984245205e02, -2.759285104469687e02,
     1.383577518672690e02, -3.066479806614716e01, 2.506628277459239e00),
    (-5.447609879822406e01, 1.615858368580409e02, -1.556989798598866e02,
     6.680131188771972e01, -1.328068155288572e01, 1.0),
)  # fmt: skip
_TAIL = (
    (-7.784894002430293e-03, -3.223964580411365e-01, -2.400758277161838e00,
     -2.549732539343734e00, 4.374664141464968e00, 2.938163982698783e00),
    (0.0, 7.784695709041462e-03, 3.224671290700398e-01,
     2.445134137142996e00, 3.754408661907416e00, 1.0),
)  # fmt: skip


@inlined
def _mix(word: Word) -> Word:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def substream(key: int, counter: int) -> int:
    """The key of one of a stream's independent parts."""
    mixed: Any = np.int64(_mix(np.uint64(key) + np.uint64(counter + 1) * _GAMMA))
    return mixed


@inlined
def uniform(key: int, counter: int) -> float:
    """A stream's draw number `counter`, uniform in [0, 1)."""
    return float(np.int64(np.uint64(substream(key, counter)) >> np.uint64(11))) * 2.0**-53


@kernel
def fill_uniform(key: int, purpose: int, out: F1) -> None:
    """The first draws of a key's stream for one purpose."""
    stream = substream(key, purpose)
    for counter in range(len(out)):
        out[counter] = uniform(stream, counter)


@kernel
def fill_normal(key: int, purpose: int, step: int, out: F1) -> None:
    """One step's standard normal draws, each the normal quantile of one uniform draw."""
    stream = substream(substream(key, purpose), step)
    for first in range(0, len(out), 32):
        part = out[first : first + 32]
        tails = bits.NONE  # a bit for each draw that lies in a tail
        for at in range(len(part)):  # vectorised, and right for the middle 95%
            offset = uniform(stream, first + at) - 0.5
            part[at] = offset * _ratio(_MIDDLE, offset * offset)
            tails |= np.uint64(abs(offset) > 0.5 - _TAIL_MASS) << np.uint64(at)
        while tails:
            bit = lowest_bit(tails)
            tails = bits.without_lowest(tails)
            draw = uniform(stream, first + int(np.int64(bit)))
            root = math.sqrt(-2 * math.log(max(min(draw, 1 - draw), 2.0**-54)))
            part[bit] = math.copysign(_ratio(_TAIL, root), draw - 0.5)


@inlined
def _ratio(polynomials: tuple[tuple[float, ...], ...], x: float) -> float:
    """A rational function, by Horner's rule."""
    numerator, denominator = polynomials
    top = numerator[0]
    bottom = denominator[0]
    for power in range(1, 6):
        top = fma(top, x, numerator[power])
        bottom = fma(bottom, x, denominator[power])
    return top / bottom
