"""Random spells of a fixed length, such as the outages of satellites or the alerts at targets."""

from typing import NamedTuple

import numpy as np

from satenv.jit import streams
from satenv.jit.arrays import I1
from satenv.jit.kernels import kernel


class Spells(NamedTuple):
    """The spells of n items."""

    steps_left: I1  # (n,)
    probability: float  # that one begins, for each item and step
    steps: int


def new_spells(items: int, probability: float, steps: int) -> Spells:
    return Spells(np.zeros(items, np.int64), probability, steps)


@kernel
def advance(spells: Spells, key: int, purpose: int, step: int) -> None:
    """Count down, and draw the spells that begin at `step`. At step 0 there are none."""
    stream, left = streams.substream(streams.substream(key, purpose), step), spells.steps_left
    for i in range(len(left)):
        begins = streams.uniform(stream, i) < spells.probability
        left[i] = 0 if step == 0 else spells.steps if begins else max(left[i] - 1, 0)
