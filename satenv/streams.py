"""Counter-based random numbers: each draw is a function of (key, purpose, step, item).

So no draw depends on which other draws were made, and a seed fixes the world whatever the
actions. The generator is SplitMix64 (Steele, Lea and Flood, 2014). numpy's generators cannot be
kept in an array for a batch of environments, nor started afresh for each item at this cost.
"""

import math
from typing import Any

import numpy as np

from satenv.compiled import F1, Word, inlined, kernel

_PURPOSES: Any = np.arange(9)  # not Python ints, for each of which numba would compile anew
COSTS, PLACES, INSTRUMENTS, START, ATTRACTOR, PROCESS, MEASUREMENT, OUTAGES, ALERTS = _PURPOSES

_GAMMA = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(word: Word) -> Word:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def substream(key: int, counter: int) -> int:
    """The key of one of a stream's independent parts."""
    return np.int64(_mix(np.uint64(key) + np.uint64(counter + 1) * _GAMMA))  # type: ignore[return-value]


@inlined
def uniform(key: int, counter: int) -> float:
    """A stream's draw number `counter`, uniform in [0, 1)."""
    return float(np.uint64(substream(key, counter)) >> np.uint64(11)) * 2.0**-53


@kernel
def fill_uniform(key: int, purpose: int, out: F1) -> None:
    """The first draws of a key's stream for one purpose."""
    stream = substream(key, purpose)
    for counter in range(len(out)):
        out[counter] = uniform(stream, counter)


@kernel
def fill_normal(key: int, purpose: int, step: int, out: F1) -> None:
    """One step's standard normal draws, by Marsaglia's polar method."""
    stream = substream(substream(key, purpose), step)
    counter = filled = 0
    while filled < len(out):
        u, v = 2 * uniform(stream, counter) - 1, 2 * uniform(stream, counter + 1) - 1
        counter += 2
        square = u * u + v * v
        if 0 < square < 1:
            factor = math.sqrt(-2 * math.log(square) / square)
            out[min(filled + 1, len(out) - 1)] = v * factor
            out[filled] = u * factor
            filled += 2
