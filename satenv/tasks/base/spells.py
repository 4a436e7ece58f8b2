"""Random spells of a fixed length, such as the outages of satellites or the alerts at targets."""

from typing import NamedTuple

import numpy as np

from satenv.jit import I1, I2, inlined, kernel, streams


class Spells(NamedTuple):
    """The spells of n items. Each is announced `notice` steps before it begins."""

    steps_left: I1  # (n,)
    probability: float  # that one begins, for each item and step
    steps: int
    begins: I2  # (notice, n) flags of the coming steps, in a ring; empty with no notice


def new_spells(items: int, probability: float, steps: int, notice: int = 0) -> Spells:
    return Spells(
        steps_left=np.zeros(items, np.int64),
        probability=probability,
        steps=steps,
        begins=np.zeros((notice, items), np.int64),
    )


@kernel
def advance(spells: Spells, key: int, purpose: int, step: int) -> None:
    """Count down, and begin the spells of `step`. At step 0 there are none.

    The notice changes when a spell is drawn, but not whether it comes.
    """
    steps_left = spells.steps_left
    notice = len(spells.begins)
    episode_stream = streams.substream(key, purpose)
    if step == 0:
        for ahead in range(1, notice):
            stream = streams.substream(episode_stream, ahead)
            for i in range(len(steps_left)):
                spells.begins[ahead, i] = _begins(spells, stream, i)
    stream = streams.substream(episode_stream, step + notice)
    for i in range(len(steps_left)):
        drawn = _begins(spells, stream, i)  # for the step that is `notice` ahead
        if notice:
            begins_now = spells.begins[step % notice, i] > 0
            spells.begins[step % notice, i] = drawn
        else:
            begins_now = drawn
        if step == 0:
            steps_left[i] = 0
        elif begins_now:
            steps_left[i] = spells.steps
        else:
            steps_left[i] = max(steps_left[i] - 1, 0)


@inlined
def _begins(spells: Spells, stream: int, i: int) -> bool:
    return streams.uniform(stream, i) < spells.probability


@inlined
def is_announced(spells: Spells, step: int, ahead: int, i: int) -> bool:
    """Whether a spell is known at `step` to begin so many steps `ahead`."""
    notice = len(spells.begins)
    return 0 < ahead <= notice and spells.begins[(step + ahead) % notice, i] > 0


@kernel
def nearness(spells: Spells, step: int, i: int) -> float:
    """1 if a spell begins at the next step, falling to 1 / notice, and 0 if none is announced."""
    notice = len(spells.begins)
    for ahead in range(1, notice + 1):
        if is_announced(spells, step, ahead, i):
            return (notice + 1 - ahead) / notice
    return 0.0
