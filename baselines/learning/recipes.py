"""What to train, on what, and for how long."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from baselines.agents.files import learners
from baselines.agents.picker import FIRST_PICKER, PICKER
from baselines.evaluation.compatibility import is_same_scenario
from baselines.policies.records import Learner, record_of
from satenv import InputError
from satenv.errors import checked_count, suggestion
from satenv.scenario import Scenario, jsonable, make_scenario
from satenv.tasks import preset_of

VALIDATION_SEED = 500_000  # and on; training takes seeds from 1,000,000 on
_THRESHOLD_VALIDATION_EPISODES = 3  # a picker is slow to run, and picks longest under a threshold
_FIELD_WORDS = {"hyper": "choice of hyper-parameters", "others": "number of problems"}


class Recipe(NamedTuple):
    """All that fixes a training run."""

    env: str
    scenario: Scenario
    network: str
    seed: int
    steps: int
    validation_episodes: int
    hyper: dict[str, Any] | None = None  # arguments of the algorithm, in place of ours
    others: tuple[Scenario, ...] = ()  # further problems to train on, such as other fleets

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.scenario, *self.others

    def per_scenario(self, total: int) -> int:
        """Each problem's share of so many worlds or episodes."""
        return max(total // len(self.scenarios), 1)

    def as_json(self) -> dict[str, Any]:
        first, *others = (scenario.as_json() for scenario in self.scenarios)
        return self._asdict() | {"scenario": first, "others": others}

    def differences(self, stored: Mapping[str, Any]) -> list[str]:
        """The fields that keep a stored run from going on as this one. Its steps may differ.

        A run of the first picker goes on as a picker's, and keeps its network.
        """
        same = {name: stored.get(name) == value for name, value in self._asdict().items()}
        same["steps"] = True
        if stored.get("network") == FIRST_PICKER.name and self.network == PICKER.name:
            same["network"] = True
        stored_scenarios = [stored.get("scenario"), *stored.get("others", ())]
        same["scenario"] = all(map(is_same_scenario, stored_scenarios, self.scenarios))
        same["others"] = len(stored_scenarios) == len(self.scenarios)
        return [_FIELD_WORDS.get(name, name) for name in same if not same[name]]


def make_recipe(
    env_id: str,
    keywords: Mapping[str, Any],
    agent: str | None = None,
    seed: int = 0,
    steps: int | None = None,
    validation_episodes: int | None = None,
    hyper: Mapping[str, Any] | None = None,
    settings: Sequence[Mapping[str, Any]] = ({},),
    resumed: str | None = None,
) -> Recipe:
    """By default the task's own agent, and otherwise a picker. Each of `settings` is one problem.

    `resumed` is the network of a checkpoint, which may be an earlier release's default.
    """
    scenarios = [make_scenario(env_id, {**keywords, **setting}) for setting in settings]
    if len({_kind_of(scenario) for scenario in scenarios}) > 1:
        raise InputError("An agent trains on one kind of problem. Vary only fleets and numbers.")
    first, *others = scenarios
    learner = _chosen_learner(agent, resumed, first)
    for scenario in scenarios:
        if obstacle := learner.obstacle(scenario):
            raise InputError(obstacle)
    if steps is None:
        steps = learner.steps
    if validation_episodes is None:
        has_budget = first.budget is not None
        validation_episodes = (
            learner.validation_episodes if has_budget else _THRESHOLD_VALIDATION_EPISODES
        )
    return Recipe(
        env=preset_of(env_id),
        scenario=first,
        network=learner.network.name,
        seed=checked_count(seed, "seed", 0),
        steps=checked_count(steps, "steps", 1),
        validation_episodes=checked_count(validation_episodes, "validation_episodes", 1),
        hyper=jsonable(dict(hyper)) if hyper else None,
        others=tuple(others),
    )


def learner_of(network: str) -> Learner | None:
    """The learner that trains the network of this name, if any still does."""
    for learner in learners().values():
        if learner.network.name == network:
            return learner
    return None


def _kind_of(scenario: Scenario) -> tuple[Any, ...]:
    return scenario.objective, scenario.budget is None, id(record_of(scenario))


def _chosen_learner(agent: str | None, resumed: str | None, scenario: Scenario) -> Learner:
    if resumed and (agent is None or resumed.startswith(agent)):
        resumed_learner = learner_of(resumed)
        if resumed_learner is not None:
            return resumed_learner
    if agent is None:
        suitable = [
            learner for learner in record_of(scenario).learners if not learner.obstacle(scenario)
        ]
        agent = suitable[0].name if suitable else "picker"
    known = learners()
    if agent not in known:
        raise InputError(f"Unknown agent {agent!r}. {suggestion(agent, known)}")
    return known[agent]
