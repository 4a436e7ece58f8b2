"""What a task whose steps are linked brings to `baselines`: one record, which all else asks.

docs/architecture.md walks through writing one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from baselines.policies.base import Policy
from satenv.engine import View
from satenv.scenario import Scenario


class Network(NamedTuple):
    """A network that runs in numpy and trains in torch.

    Saved agents depend on every detail, so a change takes a new name, and the old one stays.

    Attributes:
        name: The name that agent files record.
        forward: `forward(xp, weights, observation)` gives the action's parameters, and then the
            value. `xp` is numpy or torch, and each array of the observation has a leading axis for
            the batch.
        layers: The numbers of inputs and outputs of each layer.
        heads: The layers that start near zero.
        kind: What tables call the agent.
        policy: A function from an environment and a trained agent to a `Policy`.
        decides: A sentence on whether the network decides alone, or what else runs in the agent.
        reward: The words for the reward on which `satselect train` trains it.

    Example:
        >>> from baselines import tasks
        >>> def forward(xp, weights, observation):
        ...     return observation["time"] @ weights["out"] + weights["out_bias"]
        >>> network = tasks.Network("tiny-1", forward, {"out": (1, 2)}, ("out",), "agent", None)
        >>> network.shapes()
        {'out': (1, 2), 'out_bias': (2,)}
    """

    name: str
    forward: Callable[[Any, Mapping[str, Any], Mapping[str, Any]], Any]
    layers: dict[str, tuple[int, int]]
    heads: tuple[str, ...]
    kind: str
    policy: Callable[[Any, Any], Policy]
    decides: str = ""
    reward: str = ""

    def shapes(self) -> dict[str, tuple[int, ...]]:
        weights: dict[str, tuple[int, ...]] = dict(self.layers)
        return weights | {f"{name}_bias": shape[1:] for name, shape in self.layers.items()}


class Learner(NamedTuple):
    """How `satselect train --agent NAME` trains a network.

    Attributes:
        name: That NAME.
        network: The `Network` to train.
        model: The "module:function" that makes an untrained model from a recipe. It is imported
            only to train.
        steps: The default number of training steps.
        validation_episodes: The default number of validation episodes.
        obstacle: A function from a scenario to the reason why it cannot learn there, or to "".

    Example:
        >>> from baselines import tasks
        >>> def forward(xp, weights, observation):
        ...     return observation["time"] @ weights["out"] + weights["out_bias"]
        >>> network = tasks.Network("tiny-1", forward, {"out": (1, 2)}, ("out",), "agent", None)
        >>> tasks.Learner("tiny", network, "mine:make_model", 10_000, validation_episodes=5).name
        'tiny'
    """

    name: str
    network: Network
    model: str
    steps: int
    validation_episodes: int
    obstacle: Callable[[Scenario], str] = lambda scenario: ""


@dataclass(frozen=True)
class TaskRecord:
    """A task's policies, bound and agent. Only `suits` is needed.

    Attributes:
        suits: Whether the record is for a given scenario.
        policies: The policies by name. Each takes `env` and `seed=`, and raises `InputError` where
            it cannot play. One with an attribute `amount`, which describes it, also takes a number
            after `env`, as in `capped:13`. `satselect list` shows the first line of each docstring.
        rule: The name of the simplest good policy.
        line_up: The policies that `satselect bench` plays. An ellipsis stands for the usual ones.
        episode_bound: A function from an unwrapped environment, a kind and a time limit to what no
            policy's return exceeds from the current step on.
        bound_kinds: The kinds that this function takes.
        kinds_agree: Whether they all give the same bound.
        shipped: The file of the agent `ppo`.
        learners: The `Learner` of each kind of agent. The first with no obstacle is the default.
        wrapped: For a user's model that acts through one of the task's wrappers, a function from
            the environment and the model to that wrapper and its kind.
        volunteer_inputs: For `PerSatellite`, a function from B scenarios and flat observations to k
            more inputs, at most 24, in the shape (B, N, k).
        volunteer_unit: For `PerSatellite`, a function from those observations to the B gains that
            earn 1.
        trivial_bound: A function from an unwrapped environment and a kind to the bound that needs
            no solver. `episode_bound` warns if its time runs out with nothing tighter.
        planning_window: The most steps that the policies plan at once, if they have such a limit.

    Example:
        >>> from baselines import tasks
        >>> tasks.TaskRecord(lambda scenario: scenario.battery_use > 0).rule
        'polished'
    """

    suits: Callable[[Scenario], bool]
    policies: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    rule: str = "polished"
    line_up: Sequence[Any] = (...,)
    episode_bound: Callable[[View, str, float], float] | None = None
    bound_kinds: Sequence[str] = ("hindsight",)
    kinds_agree: bool = False
    shipped: Path | None = None
    learners: Sequence[Learner] = ()
    wrapped: Callable[[Any, Any], tuple[Any, str] | None] = lambda env, model: None
    volunteer_inputs: Callable[[Sequence[Scenario], dict[str, Any]], Any] | None = None
    volunteer_unit: Callable[[dict[str, Any]], Any] | None = None
    trivial_bound: Callable[[View, str], float] = lambda view, kind: math.inf
    planning_window: int | None = None


RECORDS: list[TaskRecord] = []
_NO_RECORD = TaskRecord(lambda scenario: True)


def register(*records: TaskRecord) -> None:
    """Make a task's baselines known to `make_policy`, `episode_bound` and the command line.

    Args:
        *records: Each is a `TaskRecord`. Where several suit a scenario, the latest counts.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> record = baselines.tasks.TaskRecord(lambda scenario: True, {"mine": baselines.MRG})
        >>> baselines.tasks.register(record)
        >>> type(baselines.make_policy("mine", gym.make("SatSelect-v0"))).__name__
        'MRG'
        >>> baselines.tasks.unregister(record)
    """
    RECORDS.extend(records)


def unregister(record: TaskRecord) -> None:
    """Undo `register`.

    Args:
        record: A `TaskRecord` that was registered.

    Example:
        >>> import gymnasium as gym
        >>> import baselines
        >>> record = baselines.tasks.TaskRecord(lambda scenario: True, {"mine": baselines.MRG})
        >>> baselines.tasks.register(record)
        >>> baselines.tasks.unregister(record)
        >>> baselines.make_policy("mine", gym.make("SatSelect-v0"))
        Traceback (most recent call last):
        satenv.errors.InputError: Unknown policy 'mine'...
    """
    RECORDS.remove(record)


def record_of(scenario: Scenario) -> TaskRecord:
    """The latest record that suits a scenario."""
    for record in reversed(RECORDS):
        if record.suits(scenario):
            return record
    return _NO_RECORD


def task_policies(scenario: Scenario | None = None) -> dict[str, Callable[..., Any]]:
    """Every task's policies by name. A shared name is the scenario's own, or else the first's."""
    policies: dict[str, Callable[..., Any]] = {}
    for record in reversed(RECORDS):
        policies.update(record.policies)
    if scenario is not None:
        policies.update(record_of(scenario).policies)
    return policies
