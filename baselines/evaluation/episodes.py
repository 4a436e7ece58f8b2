"""One policy on one seeded episode."""

import contextlib
import itertools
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
from baselines.bounds.episodes import episode_bound
from baselines.evaluation.policy_names import is_import_path, is_users_code, make_policy, users_code
from baselines.evaluation.wrapping import AgentView
from baselines.external.models import Foreign, adopted, keywords_for
from baselines.external.seeding import Draws
from baselines.external.spaces import MODES, Misfit
from baselines.policies.base import Policy
from baselines.policies.records import record_of
from satenv import InputError, InputWarning, interval_ended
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
    wrappers: tuple[Any, ...] = ()  # of the agent's view, innermost first
    fair: bool = False  # whether the policy is kept from copies and the truth, as in a suite


class Interval(NamedTuple):
    """One completed interval."""

    reward: float
    seconds: float  # spent in `predict`
    info: dict[str, Any]


class Player:
    """A policy with an environment of its own, in the action mode and view that it needs."""

    def __init__(self, entry: Entry, render_mode: str | None = None) -> None:
        self._ours = _is_all_built_in(entry)
        had_torch = "torch" in sys.modules
        with self._turns(0, entry.policy)():
            self._build(entry, render_mode)
        is_loaded = isinstance(entry.policy, str) and not is_import_path(entry.policy)
        if not had_torch and "torch" in sys.modules and not is_loaded:
            with self._turns(0, entry.policy)():  # again, now that torch can be seeded
                self._build(entry, render_mode)
        self.guard = self.world.guard
        self.guard.fair = entry.fair

    def _turns(self, seed: int, holder: Any) -> Callable[[], AbstractContextManager[None]]:
        """Gives the blocks in which a user's code draws from a seed, and disturbs nothing."""
        return contextlib.nullcontext if self._ours else Draws(seed, holder).in_use

    def _build(self, entry: Entry, render_mode: str | None) -> None:
        source = entry.policy.model if isinstance(entry.policy, Foreign) else entry.policy
        keywords: dict[str, Any] = {**entry.keywords, "render_mode": render_mode}
        if isinstance(source, str) and is_users_code(source):
            source = users_code(source)
        wrappers = () if isinstance(source, str | Policy) else entry.wrappers
        keywords = self._fit(source, keywords, wrappers)
        if self.policy.overspends:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # just given
                self._seat(source, keywords | {"over_budget": "allow"}, wrappers)
        self.checker = (
            None if entry.check is None else BoundCheck(self.world, self.policy, **entry.check)
        )
        self.env: gymnasium.Env[Any, Any] = self.checker or self.world
        if self._view is not None:  # the check goes beneath all wrappers
            self._view.meter.env, self.env = self.env, self.policy.env
        elif self.policy.env is not self.world:
            self.policy.env.env, self.env = self.env, self.policy.env

    def _fit(self, source: Any, given: dict[str, Any], wrappers: tuple[Any, ...]) -> dict[str, Any]:
        """Seat the policy under keywords that fit its spaces, and return them."""
        first = given | keywords_for(source)
        try:
            return self._seat(source, first, wrappers)
        except Misfit as misfit:
            cause = misfit
        called_for = given | keywords_for(cause.model)  # a function shows its model only now
        others = [called_for]
        if wrappers:  # which may hide the mode and the observation
            modes = dict.fromkeys(
                [called_for["action_mode"], given["action_mode"], *MODES.values()]
            )
            kinds = dict.fromkeys([called_for["observation"], "sets"])
            for mode, kind in itertools.product(modes, kinds):
                others.append(called_for | {"action_mode": mode, "observation": kind})
        for place, keywords in enumerate(others):
            if any(_is_same_view(keywords, tried) for tried in (first, *others[:place])):
                continue
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):  # just given
                    return self._seat(source, keywords, wrappers)
            except InputError as error:
                if keywords is called_for and isinstance(error, Misfit):
                    cause = error
        raise cause

    def _seat(
        self, source: Any, keywords: dict[str, Any], wrappers: tuple[Any, ...]
    ) -> dict[str, Any]:
        self.world = SatSelectEnv(**keywords)
        self._view = AgentView(self.world, wrappers) if wrappers else None
        build = make_policy if isinstance(source, str) else adopted
        self.policy = build(source, self._view or self.world)
        if self._view and isinstance(self.policy, Policy):  # which reads the environment itself
            self._view, self.policy = None, adopted(source, self.world)
        return keywords

    def play(self, seed: int) -> Iterator[Interval | None]:
        """Yield None before each decision, then its interval."""
        self.guard.copied = False
        if self._view is not None:
            yield from self._play_wrapped(self._view, seed)
            return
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
                while not interval_ended(info):
                    action, state, taken_s = self._decide(observation, state, first)
                    seconds += taken_s
                    observation, reward, terminated, truncated, info = self.env.step(action)
                    total, first, ended = total + float(reward), False, terminated or truncated
            yield Interval(total, seconds, info)

    def _decide(self, observation: Any, state: Any, first: bool) -> tuple[Any, Any, float]:
        """The action, the policy's state, and the seconds that it took."""
        with self.guard:
            start = time.perf_counter()
            action, state = self.policy.predict(observation, state, first, deterministic=True)
            return action, state, time.perf_counter() - start

    def _play_wrapped(self, view: AgentView, seed: int) -> Iterator[Interval | None]:
        """The meter says what was earned and when the episode ends, whatever the wrappers say."""
        with self._turns(seed, None)():
            view.prepare(seed)
        turn, meter = self._turns(seed, self.policy), view.meter
        with turn():
            self.policy.reseed(seed)
            observation, _ = self.env.reset(seed=seed)
        state, first = None, True
        while meter.intervals or not meter.ended:
            yield None
            seconds = 0.0
            with turn():
                while not meter.intervals:
                    action, state, taken_s = self._decide(observation, state, first)
                    seconds += taken_s
                    observation, first = self.env.step(action)[0], False
            reward, info = meter.intervals.pop(0)
            yield Interval(reward, seconds, info)


def is_built_in(policy: Any) -> bool:
    """Whether a policy is the name of one of ours, or the path of one of our agents."""
    return isinstance(policy, str) and not is_users_code(policy)


def _is_all_built_in(entry: Entry) -> bool:
    """Whether none of a user's code runs, so that nothing draws from a generator but ours."""
    return is_built_in(entry.policy) and not any(map(callable, entry.keywords.values()))


def _is_same_view(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one[name] == other[name] for name in ("action_mode", "observation"))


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
        record = record_of(entry.scenario)
        kinds = [kind for kind in EPISODE_BOUNDS if kind in record.bound_kinds]
        bounds = {
            kind: episode_bound(env, kind) for kind in kinds[: 1 if record.kinds_agree else None]
        }
        known[key] = {kind: bounds.get(kind, bounds[kinds[0]]) for kind in kinds}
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
        if record_of(entry.scenario).episode_bound:
            figures["episode_bound"] = _episode_bounds(entry, seed)
    curve = totals if score.name == "return" else series[score.name]
    return {
        "figures": figures,
        "curve": curve,
        "decision_s": seconds / horizon,
        "kind": player.policy.kind,
        "theorem": getattr(player.policy, "has_theorem", False),
        "copied": player.guard.copied,
    }
