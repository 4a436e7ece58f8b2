"""What to train, on what, and for how long."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from baselines.evaluation.compatibility import is_same_scenario
from baselines.policies.agents import learners
from baselines.policies.records import record_of
from satenv import InputError
from satenv.errors import checked_count, suggestion
from satenv.scenario import Scenario, make_scenario
from satenv.tasks import preset_of

VALIDATION_SEED = 500_000  # and on; training takes seeds from 1,000,000 on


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
    """By default the task's own agent, and otherwise a picker."""
    scenario, known = make_scenario(env_id, keywords), learners()
    fitting = (one.name for one in record_of(scenario).learners if not one.obstacle(scenario))
    agent = next(fitting, "picker") if agent is None else agent
    if agent not in known:
        raise InputError(f"Unknown agent {agent!r}. {suggestion(agent, known)}")
    learner = known[agent]
    if obstacle := learner.obstacle(scenario):
        raise InputError(obstacle)
    if validation_episodes is None:  # a picker is slow to run, and the longest picking is coverage
        validation_episodes = 3 if scenario.budget is None else learner.validation_episodes
    return Recipe(
        preset_of(env_id),
        scenario,
        learner.network.name,
        checked_count(seed, "seed", 0),
        checked_count(learner.steps if steps is None else steps, "steps", 1),
        checked_count(validation_episodes, "validation_episodes", 1),
        dict(hyper) if hyper else None,
    )
