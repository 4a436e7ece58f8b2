"""What to train, on what, and for how long."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from baselines.agents.files import learners
from baselines.agents.picker import FIRST_PICKER, PICKER
from baselines.evaluation.compatibility import is_same_scenario
from baselines.policies.records import record_of
from satenv import InputError
from satenv.errors import checked_count, suggestion
from satenv.scenario import Scenario, jsonable, make_scenario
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
    others: tuple[Scenario, ...] = ()  # further problems to train on, such as other fleets

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.scenario, *self.others

    def each_of(self, worlds: int) -> int:
        """How many of so many worlds play each problem."""
        return max(worlds // len(self.scenarios), 1)

    def as_json(self) -> dict[str, Any]:
        first, *others = (scenario.as_json() for scenario in self.scenarios)
        return self._asdict() | {"scenario": first, "others": others}

    def differences(self, stored: Mapping[str, Any]) -> list[str]:
        """The fields that keep a stored run from going on as this one. Its steps may differ.

        A run of the first picker goes on as a picker's, and keeps its network.
        """
        same = {name: stored.get(name) == value for name, value in self._asdict().items()}
        same["network"] |= (stored.get("network"), self.network) == (FIRST_PICKER.name, PICKER.name)
        theirs = [stored.get("scenario"), *stored.get("others", ())]
        same["scenario"] = all(map(is_same_scenario, theirs, self.scenarios))
        same |= {"steps": True, "others": len(theirs) == len(self.scenarios)}
        words = {"hyper": "choice of hyper-parameters", "others": "number of problems"}
        return [words.get(name, name) for name in same if not same[name]]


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
    scenario, *others = (make_scenario(env_id, {**keywords, **one}) for one in settings)
    kinds = {(s.objective, s.budget is None, id(record_of(s))) for s in (scenario, *others)}
    if len(kinds) > 1:
        raise InputError("An agent trains on one kind of problem. Vary only fleets and numbers.")
    known = learners()
    earlier = (x.name for x in known.values() if x.network.name == resumed)
    fitting = (one.name for one in record_of(scenario).learners if not one.obstacle(scenario))
    if resumed and resumed.startswith(agent or ""):
        agent = next(earlier, agent)
    agent = next(fitting, "picker") if agent is None else agent
    if agent not in known:
        raise InputError(f"Unknown agent {agent!r}. {suggestion(agent, known)}")
    learner = known[agent]
    for obstacle in filter(None, map(learner.obstacle, (scenario, *others))):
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
        jsonable(dict(hyper)) if hyper else None,
        tuple(others),
    )
