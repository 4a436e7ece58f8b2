"""The agent that picks every satellite itself, on any objective.

One small network is shared by all satellites, and a pooled context joins them, so the same
weights run on any constellation.
"""

import math
from typing import Any

import numpy as np

from baselines.algorithms.greedy.loop import ask_all, pick, restart
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.runs import Run, Selection, limit_of
from baselines.policies.base import AgentPolicy
from baselines.policies.layers import SHARPNESS, TINY, Array, Arrays, layer
from baselines.policies.picking import Desk, choose, new_desk
from baselines.policies.records import Learner, Network
from satenv import Problem
from satenv.engine import show_progress, show_tasks
from satenv.jit import F1, Pinned, kernel
from satenv.tasks import Oracle, worst


def _picker_inputs(xp: Any, observation: Arrays) -> tuple[Array, Array, Array]:
    """Satellites' features (B, N, 6), which of them can be taken (B, N), and globals (B, 4)."""
    cost, utility, room = observation["cost"], observation["utility"], observation["room"]
    budgeted = xp.ones_like(room) * (room < 1)
    left = room / (1 - room + 1e-4 * (1 - budgeted))  # in units of the dearest cost
    free = observation["available"] * (1 - observation["selected"]) * (cost <= left * (1 + 1e-5))
    gain = observation["gain"].reshape(len(cost), utility.shape[1], -1) * free[:, None]
    cheapest = xp.clip(xp.amin(cost + 1 - free, axis=1, keepdims=True), 1e-3, 1)

    # A task's gain counts up to the threshold, or up to what the weakest task could still reach.
    lowest = xp.amin(utility, axis=1, keepdims=True)
    reach = utility + xp.floor(left / cheapest) * xp.amax(gain, axis=2)
    rise = budgeted * (xp.amin(reach, axis=1, keepdims=True) - lowest)
    rise = rise + (1 - budgeted) * observation["remaining"]
    by_task = xp.minimum(gain, xp.clip(lowest - utility + rise, 0, 2)[:, :, None])
    useful = by_task.sum(axis=1)
    most = xp.amax(useful, axis=1, keepdims=True)

    more = xp.clip((left - cost) / cheapest, 0, 1e3)  # cheapest satellites that would still fit
    features = [
        useful / (most + TINY),
        by_task[:, -1] / (xp.amax(by_task[:, -1], axis=1, keepdims=True) + TINY),
        xp.log(xp.clip(useful / (most + TINY), 0.02, 1)) / 2,
        2 * xp.log(xp.clip(cost, 0.02, 1)) + 0.7,
        budgeted * (more - xp.floor(more)),
        budgeted / (1 + xp.floor(more)),
    ]
    done = xp.ones_like(most) * (most <= 0)
    overall = [
        budgeted,
        budgeted / (1 + left / cheapest),
        2 * done,
        xp.clip(most / (rise + TINY), 0, 2),
    ]
    return xp.stack(features, axis=2), free, xp.concatenate(overall, axis=1)


def _pick(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """(B, N + 2): a logit for each satellite, one for committing, and the value."""
    features, free, overall = _picker_inputs(xp, observation)
    hidden = xp.tanh(layer(weights, "satellite", features))
    attention = (free * (features[:, :, 0] ** 2 + 1e-3))[:, None]  # on those with much to give
    pooled = (attention @ hidden)[:, 0] / (attention.sum(axis=2) + TINY)
    context = xp.tanh(layer(weights, "context", xp.concatenate([pooled, overall], axis=1)))
    mixed = xp.tanh(layer(weights, "mix", hidden) + layer(weights, "broadcast", context)[:, None])
    scores = (layer(weights, "score", mixed) + layer(weights, "direct", features))[:, :, 0]
    favourite = xp.amax(scores * free - 10 * (1 - free), axis=1, keepdims=True)
    commit = favourite + layer(weights, "commit", overall)  # relative, so it carries to any fleet
    logits = SHARPNESS * xp.concatenate([scores, commit], axis=1)
    return xp.concatenate([logits, layer(weights, "value", context)], axis=1)


class Picker(AgentPolicy):
    """An agent that picks every satellite itself, always its likeliest choice.

    It plays out sequential mode on the problem, so it can serve any action mode.
    """

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._desk: Pinned[Desk] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_desk": None}

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        ceilings = self._ceilings(run, problem)
        if self._desk is None:
            self._desk = Pinned(new_desk(self.agent.weights, len(problem.costs), len(ceilings)))
        self._desk.value.cost[:] = observation["cost"]
        budget = math.inf if problem.budget is None else float(problem.budget)
        goal = (
            budget,
            limit_of(problem),
            float(problem.threshold or 0),
            _dearest(problem, observation),
        )
        desk = self._desk if isinstance(run.oracle, tuple) else self._desk.value
        run.call(_pick_all, desk, ceilings, goal)
        return run.selection()

    def _ceilings(self, run: Run, problem: Problem) -> F1:
        """What the observation's gains are shares of, which may count uncharged satellites too."""
        ceilings, fraction = run.assess(run.ground), self.scenario.min_fraction
        if self.scenario.battery_use and len(ceilings) > 1:
            return run.oracle.totals
        if self.scenario.battery_use and fraction and problem.threshold:
            return np.array([problem.threshold / fraction])
        return ceilings


def _dearest(problem: Problem, observation: dict[str, Any]) -> float:
    """The cost that the observation shows as 1."""
    shown = float(observation["cost"].max())
    return float(problem.costs.max()) / shown if shown else 1.0


@kernel
def _pick_all(
    oracle: Oracle,
    search: Search,
    desk: Desk,
    ceilings: F1,
    goal: tuple[float, float, float, float],
) -> None:
    """Show the desk what sequential mode would, before each pick."""
    (budget, limit, threshold, dearest), choice = goal, 0
    restart(oracle, search)
    while choice >= 0:
        ask_all(oracle, search, limit)
        spent = search.state[0]["spent"]
        for j in range(len(search.costs)):
            desk.allowed[j] = search.candidate[j] & (spent + search.costs[j] <= limit)
        show_tasks(oracle.gains, oracle.values, ceilings, desk.tasks)
        value, everything = worst(oracle.values, oracle.totals), worst(ceilings, oracle.totals)
        show_progress(budget, spent, dearest, threshold - value, everything, desk.progress)
        choice = choose(desk)
        if choice >= 0:
            pick(oracle, search, choice)


PICKER = Network(
    "picker-1",
    _pick,
    {
        "satellite": (6, 16), "context": (20, 32), "mix": (16, 16), "broadcast": (32, 16),
        "score": (16, 1), "direct": (6, 1), "commit": (4, 1), "value": (32, 1),
    },
    heads=("score", "direct", "commit"),
    kind="learned, picks each satellite",
    policy=Picker,
)  # fmt: skip
PICKING = Learner("picker", PICKER, "baselines.learning.models:picker_model", 150_000, 10)
