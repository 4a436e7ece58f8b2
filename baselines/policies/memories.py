"""What a policy remembers of each episode, and when its last answer still stands.

`select` moves its memory on by one step, so it must not run twice for one decision. A policy
without a memory is simply asked again.
"""

import copy
import dataclasses
import random
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from satenv.scenario import Scenario

_SCALARS = (int, float, str, bytes, np.generic)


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
    sampled: bool  # whether `select` drew random numbers


@dataclasses.dataclass
class Memory:
    """What is kept for one environment."""

    value: Any
    began: int  # the step
    moment: Moment  # at which it was last used
    answer: Answer | None = None

    def note_answer(self, observation: Mapping[str, Any], sampled: bool) -> None:
        self.answer = Answer(_numbers(observation), observation["gain"].base, sampled)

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


def generator_states(attributes: Iterable[Any], with_globals: bool) -> list[Any]:
    """The states of the generators among these, and optionally of Python's and numpy's own."""
    states: list[Any] = []
    for value in attributes:
        if isinstance(value, np.random.Generator):
            states.append(value.bit_generator.state)
        elif isinstance(value, np.random.RandomState):
            states.append(value.get_state())
        elif type(value) is random.Random:
            states.append(value.getstate())
    if with_globals:
        states += [hash(random.getstate()), np.random.get_state(legacy=False)]  # noqa: NPY002
    return states


class Snapshot(dict[str, Any]):
    """Attributes by name. It is pickled empty, since their owner may leave some out of a pickle."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Snapshot, ()


def snapshot(attributes: Mapping[str, Any]) -> Snapshot:
    """Each attribute, copied deeply enough to show a change of its items or its fields."""
    return Snapshot({name: _shallow_copy(value) for name, value in attributes.items()})


def _shallow_copy(value: Any) -> Any:
    if isinstance(value, list | dict | set | np.ndarray):
        return copy.copy(value)
    fields = getattr(value, "__dict__", None)
    return (value, dict(fields)) if isinstance(fields, dict) else value


def are_equal(one: Any, other: Any) -> bool:
    """Compares numbers, arrays and containers by value, and any other objects by identity."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if isinstance(one, dict):
        return one.keys() == other.keys() and _are_all_equal(one.values(), other.values())
    if isinstance(one, list | tuple):
        return len(one) == len(other) and _are_all_equal(one, other)
    if isinstance(one, np.ndarray):
        return one.shape == other.shape and one.tobytes() == other.tobytes()
    return isinstance(one, (*_SCALARS, set)) and bool(one == other)


def _are_all_equal(ones: Iterable[Any], others: Iterable[Any]) -> bool:
    return all(map(are_equal, ones, others))
