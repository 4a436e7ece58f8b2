"""What to train, on what, and for how long."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from baselines.evaluation.compatibility import is_same_scenario
from baselines.policies.networks import PICKER, PRICER, RECORDER
from baselines.tasks.batteries.priced_greedy import calls_for_prices
from baselines.tasks.imaging.features import calls_for_recording
from satenv import InputError
from satenv.errors import checked_count, suggestion
from satenv.scenario import Scenario, make_scenario
from satenv.tasks import preset_of

VALIDATION_SEED = 500_000  # and on; training takes seeds from 1,000,000 on
_NETWORKS = {"picker": PICKER, "pricer": PRICER, "recorder": RECORDER}
_STEPS = {PICKER: 150_000, PRICER: 1_200_000, RECORDER: 2_000_000}
_VALIDATION_EPISODES = {PICKER: 10, PRICER: 200, RECORDER: 16}


class Recipe(NamedTuple):
    """All that fixes a training run."""

    env: str
    scenario: Scenario
    network: str
    seed: int
    steps: int
    validation_episodes: int
    hyper: dict[str, Any] | None = None  # arguments of the algorithm, in place of ours

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"scenario": self.scenario.as_json()}

    def differences(self, stored: Mapping[str, Any]) -> list[str]:
        """The fields that keep a stored run from going on as this one. Its steps may differ."""
        same = {name: stored.get(name) == value for name, value in self._asdict().items()}
        same |= {"steps": True, "scenario": is_same_scenario(stored.get("scenario"), self.scenario)}
        words = {"hyper": "choice of hyper-parameters"}
        return [words.get(name, name) for name in same if not same[name]]


def make_recipe(
    env_id: str,
    keywords: Mapping[str, Any],
    agent: str | None = None,
    seed: int = 0,
    steps: int | None = None,
    validation_episodes: int | None = None,
    hyper: Mapping[str, Any] | None = None,
) -> Recipe:
    """By default a recorder for an order book, a pricer for batteries, and otherwise a picker."""
    scenario = make_scenario(env_id, keywords)
    records = calls_for_recording(scenario) and scenario.storage is not None
    if agent is None:
        agent = "recorder" if records else "pricer" if calls_for_prices(scenario) else "picker"
    if agent == "recorder" and not records:
        raise InputError(
            'A recorder learns to save storage, so it needs objective="imaging", a budget and a '
            "limit on storage. Train a picker."
        )
    if agent not in _NETWORKS:
        raise InputError(f"Unknown agent {agent!r}. {suggestion(agent, _NETWORKS)}")
    if agent == "recorder" and "n_steps" in (hyper or {}):
        raise InputError("A recorder's rollout is one whole episode. Leave out n_steps.")
    network = _NETWORKS[agent]
    if validation_episodes is None:  # a picker is slow to run, and the longest picking is coverage
        validation_episodes = 3 if scenario.budget is None else _VALIDATION_EPISODES[network]
    return Recipe(
        preset_of(env_id),
        scenario,
        network,
        checked_count(seed, "seed", 0),
        checked_count(_STEPS[network] if steps is None else steps, "steps", 1),
        checked_count(validation_episodes, "validation_episodes", 1),
        dict(hyper) if hyper else None,
    )
