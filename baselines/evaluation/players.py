"""A policy in an environment that fits it, and the loop that plays an episode."""

import contextlib
import itertools
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import gymnasium

from baselines.bounds.check import BoundCheck
from baselines.evaluation.policy_names import is_import_path, is_users_code, make_policy, users_code
from baselines.evaluation.wrapping import AgentView
from baselines.external.models import Foreign, adopted, keywords_for
from baselines.external.seeding import Draws
from baselines.external.spaces import MODES, Misfit
from baselines.policies.base import Policy
from satenv import InputError, InputWarning, interval_ended
from satenv.agile import SatSelectAgileEnv
from satenv.env import SatSelectEnv
from satenv.scenario import Scenario


@dataclass(frozen=True)
class Entry:
    """A policy in a scenario: all that a worker needs to run its episodes."""

    name: str
    policy: Any  # a name, a path, an object with `predict`, or a function from env to one
    scenario: Scenario
    keywords: dict[str, Any]  # of the scenario, with absolute paths
    check: dict[str, Any] | None = None  # arguments of `BoundCheck`
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # identifies it in any process
    wrappers: tuple[Any, ...] = ()  # of the agent's view, innermost first
    fair: bool = False  # whether the policy is kept from copies and the truth, as in a suite
    run: int | None = None  # its number among the training runs that have this name


class Interval(NamedTuple):
    """One completed interval, or on the agile id one decision."""

    reward: float
    seconds: float  # spent in `predict`
    info: dict[str, Any]


class Player:
    """A policy with an environment of its own, in the action mode and view that it needs.

    Attributes:
        world: The bare environment.
        env: What is stepped: `world` under the bound check and all wrappers.
        policy: The object whose `predict` acts on `env`.
        checker: The `BoundCheck`, if the entry asks for one.
    """

    def __init__(self, entry: Entry, render_mode: str | None = None) -> None:
        self._runs_users_code = _runs_users_code(entry)
        self._scenario = entry.scenario
        had_torch = "torch" in sys.modules
        self._build_seeded(entry, render_mode)
        imported_torch = not had_torch and "torch" in sys.modules
        is_name_or_file = isinstance(entry.policy, str) and not is_import_path(entry.policy)
        if imported_torch and not is_name_or_file:  # it drew from torch before that was seeded
            self._build_seeded(entry, render_mode)
        self.guard = self.world.guard
        self.guard.fair = entry.fair

    def _seeding(self, seed: int, holder: Any) -> Callable[[], AbstractContextManager[None]]:
        """Gives the blocks in which a user's code draws from a seed, and disturbs nothing."""
        return Draws(seed, holder).in_use if self._runs_users_code else contextlib.nullcontext

    def _build_seeded(self, entry: Entry, render_mode: str | None) -> None:
        seeded = self._seeding(0, entry.policy)
        with seeded():
            self._build(entry, render_mode)

    def _build(self, entry: Entry, render_mode: str | None) -> None:
        source = entry.policy.model if isinstance(entry.policy, Foreign) else entry.policy
        if isinstance(source, str) and is_users_code(source):
            source = users_code(source)
        wrappers = () if isinstance(source, str | Policy) else entry.wrappers
        requested = entry.keywords | {"render_mode": render_mode}
        keywords = self._build_to_fit(source, requested, wrappers)
        if self.policy.overspends:
            with no_input_warnings():
                self._build_env_and_policy(source, keywords | {"over_budget": "allow"}, wrappers)
        self.checker = None
        if entry.check is not None and entry.scenario.selects:
            self.checker = BoundCheck(self.world, self.policy, **entry.check)
        self.env = self._put_under_wrappers(self.checker or self.world)

    def _put_under_wrappers(self, checked: gymnasium.Env[Any, Any]) -> gymnasium.Env[Any, Any]:
        """Put the world, with its check, beneath the policy's wrappers. Return the outermost."""
        if self._view is not None:
            self._view.meter.env = checked
        elif self.policy.env is not self.world:
            self.policy.env.env = checked
        else:
            return checked
        return self.policy.env

    def _build_to_fit(
        self, source: Any, requested: dict[str, Any], wrappers: tuple[Any, ...]
    ) -> dict[str, Any]:
        """Build under the first keywords that fit the policy's spaces, and return them."""
        if not self._scenario.selects:  # it has one action mode and one observation
            self._build_env_and_policy(source, requested, wrappers)
            return requested
        first = requested | keywords_for(source)
        try:
            self._build_env_and_policy(source, first, wrappers)
            return first
        except Misfit as error:
            misfit = error

        # A function that makes a model shows the model's spaces only once it has been called.
        called_for = requested | keywords_for(misfit.model)
        candidates = [called_for]
        if wrappers:  # which may hide the action mode and the observation
            candidates += _with_each_interface(called_for, requested["action_mode"])
        tried = [_interface(first)]
        for keywords in candidates:
            if _interface(keywords) in tried:
                continue
            tried.append(_interface(keywords))
            try:
                with no_input_warnings():
                    self._build_env_and_policy(source, keywords, wrappers)
                return keywords
            except InputError as error:
                if keywords is called_for and isinstance(error, Misfit):
                    misfit = error
        raise misfit

    def _build_env_and_policy(
        self, source: Any, keywords: dict[str, Any], wrappers: tuple[Any, ...]
    ) -> None:
        self.world = new_env(self._scenario, keywords)
        self.world.guard.scored = True
        self._view = AgentView(self.world, wrappers) if wrappers else None
        build = make_policy if isinstance(source, str) else adopted
        self.policy = build(source, self._view or self.world)
        if self._view and isinstance(self.policy, Policy):  # which reads the environment itself
            self._view = None
            self.policy = adopted(source, self.world)

    def play(self, seed: int) -> Iterator[Interval | None]:
        """Yield None before each decision, then its interval."""
        self.guard.copied = False
        if self._view is None:
            yield from self._play_unwrapped(seed)
        else:
            yield from self._play_wrapped(self._view, seed)

    def _play_unwrapped(self, seed: int) -> Iterator[Interval | None]:
        seeded = self._seeding(seed, self.policy)
        with seeded():
            self.policy.reseed(seed)
            observation, _ = self.env.reset(seed=seed)
        state = None
        is_first = True
        ended = False
        while not ended:
            yield None
            total = seconds = 0.0
            info: dict[str, Any] = {}
            with seeded():
                while not interval_ended(info):
                    action, state, taken_s = self._decide(observation, state, is_first)
                    seconds += taken_s
                    observation, reward, terminated, truncated, info = self.env.step(action)
                    total += float(reward)
                    is_first = False
                    ended = terminated or truncated
            yield Interval(total, seconds, info)

    def _play_wrapped(self, view: AgentView, seed: int) -> Iterator[Interval | None]:
        """The meter says what was earned and when the episode ends, whatever the wrappers say."""
        seeded_for_wrappers = self._seeding(seed, None)
        with seeded_for_wrappers():
            view.prepare(seed)
        seeded = self._seeding(seed, self.policy)
        with seeded():
            self.policy.reseed(seed)
            observation, _ = self.env.reset(seed=seed)
        meter = view.meter
        state = None
        is_first = True
        while meter.intervals or not meter.ended:
            yield None
            seconds = 0.0
            with seeded():
                while not meter.intervals:
                    action, state, taken_s = self._decide(observation, state, is_first)
                    seconds += taken_s
                    observation = self.env.step(action)[0]
                    is_first = False
            reward, info = meter.intervals.pop(0)
            yield Interval(reward, seconds, info)

    def _decide(self, observation: Any, state: Any, is_first: bool) -> tuple[Any, Any, float]:
        """The action, the policy's state, and the seconds that it took."""
        with self.guard:
            start = time.perf_counter()
            action, state = self.policy.predict(observation, state, is_first, deterministic=True)
            return action, state, time.perf_counter() - start


def new_env(scenario: Scenario, keywords: dict[str, Any] | None = None) -> Any:
    """A bare environment of the class that a scenario needs, by default with its keywords."""
    env_class = SatSelectEnv if scenario.selects else SatSelectAgileEnv
    return env_class(**scenario.keywords() if keywords is None else keywords)


def no_input_warnings() -> AbstractContextManager[None]:
    """For building an environment again, whose warnings the user gets from another build."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def is_built_in(policy: Any) -> bool:
    """Whether a policy is the name of one of ours, or the path of one of our agents."""
    return isinstance(policy, str) and not is_users_code(policy)


def _runs_users_code(entry: Entry) -> bool:
    """If not, nothing draws from any generator but ours."""
    return not is_built_in(entry.policy) or any(map(callable, entry.keywords.values()))


def _interface(keywords: dict[str, Any]) -> tuple[str, str]:
    return keywords["action_mode"], keywords["observation"]


def _with_each_interface(keywords: dict[str, Any], requested_mode: str) -> list[dict[str, Any]]:
    """The keywords with each action mode and observation in turn, the likeliest first."""
    modes = [keywords["action_mode"], requested_mode, *MODES.values()]
    observations = [keywords["observation"], "sets"]
    return [
        keywords | {"action_mode": mode, "observation": observation}
        for mode, observation in itertools.product(modes, observations)
    ]
