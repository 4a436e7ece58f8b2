"""The agent that picks every satellite itself, on any objective.

One small network is shared by all satellites, and a pooled context joins them, so the same
weights run on any constellation.

The network "picker-1" scores every satellite that fits. "picker-2" has the same layers, and screens
the satellites first: it takes the free ones that help, and commits when none helps. Its layers see
only the satellites that have a cost. Where costs are spread more widely than on the presets, they
choose among those with a fair gain per cost.
"""

import math
from typing import Any

import numpy as np

from baselines.agents.layers import SHARPNESS, TINY, Array, Arrays, layer
from baselines.agents.picker_kernel import (
    LEAST_RATIO,
    LEAST_TRAINED_COST,
    NEGLIGIBLE_COST,
    Desk,
    choose,
    new_desk,
)
from baselines.algorithms.greedy.search import Search
from baselines.algorithms.greedy.steps import pick, refresh_all_gains, restart
from baselines.algorithms.runs import Run, Selection, limit_of
from baselines.policies.base import AgentPolicy
from baselines.policies.records import Learner, Network
from satenv import Problem
from satenv.engine import show_progress, show_tasks
from satenv.jit import F1, Pinned, kernel
from satenv.tasks import Oracle, worst

_RULED_OUT = -1e4  # the logit of an action that the screening forbids


def _budget_left(xp: Any, observation: Arrays) -> tuple[Array, Array, Array]:
    """Whether there is a budget (B, 1), what is left (B, 1), and who can be taken (B, N)."""
    room = observation["room"]
    budgeted = xp.ones_like(room) * (room < 1)
    left = room / (1 - room + 1e-4 * (1 - budgeted))  # in units of the dearest cost
    fits = observation["cost"] <= left * (1 + 1e-5)
    return budgeted, left, observation["available"] * (1 - observation["selected"]) * fits


def _needed_gains(xp: Any, observation: Arrays) -> Array:
    """(B, N): the gains in tasks that are below the threshold, or below any that cannot rise."""
    utility = observation["utility"]
    budgeted, _, allowed = _budget_left(xp, observation)
    gain = observation["gain"].reshape(len(utility), utility.shape[1], -1) * allowed[:, None]
    lowest = xp.amin(utility, axis=1, keepdims=True)
    reach = xp.where(xp.amax(gain, axis=2) > TINY, utility + 1, utility)
    rise = xp.amin(reach, axis=1, keepdims=True) - lowest
    rise = xp.where(budgeted > 0, rise, observation["remaining"])
    return xp.minimum(gain, xp.clip(lowest - utility + rise, 0, 2)[:, :, None]).sum(axis=1)


def _picker_inputs(xp: Any, observation: Arrays, least_picks: int) -> tuple[Array, Array, Array]:
    """Satellites' features (B, N, 6), which of them can be taken (B, N), and globals (B, 4).

    `least_picks` is the fewest picks that are taken to fit, which rounding can otherwise make 0.
    """
    cost, utility = observation["cost"], observation["utility"]
    budgeted, left, allowed = _budget_left(xp, observation)
    gain = observation["gain"].reshape(len(cost), utility.shape[1], -1) * allowed[:, None]
    cheapest = xp.clip(xp.amin(cost + 1 - allowed, axis=1, keepdims=True), 1e-3, 1)

    # A task's gain counts up to the threshold, or up to what the weakest task could still reach.
    lowest = xp.amin(utility, axis=1, keepdims=True)
    picks = xp.clip(xp.floor(left / cheapest), least_picks, None)
    reach = utility + picks * xp.amax(gain, axis=2)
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
    return xp.stack(features, axis=2), allowed, xp.concatenate(overall, axis=1)


def _outputs(
    xp: Any, weights: Arrays, inputs: tuple[Array, Array, Array], candidates: Array
) -> Array:
    """(B, N + 2): a logit for each satellite, one for committing, and the value."""
    features, allowed, overall = inputs
    hidden = xp.tanh(layer(weights, "satellite", features))
    attention = (allowed * (features[:, :, 0] ** 2 + 1e-3))[:, None]  # on those with much to give
    pooled = (attention @ hidden)[:, 0] / (attention.sum(axis=2) + TINY)
    context = xp.tanh(layer(weights, "context", xp.concatenate([pooled, overall], axis=1)))
    mixed = xp.tanh(layer(weights, "mix", hidden) + layer(weights, "broadcast", context)[:, None])
    scores = (layer(weights, "score", mixed) + layer(weights, "direct", features))[:, :, 0]
    favourite = xp.amax(scores * candidates - 10 * (1 - candidates), axis=1, keepdims=True)
    commit = favourite + layer(weights, "commit", overall)  # relative, so it carries to any fleet
    logits = SHARPNESS * xp.concatenate([scores, commit], axis=1)
    return xp.concatenate([logits, layer(weights, "value", context)], axis=1)


def _pick_unscreened(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    inputs = _picker_inputs(xp, observation, least_picks=0)
    return _outputs(xp, weights, inputs, candidates=inputs[1])


def _pick(xp: Any, weights: Arrays, observation: Arrays) -> Array:
    """As `_outputs`, after the screening. Free satellites are ranked by gain per cost."""
    cost, needed = observation["cost"], _needed_gains(xp, observation)
    helps, is_free = needed > TINY, cost <= NEGLIGIBLE_COST
    with_costs = {**observation, "available": observation["available"] * ~is_free}
    inputs = _picker_inputs(xp, with_costs, least_picks=1)
    features, allowed, _ = inputs
    ratios = helps * features[:, :, 0] / xp.clip(cost, NEGLIGIBLE_COST, None)
    cheap_helps = (helps & (cost < LEAST_TRAINED_COST)).sum(axis=1, keepdims=True) > 0
    least = xp.where(cheap_helps, LEAST_RATIO * xp.amax(ratios, axis=1, keepdims=True), 0.0)
    is_fair = helps & ~is_free & (ratios >= least)
    outputs = _outputs(xp, weights, inputs, candidates=allowed * is_fair)
    scores, commit, value = outputs[:, :-2], outputs[:, -2:-1], outputs[:, -1:]

    free_helps = (helps & is_free).sum(axis=1, keepdims=True) > 0
    free_scores = xp.log(xp.clip(needed, TINY, None) / xp.clip(cost, TINY, None))
    free_scores = xp.where(helps & is_free, free_scores, _RULED_OUT)
    scores = xp.where(free_helps, free_scores, xp.where(is_fair, scores, _RULED_OUT))
    commit = xp.where(free_helps, _RULED_OUT, commit)
    return xp.concatenate([scores, commit, value], axis=1)


class Picker(AgentPolicy):
    """An agent that picks every satellite itself, always its likeliest choice.

    It plays out sequential mode on the problem, so it can serve any action mode.
    """

    screens = True

    def attach(self, env: Any) -> None:
        super().attach(env)
        self._desk: Pinned[Desk] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_desk": None}

    def select(self, problem: Problem, observation: dict[str, Any]) -> Selection:
        run = self.run(problem)
        ceilings = self._ceilings(run, problem)
        if self._desk is None:
            sizes = len(problem.costs), len(ceilings)
            self._desk = Pinned(new_desk(self.agent.weights, *sizes, screens=self.screens))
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
    desk: Desk,
    ceilings: F1,
    goal: tuple[float, float, float, float],
) -> None:
    """Show the desk what sequential mode would, before each pick."""
    (budget, limit, threshold, dearest), choice = goal, 0
    restart(oracle, search)
    while choice >= 0:
        refresh_all_gains(oracle, search, limit)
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
    "picker-2",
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
FIRST_PICKER = PICKER._replace(name="picker-1", forward=_pick_unscreened, policy=_UnscreenedPicker)
LEARNERS = PICKING, PICKING._replace(name=FIRST_PICKER.name, network=FIRST_PICKER)
