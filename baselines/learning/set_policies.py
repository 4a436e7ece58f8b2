"""The set networks as Stable-Baselines3 policies. Saved zips name these classes here."""

from __future__ import annotations

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule

from baselines.agents.files import networks
from baselines.agents.picker import FIRST_PICKER, PICKER
from baselines.tasks.batteries.wrapper import PRICE_SPACE
from satenv import InputError

_HEAD_GAIN = 0.01  # of the orthogonal start of an output layer; the other layers have 1
_PRICER_LOG_STD = -1.8  # at the start of training


class SetExtractor(BaseFeaturesExtractor):
    """Runs a whole set network. Its "features" are the action's parameters and the value."""

    def __init__(self, observation_space: spaces.Space[Any], network: str) -> None:
        super().__init__(observation_space, features_dim=1)
        self.network = network
        architecture = networks()[network]
        self.weights = torch.nn.ParameterDict()
        for name, shape in architecture.shapes().items():
            self.weights[name] = torch.nn.Parameter(torch.zeros(shape))
            if len(shape) == 2:
                gain = _HEAD_GAIN if name in architecture.heads else 1.0
                torch.nn.init.orthogonal_(self.weights[name], gain)

    def forward(self, observations: dict[str, torch.Tensor]) -> torch.Tensor:
        return networks()[self.network].forward(torch, dict(self.weights.items()), observations)


class PickerExtractor(SetExtractor):
    """Saves the number of its network with the weights, since a zip does not name the network.

    Weights that come without a number are those of "picker-1".
    """

    number: torch.Tensor

    def __init__(self, observation_space: spaces.Space[Any], network: str) -> None:
        super().__init__(observation_space, network)
        self.register_buffer("number", torch.tensor(float(network.removeprefix("picker-"))))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        state_dict.setdefault(f"{prefix}number", torch.tensor(1.0))
        super()._load_from_state_dict(state_dict, prefix, *args)
        self.network = f"picker-{round(self.number.item())}"


class _Columns(torch.nn.Module):
    def __init__(self, columns: slice) -> None:
        super().__init__()
        self.columns = columns

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features[:, self.columns]


def _options(
    network: str, options: dict[str, Any], extractor: type[SetExtractor] = SetExtractor
) -> dict[str, Any]:
    """A policy's options, with the set network as its extractor and no other layers."""
    return options | {
        "features_extractor_class": extractor,
        "features_extractor_kwargs": {"network": network},
        "net_arch": [],
        "ortho_init": False,
    }


def _bypass_heads(policy: Any, lr_schedule: Schedule) -> None:
    """Replace the linear heads, whose size would depend on N, by plain slices of the output."""
    policy.action_net = _Columns(slice(-1))
    policy.value_net = _Columns(slice(-1, None))
    policy.optimizer = policy.optimizer_class(
        policy.parameters(), lr=lr_schedule(1), **policy.optimizer_kwargs
    )


class SetPickerPolicy(MaskableActorCriticPolicy):
    """A network for MaskablePPO that picks the satellites one at a time, on any constellation.

    One small network scores each satellite from its gain, its cost and a summary of the fleet.

    Args:
        observation_space: Stable-Baselines3 passes this and the other arguments.
        action_space: That of `action_mode="sequential"`.
        lr_schedule: The learning rate's schedule.
        network: The name of the network. A loaded model keeps the one that it was saved with.
        **options: The model's `policy_kwargs`.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> from baselines.learning import SB3VecEnv, SetPickerPolicy
        >>> envs = SB3VecEnv("SatSelect-v0", 4, action_mode="sequential")
        >>> MaskablePPO(SetPickerPolicy, envs, n_steps=16, gamma=0.5).learn(64).num_timesteps
        64
    """

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Schedule,
        network: str = PICKER.name,
        **options: Any,
    ) -> None:
        if not isinstance(action_space, spaces.Discrete):
            raise InputError('SetPickerPolicy needs an environment with action_mode="sequential".')
        if network not in (PICKER.name, FIRST_PICKER.name):
            raise InputError(f"{network!r} is no picker's network. Use {PICKER.name!r}.")
        options = _options(network, options, PickerExtractor)
        super().__init__(observation_space, action_space, lr_schedule, **options)
        _bypass_heads(self, lr_schedule)


class SetPointerPolicy(MaskableActorCriticPolicy):
    """A pooled network for MaskablePPO on `SatSelectAgile-v0`, which decides alone.

    One small network scores each opportunity, beside the mean and the maximum over all of them. So
    it does not depend on their order, and learns from far fewer samples than a flat network.

    Args:
        observation_space: Stable-Baselines3 passes this and the other arguments.
        action_space: That of the environment.
        lr_schedule: The learning rate's schedule.
        **options: The model's `policy_kwargs`.

    Example:
        >>> import gymnasium as gym
        >>> from sb3_contrib import MaskablePPO
        >>> from baselines.learning import SetPointerPolicy, TimeDiscount
        >>> model = MaskablePPO(SetPointerPolicy, gym.make("SatSelectAgile-v0"), n_steps=64)
        >>> model.learn(64, callback=TimeDiscount(50)).num_timesteps
        64
    """

    def __init__(
        self, observation_space: Any, action_space: Any, lr_schedule: Schedule, **options: Any
    ) -> None:
        if "opportunities" not in getattr(observation_space, "spaces", ()):
            raise InputError("SetPointerPolicy needs the observation of SatSelectAgile-v0.")
        super().__init__(
            observation_space, action_space, lr_schedule, **_options("pointer-1", options)
        )
        _bypass_heads(self, lr_schedule)


class SetPricerPolicy(ActorCriticPolicy):
    """A network for PPO that sets the prices and weights of `GreedyPrices`, on any constellation.

    Args:
        observation_space: Stable-Baselines3 passes this and the other arguments.
        action_space: That of `GreedyPrices`.
        lr_schedule: The learning rate's schedule.
        **options: The model's `policy_kwargs`.

    Example:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> from baselines.learning import GreedyPrices, SetPricerPolicy
        >>> env = GreedyPrices(gym.make("SatSelectOps-v0"))
        >>> PPO(SetPricerPolicy, env, n_steps=64).learn(64).num_timesteps
        64
    """

    def __init__(
        self, observation_space: Any, action_space: Any, lr_schedule: Schedule, **options: Any
    ) -> None:
        if action_space != PRICE_SPACE:
            raise InputError("SetPricerPolicy needs an environment wrapped in GreedyPrices.")
        options.setdefault("log_std_init", _PRICER_LOG_STD)
        super().__init__(
            observation_space, action_space, lr_schedule, **_options("pricer-1", options)
        )
        _bypass_heads(self, lr_schedule)


class SetPolicy(ActorCriticPolicy):
    """For PPO with the network of any task, which `policy_kwargs` names as `network`."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Schedule,
        network: str = "recorder-1",
        **options: Any,
    ) -> None:
        super().__init__(observation_space, action_space, lr_schedule, **_options(network, options))
        _bypass_heads(self, lr_schedule)


RecorderPolicy = SetPolicy  # as zips of 0.2.0 name it
