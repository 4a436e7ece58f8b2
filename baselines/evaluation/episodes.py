"""One policy on one seeded episode."""

import contextlib
import copy
import json
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from baselines.bounds.check import BoundCheck
from baselines.bounds.episodes import episode_bound, has_episode_bound
from baselines.policies.base import Policy
from baselines.policies.foreign import Foreign, action_mode_of, load_zip
from baselines.policies.names import is_path, make_policy, saved_file
from baselines.policies.randomness import Draws
from satenv import InputError, InputWarning
from satenv.env import SatSelectEnv
from satenv.scenario import Scenario, jsonable

EPISODE_BOUNDS = ("expected", "hindsight")
_KEPT_PLAYERS = 2
_local = threading.local()


@dataclass(frozen=True)
class Entry:
    """A policy in a scenario: all that a worker needs to run its episodes."""

    name: str
    policy: Any  # a name, a path, an object with `predict`, or a function from env to one
    scenario: Scenario
    keywords: dict[str, Any]  # of the scenario, with absolute paths
    check: dict[str, Any] | None = None  # arguments of `BoundCheck`
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class Interval(NamedTuple):
    """One completed interval."""

    reward: float
    seconds: float  # spent in `predict`
    info: dict[str, Any]


class Player:
    """A policy with an environment of its own, in the action mode that it needs."""

    def __init__(self, entry: Entry, render_mode: str | None = None) -> None:
        self._ours = _is_all_built_in(entry)
        had_torch = "torch" in sys.modules
        with self._turns(0, entry.policy)():
            self._build(entry, render_mode)
        if not had_torch and "torch" in sys.modules and not isinstance(entry.policy, str):
            with self._turns(0, entry.policy)():  # again, now that torch can be seeded
                self._build(entry, render_mode)

    def _turns(self, seed: int, holder: Any) -> Callable[[], AbstractContextManager[None]]:
        """Gives the blocks in which a user's code draws from a seed, and disturbs nothing."""
        return contextlib.nullcontext if self._ours else Draws(seed, holder).in_use

    def _build(self, entry: Entry, render_mode: str | None) -> None:
        source = entry.policy.model if isinstance(entry.policy, Foreign) else entry.policy
        keywords: dict[str, Any] = {**entry.keywords, "render_mode": render_mode}
        if isinstance(source, str) and is_path(source) and saved_file(source).suffix == ".zip":
            source = load_zip(saved_file(source))
        keywords["action_mode"] = action_mode_of(source) or keywords["action_mode"]
        self.world = SatSelectEnv(**keywords)
        self.policy = _policy_on(source, self.world)
        if self.policy.overspends:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # just given
                self.world = SatSelectEnv(**keywords | {"over_budget": "allow"})
            self.policy = _policy_on(source, self.world)
        self.checker = (
            None if entry.check is None else BoundCheck(self.world, self.policy, **entry.check)
        )
        self.env: gymnasium.Env[Any, Any] = self.checker or self.world
        if self.policy.env is not self.world:  # the check goes beneath the policy's wrapper
            self.policy.env.env, self.env = self.env, self.policy.env

    def play(self, seed: int) -> Iterator[Interval | None]:
        """Yield None before each decision, then its interval."""
        turn = self._turns(seed, self.policy)
        with turn():
            self.policy.reseed(seed)
            observation, _ = self.env.reset(seed=seed)
        state, first, ended = None, True, False
        while not ended:
            yield None
            total = seconds = 0.0
            info: dict[str, Any] = {}
            with turn():
                while "selected" not in info:
                    start = time.perf_counter()
                    action, state = self.policy.predict(
                        observation, state, first, deterministic=True
                    )
                    seconds += time.perf_counter() - start
                    observation, reward, terminated, truncated, info = self.env.step(action)
                    total, first, ended = total + float(reward), False, terminated or truncated
            yield Interval(total, seconds, info)


def _is_all_built_in(entry: Entry) -> bool:
    """Whether none of a user's code runs, so that nothing draws from a generator but ours."""
    if not isinstance(entry.policy, str) or any(map(callable, entry.keywords.values())):
        return False
    return not is_path(entry.policy) or saved_file(entry.policy).suffix != ".zip"


def _policy_on(source: Any, env: SatSelectEnv) -> Any:
    if isinstance(source, str):
        return make_policy(source, env)
    if isinstance(source, type) or not hasattr(source, "predict"):
        source = source(env) if callable(source) else None
        if not hasattr(source, "predict"):
            raise InputError(
                "A policy is a name, a path, an object with predict(observation), or a function "
                "from an environment to such an object."
            )
    if isinstance(source, Foreign):
        source = source.model
    if not isinstance(source, Policy):
        return Foreign(env, source)
    if source.env is not env:
        source = copy.copy(source)
        source.attach(env)
    return source


def warm_player(entry: Entry) -> Player:
    """This thread's player for an entry. It has made a decision, so no loading gets timed."""
    players = vars(_local).setdefault("players", {})
    if entry.token not in players:
        while len(players) >= _KEPT_PLAYERS:
            del players[next(iter(players))]
        player = Player(entry)
        next(interval for interval in player.play(0) if interval)
        players[entry.token] = player
    return players[entry.token]


def forget_players() -> None:
    vars(_local).clear()


def _episode_bounds(entry: Entry, seed: int) -> dict[str, float]:
    """Kept by this thread for all policies, since a seed fixes the world whatever the actions."""
    edits = [path.stat().st_mtime_ns for path in entry.scenario.files()]
    key = json.dumps([jsonable(entry.keywords), edits, seed])
    known = vars(_local).setdefault("bounds", {})
    if key not in known:
        keywords: dict[str, Any] = {**entry.keywords, "render_mode": None}
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            env = SatSelectEnv(**keywords)
            env.reset(seed=seed)
        known[key] = {kind: episode_bound(env, kind) for kind in EPISODE_BOUNDS}
    return dict(known[key])


def run_episode(entry: Entry, seed: int) -> dict[str, Any]:
    """The episode's `figures`, which a seed fixes, with its `curve` of scores and its timing."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # `evaluate` gave them
        player = warm_player(entry)
    evaluations = player.policy.evaluations
    series: dict[str, list[Any]] = {name: [] for name in player.world.info_names}
    total, seconds, totals = 0.0, 0.0, []
    for interval in filter(None, player.play(seed)):
        total, seconds = total + interval.reward, seconds + interval.seconds
        totals.append(total)
        for name, values in series.items():
            values.append(interval.info[name])

    horizon, score = entry.scenario.horizon, entry.scenario.score
    figures = {"policy": entry.name, "seed": seed, "return": total, "objective": score.label}
    figures |= {name: np.mean(values, axis=0).tolist() for name, values in series.items()}
    if evaluations is not None:
        figures["evaluations"] = (player.policy.evaluations - evaluations) / horizon
    if player.checker:
        figures["bound"] = player.checker.totals()
        if has_episode_bound(entry.scenario):
            figures["episode_bound"] = _episode_bounds(entry, seed)
    curve = totals if score.name == "return" else series[score.name]
    return {
        "figures": figures,
        "curve": curve,
        "decision_s": seconds / horizon,
        "kind": player.policy.kind,
    }
