"""What a policy remembers of each episode, and when its last answer still stands.

`select` moves its memory on by one step, so it must not run twice for one decision. A policy
without a memory is simply asked again.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from satenv.scenario import Scenario


class Moment(NamedTuple):
    """A step of an episode. The scenario tells apart the episodes that one key can give."""

    key: int
    step: int
    scenario: Scenario

    def is_after(self, other: "Moment", steps: int) -> bool:
        """Whether this comes so many steps after the other, in the same episode."""
        if self.key != other.key or self.step != other.step + steps:
            return False
        is_same = self.scenario is other.scenario
        return is_same or self.scenario.as_json() == other.scenario.as_json()


class Answer(NamedTuple):
    """The observation that `select` last answered."""

    numbers: bytes
    rows: Any  # the array that holds them, which the environment makes anew at each reset


@dataclasses.dataclass
class Memory:
    """What is kept for one environment."""

    value: Any
    moment: Moment  # at which it was last used
    answer: Answer | None = None

    def note_answer(self, observation: Mapping[str, Any]) -> None:
        self.answer = Answer(_numbers(observation), observation["gain"].base)

    def has_answered(self, moment: Moment, observation: Mapping[str, Any]) -> bool:
        """Whether this is the decision of the last answer. A reset always poses a new one."""
        if self.answer is None or not moment.is_after(self.moment, 0):
            return False
        rows = observation["gain"].base
        if moment.step == 0 and (rows is None or rows is not self.answer.rows):
            return False
        return _numbers(observation) == self.answer.numbers


def _numbers(observation: Mapping[str, Any]) -> bytes:
    return b"".join([np.asarray(part).tobytes() for part in observation.values()])
