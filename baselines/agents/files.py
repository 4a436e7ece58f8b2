"""Trained agents as small JSON files, and the policies that run them with numpy alone."""

import functools
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from baselines.agents.picker import LEARNERS
from baselines.documents import read_document, write_document
from baselines.policies.base import Policy
from baselines.policies.records import RECORDS, Learner, Network, record_of
from baselines.policies.views import read
from satenv import InputError, InputWarning
from satenv.inputs import FilePath
from satenv.scenario import Scenario

SHIPPED = Path(__file__).parents[1] / "policies" / "shipped"  # where stored results name them


def learners() -> dict[str, Learner]:
    of_tasks = [learner for record in RECORDS for learner in record.learners]
    return {learner.name: learner for learner in (*LEARNERS, *of_tasks)}


def networks() -> dict[str, Network]:
    return {learner.network.name: learner.network for learner in learners().values()}


@dataclass(frozen=True)
class Agent:
    """A network's name, its weights, and a record of how they were trained."""

    network: str
    weights: dict[str, NDArray[np.float32]]
    training: dict[str, Any]

    def save(self, path: FilePath, **extra: Any) -> None:
        weights = {name: as_lists(array) for name, array in self.weights.items()}
        content = {"network": self.network, "training": self.training, "weights": weights}
        write_document(path, "agent", content | extra, indent=None)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        document = read_document(path, "agent", "network", "training", "weights")
        if str(document["network"]) not in networks():
            raise InputError(
                f"{path} uses the unknown network {document['network']!r}. Upgrade satenv."
            )
        weights = _weights_of(document["weights"], networks()[document["network"]])
        if weights is None:
            raise InputError(
                f"{path} is damaged: its weights do not fit its network. Train it again."
            )
        return cls(document["network"], weights, document["training"])

    @functools.cached_property
    def architecture(self) -> Network:
        return networks()[self.network]

    @property
    def learning(self) -> str:
        """What decides, and the reward and the samples that led to these weights, where known."""
        network = self.architecture
        validation = self.training.get("validation") if isinstance(self.training, dict) else None
        samples = validation.get("steps") if isinstance(validation, dict) else None
        if not network.reward or not isinstance(samples, int):
            return network.decides
        return f"{network.decides} It was trained for {samples:,} samples on {network.reward}."

    def outputs(self, observation: dict[str, Any]) -> NDArray[np.float32]:
        """The logits of a picker, or the action of a pricer, for one observation."""
        batch = {name: array[None] for name, array in observation.items()}
        return self.architecture.forward(np, self.weights, batch)[0, :-1]

    def policy(self, env: Any) -> Policy:
        return self.architecture.policy(env, self)


def _weights_of(stored: Any, network: Network) -> dict[str, NDArray[np.float32]] | None:
    """The network's weights from a document, or None if any is missing, misshapen or not finite."""
    weights = {}
    for name, shape in network.shapes().items():
        try:
            weights[name] = np.array(stored[name], np.float32)
        except (KeyError, TypeError, ValueError):
            return None
        if weights[name].shape != shape or not np.isfinite(weights[name]).all():
            return None
    return weights


def as_lists(array: NDArray[np.float32]) -> Any:
    """Single-precision numbers as nested lists, each with the fewest digits that restore it."""
    return array.astype(str).astype(float).tolist()


def shipped_file(scenario: Scenario) -> Path:
    """The shipped agent that was trained on the problem most like this one."""
    of_task = record_of(scenario).shipped
    if of_task is not None:
        return of_task
    if scenario.budget is None:
        return SHIPPED / "coverage.json"
    if scenario.task.worst_of_several:
        return SHIPPED / "robust.json"
    return SHIPPED / "mse.json"


def shipped_policy(env: Any) -> Policy:
    """The policy `ppo`. It warns where its agent has never met the limits of the problem."""
    scenario = read(env, "scenario")[0]
    policy = Agent.load(shipped_file(scenario)).policy(env)
    if falls_back_on_picker(scenario) and has_reserves(scenario):
        policy.kind += ", never trained with reserves"
        rules = "Use paced, or train" if "paced" in record_of(scenario).policies else "Train"
        warnings.warn(
            "No shipped agent was trained on this problem with batteries, storage or a total "
            "budget. So ppo falls back on one that never met such reserves, and saves nothing for "
            f"later steps. {rules} an agent through baselines.learning.PerSatellite.",
            InputWarning,
            stacklevel=3,
        )
    return policy


def falls_back_on_picker(scenario: Scenario) -> bool:
    """Whether `ppo` is a picker here, since the task ships no agent for the problem."""
    return record_of(scenario).shipped is None


def has_reserves(scenario: Scenario) -> bool:
    """Whether batteries, storage or a total budget limit the uses over an episode."""
    limits = scenario.storage, scenario.total_budget
    has_batteries = scenario.battery_use > 0 or "battery_use" in (scenario.randomize or {})
    return has_batteries or any(limit is not None for limit in limits)
