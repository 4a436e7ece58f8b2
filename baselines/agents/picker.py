"""The agent that picks every satellite itself, on any objective."""

import math
from typing import Any

import numpy as np

from baselines.agents.picker_kernel import Workspace, choose, new_workspace
from baselines.agents.picker_network import LAYERS, forward_screened, forward_unscreened
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains, restart
from baselines.algorithms.runs import Run, Selection, limit_of
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from satenv import Problem
from satenv.engine import show_progress, show_tasks
from satenv.jit import F1, Pinned, kernel
from satenv.tasks import Oracle, worst


class Picker(AgentPolicy):
    """An agent that picks every satellite itself, always its likeliest choice.

    It plays out sequential mode on the problem, so it can serve any action mode.
    """

    screens = True

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._workspace: Pinned[Workspace] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_workspace": None}

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        ceilings = self._ceilings(run, problem)
        if self._workspace is None:
            self._workspace = Pinned(
                new_workspace(self.agent.weights, len(problem.costs), run.tasks, self.screens)
            )
        self._workspace.value.cost[:] = observation["cost"]
        budget = math.inf if problem.budget is None else float(problem.budget)
        threshold = float(problem.threshold or 0)
        dearest = _dearest(problem, observation)
        is_compiled = isinstance(run.oracle, tuple)
        workspace = self._workspace if is_compiled else self._workspace.value
        run.call(_pick_all, workspace, ceilings, budget, limit_of(problem), threshold, dearest)
        return run.selection()

    def _ceilings(self, run: Run, problem: Problem) -> F1:
        """What the observation's gains are shares of, which may count uncharged satellites too."""
        ceilings = run.assess(run.ground)
        fraction = self.scenario.min_fraction
        if self._has_reserves() and len(ceilings) > 1:
            return run.oracle.totals
        if self._has_reserves() and fraction and problem.threshold:
            return np.array([problem.threshold / fraction])
        return ceilings

    def _has_reserves(self) -> bool:
        return self.scenario.battery_use > 0 or self.scenario.storage is not None


class _UnscreenedPicker(Picker):
    """Plays "picker-1", which also takes no account of storage."""

    screens = False

    def _has_reserves(self) -> bool:
        return self.scenario.battery_use > 0


def _dearest(problem: Problem, observation: dict[str, Any]) -> float:
    """The cost that the observation shows as 1."""
    shown = float(observation["cost"].max())
    return float(problem.costs.max()) / shown if shown else 1.0


@kernel
def _pick_all(
    oracle: Oracle,
    search: Search,
    work: Workspace,
    ceilings: F1,
    budget: float,
    limit: float,
    threshold: float,
    dearest: float,
) -> None:
    """Pick until the network commits. Before each pick it sees what sequential mode would show."""
    restart(oracle, search)
    while True:
        refresh_all_gains(oracle, search, limit)
        spent = search.state[0]["spent"]
        for j in range(len(search.costs)):
            work.allowed[j] = search.candidate[j] & (spent + search.costs[j] <= limit)
        show_tasks(oracle.gains, oracle.values, ceilings, work.tasks)
        shortfall = threshold - worst(oracle.values, oracle.totals)
        value_of_all = worst(ceilings, oracle.totals)
        show_progress(budget, spent, dearest, shortfall, value_of_all, work.progress)
        choice = choose(work)
        if choice < 0:
            return
        pick(oracle, search, choice)


PICKER = Network(
    name="picker-2",
    forward=forward_screened,
    layers=LAYERS,
    heads=("score", "direct", "commit"),
    kind="learned, picks each satellite",
    policy=Picker,
    decides="The network decides alone, among the satellites that a fixed rule lets pass.",
    reward="its lead over greedy (GreedyRegret)",
)
PICKING = Learner(
    name="picker",
    network=PICKER,
    model="baselines.learning.models:picker_model",
    steps=150_000,
    validation_episodes=10,
)
FIRST_PICKER = PICKER._replace(
    name="picker-1", forward=forward_unscreened, policy=_UnscreenedPicker
)
LEARNERS = PICKING, PICKING._replace(name=FIRST_PICKER.name, network=FIRST_PICKER)
