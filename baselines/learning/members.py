"""One environment of a native batch, as `get_attr`, `set_attr` and `env_method` reach it."""

from collections.abc import Callable
from typing import Any

from gymnasium import Space
from gymnasium.envs.registration import EnvSpec

from satenv import InputError
from satenv.jit import B1
from satenv.vector import SatSelectVectorEnv


class Member:
    """It stands where `DummyVecEnv` has a wrapper: what it lacks is read from its world's view."""

    def __init__(
        self,
        native: SatSelectVectorEnv,
        world: int,
        spec: EnvSpec,
        observation_space: Space[Any],
        action_space: Space[Any],
    ) -> None:
        self._native = native
        self._world = world
        self._user_attributes: dict[str, Any] = {}
        self.spec = spec
        self.observation_space = observation_space
        self.action_space = action_space
        self.metadata = native.metadata
        self.render_mode = native.render_mode
        self.unwrapped = native.views[world]
        self.action_masks: Callable[[], B1] = self.unwrapped.action_masks

    def render(self) -> Any:
        return self._native.render_one(self._world)

    def get_wrapper_attr(self, name: str) -> Any:
        if name in self._user_attributes:
            return self._user_attributes[name]
        return getattr(self if hasattr(self, name) else self.unwrapped, name)

    def has_wrapper_attr(self, name: str) -> bool:
        return name in self._user_attributes or hasattr(self, name) or hasattr(self.unwrapped, name)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        self._native.refuse_fixed_attribute(name)
        if name in self._native.scenario.all_variable_keywords:
            setattr(self.unwrapped, name, value)
            return True
        if hasattr(self, name):
            raise InputError(f"{name} cannot be set on a running environment. Choose another name.")
        if force or name in self._user_attributes:
            self._user_attributes[name] = value
        return name in self._user_attributes
