"""What a task whose steps are linked brings to `baselines`: one record, which all else asks.

docs/architecture.md walks through writing one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from satenv.engine import View
from satenv.scenario import Scenario


class Network(NamedTuple):
    """`forward(xp, weights, observation)` gives the action's parameters, then the value.

    `xp` is numpy or torch, and each array of the observation has a leading axis for the batch.
    Saved agents depend on every detail, so a change takes a new name, and the old one stays.
    """

    name: str
    forward: Callable[[Any, Mapping[str, Any], Mapping[str, Any]], Any]
    layers: dict[str, tuple[int, int]]  # inputs and outputs
    heads: tuple[str, ...]  # the layers that start near zero
    kind: str  # for tables
    policy: Callable[[Any, Any], Any]  # from an environment and an `Agent`

    def shapes(self) -> dict[str, tuple[int, ...]]:
        weights: dict[str, tuple[int, ...]] = dict(self.layers)
        return weights | {f"{name}_bias": shape[1:] for name, shape in self.layers.items()}


class Learner(NamedTuple):
    """How `satselect train --agent NAME` trains a network."""

    name: str
    network: Network
    model: str  # module:function from a recipe to an untrained model, imported only to train
    steps: int
    validation_episodes: int
    obstacle: Callable[[Scenario], str] = lambda scenario: ""  # why it cannot learn there


@dataclass(frozen=True)
class TaskRecord:
    """A task's policies, bound and agent. Only `suits` is needed."""

    suits: Callable[[Scenario], bool]
    # By name: each takes `env` and `seed=`, and raises `InputError` where it cannot play. One with
    # an attribute `amount`, which describes it, also takes a number after `env`, as in capped:13.
    policies: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    rule: str = "polished"  # the name of its simplest good policy
    line_up: Sequence[Any] = (...,)  # for `bench`; the ellipsis stands for the usual ones
    # From a view, a kind and seconds: what no policy's return exceeds from the pending step on.
    episode_bound: Callable[[View, str, float], float] | None = None
    bound_kinds: Sequence[str] = ("hindsight",)
    kinds_agree: bool = False  # whether they all give the same bound
    shipped: Path | None = None  # the agent `ppo`
    learners: Sequence[Learner] = ()  # the first that has no obstacle is the default
    # For a user's model that acts through one of the task's wrappers: that, and its kind.
    wrapped: Callable[[Any, Any], tuple[Any, str] | None] = lambda env, model: None
    # For `PerSatellite`, from B scenarios and flat observations: up to 24 more inputs (B, N, k).
    volunteer_inputs: Callable[[Sequence[Scenario], dict[str, Any]], Any] | None = None
    volunteer_unit: Callable[[dict[str, Any]], Any] | None = None  # (B,) the gain that earns 1


RECORDS: list[TaskRecord] = []
_NO_RECORD = TaskRecord(lambda scenario: True)


def register(*records: TaskRecord) -> None:
    """Where several records suit a scenario, the latest counts."""
    RECORDS.extend(records)


def unregister(record: TaskRecord) -> None:
    RECORDS.remove(record)


def record_of(scenario: Scenario) -> TaskRecord:
    return next((record for record in RECORDS[::-1] if record.suits(scenario)), _NO_RECORD)


def task_policies(scenario: Scenario | None = None) -> dict[str, Callable[..., Any]]:
    """Every task's policies by name. A shared name is the scenario's own, or else the first's."""
    own = [record_of(scenario)] if scenario else []
    return {k: v for record in (*RECORDS[::-1], *own) for k, v in record.policies.items()}
