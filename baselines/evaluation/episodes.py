"""The record of one policy on one seeded episode."""

import json
import math
import threading
from statistics import fmean
from typing import Any, NotRequired, TypedDict

import numpy as np

from baselines.bounds.episodes import episode_bound
from baselines.evaluation.players import Entry, Player, new_env, no_input_warnings
from baselines.policies.records import record_of
from satenv.scenario import jsonable
from satenv.tolerances import spendable

EPISODE_BOUNDS = ("expected", "hindsight")
_KEPT_PLAYERS = 2


class EpisodeRecord(TypedDict):
    """What a worker returns, and a journal saves. Journals of earlier releases lack some keys."""

    figures: dict[str, Any]  # which the seed fixes; an item of `Results.episodes`
    curve: list[float]  # the score at each step
    decision_s: float
    kind: str
    theorem: NotRequired[bool]  # whether the policy has one
    copied: NotRequired[bool]  # whether the policy copied its environment


class _ThreadCache(threading.local):
    def __init__(self) -> None:
        self.players: dict[str, Player] = {}  # by the entry's token, the oldest first
        self.bounds: dict[str, dict[str, float]] = {}


_cache = _ThreadCache()


def run_episode(entry: Entry, seed: int) -> EpisodeRecord:
    with no_input_warnings():
        player = _warm_player(entry)
    if not entry.scenario.selects:
        return _run_agile_episode(entry, player, seed)
    evaluations_before = player.policy.evaluations
    series: dict[str, list[Any]] = {name: [] for name in player.world.info_names}
    total = seconds = 0.0
    running_totals = []
    for interval in filter(None, player.play(seed)):
        total += interval.reward
        seconds += interval.seconds
        running_totals.append(total)
        for name, values in series.items():
            values.append(interval.info[name])

    horizon = entry.scenario.horizon
    score = entry.scenario.score
    figures = {"policy": entry.name, "seed": seed, "return": total, "objective": score.label}
    figures |= {name: np.mean(values, axis=0).tolist() for name, values in series.items()}
    figures |= spending(math.fsum(series["cost"]), player.world.scenario.total_budget)
    if entry.run is not None:
        figures["run"] = entry.run
    if evaluations_before is not None:
        figures["evaluations"] = (player.policy.evaluations - evaluations_before) / horizon
    if player.checker:
        figures["bound"] = player.checker.totals()
        if record_of(entry.scenario).episode_bound:
            figures["episode_bound"] = _cached_bounds(entry, seed)
    return EpisodeRecord(
        figures=figures,
        curve=running_totals if score.name == "return" else series[score.name],
        decision_s=seconds / horizon,
        kind=player.policy.kind,
        theorem=getattr(player.policy, "has_theorem", False),
        copied=player.guard.copied,
    )


def _run_agile_episode(entry: Entry, player: Player, seed: int) -> EpisodeRecord:
    """Its `cost` and `value` are means over the decisions, and its curve has a point a minute."""
    scenario = entry.scenario
    decisions = list(filter(None, player.play(seed)))
    rewards = [decision.reward for decision in decisions]
    costs = [decision.info["cost"] for decision in decisions]
    minutes = [math.ceil(decision.info["ends_s"] / scenario.step_s) - 1 for decision in decisions]
    by_minute = np.bincount(np.clip(minutes, 0, scenario.horizon - 1), rewards, scenario.horizon)
    figures: dict[str, Any] = {
        "policy": entry.name,
        "seed": seed,
        "return": sum(rewards),
        "objective": scenario.score.label,
        "cost": fmean(costs),
        "value": fmean(rewards),
        "feasible": 1.0,  # no action can break a rule
        "decisions": len(decisions),
        "images": len(player.world.schedule),
        **spending(math.fsum(costs), scenario.total_budget),
    }
    if entry.run is not None:
        figures["run"] = entry.run
    if entry.check is not None:
        figures["episode_bound"] = _cached_bounds(entry, seed)
    return EpisodeRecord(
        figures=figures,
        curve=by_minute.cumsum().tolist(),
        decision_s=fmean(decision.seconds for decision in decisions),
        kind=player.policy.kind,
        theorem=False,
        copied=player.guard.copied,
    )


def spending(total_cost: float, total_budget: float | None) -> dict[str, float]:
    """What the engine forgives as rounding is no overspend."""
    if total_budget is None or total_cost <= spendable(total_budget):
        return {"total_cost": total_cost, "overspend": 0.0}
    return {"total_cost": total_cost, "overspend": total_cost - total_budget}


def with_spending(record: EpisodeRecord, entry: Entry) -> EpisodeRecord:
    """Journals from before 0.4.0 have only the mean cost of a step."""
    figures = record["figures"]
    if "total_cost" not in figures:
        figures |= spending(figures["cost"] * entry.scenario.horizon, entry.scenario.total_budget)
    return record


def clear_thread_cache() -> None:
    _cache.players.clear()
    _cache.bounds.clear()


def _warm_player(entry: Entry) -> Player:
    """This thread's player for an entry. It has made a decision, so no loading gets timed."""
    players = _cache.players
    if entry.token not in players:
        while len(players) >= _KEPT_PLAYERS:
            oldest = next(iter(players))
            del players[oldest]
        player = Player(entry)
        next(filter(None, player.play(0)))
        players[entry.token] = player
    return players[entry.token]


def _cached_bounds(entry: Entry, seed: int) -> dict[str, float]:
    """Kept by this thread for all policies, since a seed fixes the world whatever the actions."""
    edit_times = [path.stat().st_mtime_ns for path in entry.scenario.files()]
    key = json.dumps([jsonable(entry.keywords), edit_times, seed])
    if key not in _cache.bounds:
        _cache.bounds[key] = _episode_bounds(entry, seed)
    return dict(_cache.bounds[key])


def _episode_bounds(entry: Entry, seed: int) -> dict[str, float]:
    keywords: dict[str, Any] = {**entry.keywords, "render_mode": None}
    with no_input_warnings():
        env = new_env(entry.scenario, keywords)
        env.reset(seed=seed)
    record = record_of(entry.scenario)
    kinds = [kind for kind in EPISODE_BOUNDS if kind in record.bound_kinds]
    if kinds and record.kinds_agree:
        return dict.fromkeys(kinds, episode_bound(env, kinds[0]))
    return {kind: episode_bound(env, kind) for kind in kinds}
