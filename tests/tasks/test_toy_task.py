"""A whole task in one file, against the interface alone. docs/architecture.md walks through it.

Each satellite gathers data while it is idle, and a selected one hands in all that it holds.
"""

import json
from typing import ClassVar, NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pydantic import Field

import baselines
from baselines.cli import main
from baselines.tasks import Policy, TaskRecord
from satenv import InputError
from satenv.jit import B1, F1, F2, implements, streams
from satenv.tasks import Feature, Keywords, Oracle, State, Task, register, unregister

FULL = 10.0  # the most that a satellite holds
GATHERING = streams.OWN_PURPOSES[0]


@implements(Oracle)
class HarvestOracle(NamedTuple):
    gains: F2
    values: F1
    totals: F1
    available: B1
    held: F1

    def restart(self):
        self.values[0] = 0.0
        for j in range(len(self.held)):
            self.gains[0, j] = self.held[j] * self.available[j]

    def add(self, j):
        self.values[0] += self.gains[0, j]
        self.gains[0, j] = 0.0

    def assess(self, selected, out):
        out[0] = 0.0
        for j in range(len(self.held)):
            out[0] += self.held[j] * (selected[j] & self.available[j])

    def is_submodular(self):
        return True


@implements(State)
class HarvestState(NamedTuple):
    harvest: HarvestOracle
    rates: F1

    def advance(self, decision, geometry):
        held = self.harvest.held
        for j in range(len(held)):
            held[j] = min(held[j] + self.rates[j], FULL)

    def oracle(self, decision, geometry):
        return self.harvest

    def observe(self, decision, row):
        for j in range(len(row)):
            row[j] = self.harvest.held[j] / FULL

    def commit(self, decision, values, value, info):
        held, info[0] = self.harvest.held, 0.0
        for j in range(len(held)):
            held[j] *= not decision.selected[j]
            info[0] += held[j]
        return value


class HarvestKeywords(Keywords):
    fastest: float = Field(1.0, gt=0)


class HarvestTask(Task):
    name = "harvest"
    Keywords = HarvestKeywords
    links_steps = True
    presets: ClassVar = {
        "Harvest-v0": {
            "constellation": "60:12/3/1",
            "half_angle_deg": 30,
            "horizon": 9,
            "budget": 3,
            "costs": 1,
        }
    }

    def __init__(self, setting, keywords):
        super().__init__(setting, keywords)
        self.features = {"held": Feature(setting.satellites)}
        self.info = {"left": 0}

    def new_state(self, decision, neighbour):
        n = self.setting.satellites
        arrays = np.zeros((1, n)), np.zeros(1), np.ones(1), decision.available, np.zeros(n)
        return HarvestState(HarvestOracle(*arrays), np.zeros(n))

    def draw_episode(self, state, decision):
        streams.fill_uniform(decision.clock["key"].item(), GATHERING, state.rates)
        state.rates[:] *= self.keywords.fastest
        state.harvest.held[:] = 0
        return state


class Ripe(Policy):
    """The simple rule: collect only from satellites that hold at least `least`."""

    amount = "the least that is worth collecting, as in ripe:2"

    def __init__(self, env, least=None, *, seed=None):
        super().__init__(env, seed=seed)
        self.least = 1.0 if least is None else least

    def select(self, problem, observation):
        ripe = problem.available & (observation["held"] * FULL >= self.least)
        return baselines.mrg(problem.objective, problem.costs, problem.budget, available=ripe)


class Sweeper(Policy):
    """The planner: nothing is lost by waiting, so the fastest are emptied last, all in turn."""

    def select(self, problem, observation):
        if (step := self.own("decision").clock["step"].item()) == 0:
            self.order = np.argsort(-observation["held"]).tolist()
        each = int(problem.budget)
        first = each * (self.scenario.horizon - 1 - step) % len(self.order)
        return self.run(problem).selection_of(self.order[first : first + each])


def harvest_bound(view, kind, time_limit_s):
    """No more can be handed in than is held now and gathered until the last step."""
    later = view.scenario.horizon - 1 - view.decision.clock["step"].item()
    return view.task_state.harvest.held.sum() + later * view.task_state.rates.sum()


RECORD = TaskRecord(
    suits=lambda scenario: scenario.objective == "harvest" and scenario.budget is not None,
    policies={"ripe": Ripe, "planner": Sweeper},
    rule="ripe",
    line_up=("planner", "ripe", "greedy", "random"),
    episode_bound=harvest_bound,
)


@pytest.fixture(autouse=True)
def registered():
    register(HarvestTask)
    baselines.tasks.register(RECORD)
    yield
    baselines.tasks.unregister(RECORD)
    unregister(HarvestTask)


@pytest.mark.parametrize("mode", ["mask", "scores", "sequential"])
def test_mrg_takes_the_three_fullest(mode):
    env = gym.make("Harvest-v0", action_mode=mode, fastest=2)
    policy = baselines.MRG(env)
    env = baselines.BoundCheck(env, policy)
    observation, _ = env.reset(seed=0)
    held = rates = observation["held"] * FULL
    for _ in range(9):
        earned, info = 0.0, {}
        while not info:
            observation, reward, _, truncated, info = env.step(policy.predict(observation)[0])
            earned += reward
        assert earned == pytest.approx(np.sort(held)[-3:].sum(), rel=1e-5)
        assert info["left"] == pytest.approx(held.sum() - earned, rel=1e-5)
        assert info["bound"]["ratio"] == pytest.approx(1)
        held = np.minimum(held * ~info["selected"] + rates, FULL)
    assert truncated


def test_the_vector_environment_gives_the_single_ones_returns():
    envs = gym.make_vec("Harvest-v0", 3)
    policy, (observation, _), returns = baselines.MRG(envs), envs.reset(seed=5), 0
    for _ in range(9):
        observation, rewards, *_ = envs.step(policy.predict(observation)[0])
        returns += rewards
    singles = baselines.evaluate("Harvest-v0", "mrg", episodes=3, seed=5).episodes
    assert returns.tolist() == [episode["return"] for episode in singles]
    assert len(set(returns)) == 3


def test_it_passes_gymnasiums_checker_on_another_id_too():
    check_env(gym.make("SatSelectOps-v0", objective="harvest").unwrapped)


def test_a_keyword_of_another_task_is_refused_by_name():
    with pytest.raises(InputError, match="fastest applies only to the objective 'harvest'"):
        gym.make("SatSelect-v0", fastest=2)
    with pytest.raises(InputError, match="kappa applies only to the objective 'mse'"):
        gym.make("Harvest-v0", kappa=1)


def test_a_state_that_lacks_a_method_is_named():
    class Incomplete(NamedTuple):
        rates: F1

    with pytest.raises(TypeError, match="Incomplete must define the method oracle of State"):
        implements(State)(Incomplete)


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_it_can_be_planned(name, tmp_path):
    assert main(["plan", "--env", "Harvest-v0", "--out", str(tmp_path / name)]) == 0
    text = (tmp_path / name).read_text()
    rows = json.loads(text)["schedule"] if name.endswith("json") else text.splitlines()[1:]
    assert len(rows) == 3 * 9


def test_bench_shows_its_line_up_and_their_shares_of_its_bound(tmp_path, capsys):
    saved, page = tmp_path / "results.json", tmp_path / "page.html"
    outputs = ["--json", str(saved), "--report", str(page)]
    assert main(["bench", "--env", "Harvest-v0", "--check", *outputs]) == 0
    shares = {row["policy"]: row["share"] for row in baselines.Results.from_json(saved).summary}
    assert set(shares) == set(RECORD.line_up)
    assert 1 > shares["planner"]["hindsight"] > shares["greedy"]["hindsight"] > 0.5
    assert "of hindsight" in capsys.readouterr().out
    assert "of hindsight" in page.read_text(encoding="utf-8")
    assert baselines.make_policy("ripe:2", gym.make("Harvest-v0")).least == 2
    assert type(baselines.make_policy("planner", gym.make("SatSelectImaging-v0"))) is not Sweeper
