"""Wrappers that change an agent's view, over a meter that keeps the bare environment's score."""

from collections.abc import Sequence
from typing import Any, SupportsFloat

import gymnasium

from baselines.external.imports import ImportPath, has_import_form
from baselines.policies.views import read
from satenv import InputError, interval_ended

Step = tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]

_MOST_IDLE_STEPS = 10_000  # of the outermost wrapper in a row, with none of the environment


def checked_wrappers(wrappers: Any) -> tuple[Any, ...]:
    """Each as a callable, or as an `ImportPath` to one."""
    if not isinstance(wrappers, list | tuple):
        wrappers = [wrappers] if wrappers else []
    checked = []
    for wrapper in wrappers:
        if isinstance(wrapper, str) and has_import_form(wrapper):
            wrapper = ImportPath.of(wrapper)
        if not callable(_loaded(wrapper)):
            raise InputError(
                f"{wrapper!r:.80} is no wrapper. Give a class or function from an environment to "
                "an environment, or its name, such as gymnasium.wrappers:FlattenObservation."
            )
        checked.append(wrapper)
    return tuple(checked)


def _loaded(wrapper: Any) -> Any:
    return wrapper.load() if isinstance(wrapper, ImportPath) else wrapper


def wrapper_name(wrapper: Any) -> str:
    if isinstance(wrapper, str):
        return str(wrapper)
    named = wrapper if hasattr(wrapper, "__qualname__") else type(wrapper)
    return f"{named.__module__}:{named.__qualname__}"


class Meter(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Lies beneath the wrappers, and holds them to one whole episode of one seed."""

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        super().__init__(env)
        self.prepare(None)

    def prepare(self, seed: int | None) -> None:
        """The next reset begins this seed's episode, whatever seed it is given."""
        self._seed = seed
        self.underway = False
        self.ended = False
        self.intervals: list[tuple[float, dict[str, Any]]] = []  # the reward and the info
        self.steps = 0
        self._reward = 0.0  # of the interval so far

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        read(self, "guard")[0].refuse_move("reset")
        if self.ended:
            return self._last_step[0], {}
        if self.underway:
            raise InputError(
                "The environment was reset in the middle of a scored episode. Leave out the "
                "wrapper that does so, such as Autoreset over a time limit."
            )
        self.intervals = []
        self._reward = 0.0
        return self.env.reset(seed=seed if self._seed is None else self._seed, options=options)

    def step(self, action: Any) -> Step:
        if not self.ended:
            self._last_step: Step = self.env.step(action)
            _, reward, terminated, truncated, info = self._last_step
            self.steps += 1
            self._reward += float(reward)
            self.ended = self._seed is not None and (terminated or truncated)
            if interval_ended(info):
                self.intervals.append((self._reward, dict(info)))
                self._reward = 0.0
        return self._last_step


class AgentView(gymnasium.Wrapper[Any, Any, Any, Any]):
    """The wrappers over a meter. Each episode gets new ones, so none remembers another."""

    def __init__(self, world: gymnasium.Env[Any, Any], wrappers: Sequence[Any]) -> None:
        self.meter = Meter(world)
        self._makers = [(wrapper_name(wrapper), _loaded(wrapper)) for wrapper in wrappers]
        self._idle_steps = 0
        super().__init__(self._wrapped())

    def prepare(self, seed: int) -> None:
        self.meter.prepare(None)
        self.env = self._wrapped()
        self.meter.prepare(seed)

    def step(self, action: Any) -> Step:
        steps_before = self.meter.steps
        self.meter.underway = True
        result = self.env.step(action)
        self._idle_steps = self._idle_steps + 1 if self.meter.steps == steps_before else 0
        if self._idle_steps > _MOST_IDLE_STEPS:
            raise InputError("The wrappers have stopped stepping. Make each call self.env.step.")
        return result

    def _wrapped(self) -> gymnasium.Env[Any, Any]:
        env: gymnasium.Env[Any, Any] = self.meter
        for name, make in self._makers:
            try:
                env = make(env)
            except Exception as error:  # a user's wrapper may raise anything
                raise InputError(
                    f"The wrapper {name} raised {type(error).__name__} ({error}). It is given the "
                    "environment alone, so give any other arguments in a function of your own."
                ) from error
            if getattr(env, "unwrapped", None) is not self.meter.unwrapped:
                raise InputError(
                    f"The wrapper {name} gave {env!r:.80}. Return a gymnasium.Wrapper of the "
                    "environment that it is given."
                )
        return env
