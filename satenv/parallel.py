"""PettingZoo's parallel environment. `satenv.parallel_env` imports this when it is called."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import ParallelEnv

from satenv.engine.arguments import RefusesKeywords
from satenv.engine.observations import observation_space
from satenv.engine.simulation import Simulation
from satenv.env import SatSelectEnv
from satenv.errors import InputError
from satenv.jit import B1
from satenv.rendering import RENDER_METADATA
from satenv.tasks import preset_of

ByAgent = dict[str, Any]


class SatSelectParallelEnv(RefusesKeywords, ParallelEnv):
    """Each satellite decides whether to sense, and earns the shared reward or its difference.

    `single` is the environment beneath, and `features` names the entries of a local observation.
    """

    how_to_set = "an attribute of env.single"

    def __init__(
        self,
        env_id: str,
        observation: str = "flat",
        action_mode: str = "mask",
        rewards: str = "shared",
        **keywords: Any,
    ) -> None:
        if rewards not in ("shared", "difference"):
            raise InputError(f"rewards={rewards!r:.80}: it should be 'shared' or 'difference'.")
        if action_mode != "mask":
            raise InputError(
                f"action_mode={action_mode!r}: each agent says yes or no, which makes a mask. "
                "Leave action_mode out."
            )
        if observation not in ("flat", "sets"):
            raise InputError(f"observation={observation!r:.80}: it should be 'flat' or 'sets'.")
        if keywords.get("observe_visibility"):
            raise InputError(
                "observe_visibility does not apply to many agents. "
                'Give observation="sets", and state() has edges for who sees what.'
            )
        preset = preset_of(env_id)
        self.single = single = SatSelectEnv(
            preset, observation="sets", action_mode="mask", **keywords
        )
        self.metadata = {**RENDER_METADATA, "name": preset, "is_parallelizable": True}
        self.render_mode = single.render_mode
        self.features = (*single.features["satellites"], *single.features["overall"])
        self.possible_agents = [f"satellite_{j}" for j in range(len(single.constellation))]
        self.agents: list[str] = []
        self.action_spaces: ByAgent = {agent: spaces.Discrete(2) for agent in self.possible_agents}
        self.observation_spaces = {agent: self._local_space() for agent in self.possible_agents}
        self._pays_differences = rewards == "difference"
        self._flat_space = observation_space(single.simulation.mission)
        self._state_is_flat = observation == "flat"
        self.state_space: spaces.Space[Any]
        if self._state_is_flat:
            self.state_space = spaces.flatten_space(self._flat_space)
        else:
            self.state_space = single.observation_space

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        observation, info = self.single.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._observations(observation), self._infos(info)

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if not self.agents:
            raise ResetNeeded("No episode is under way. Call reset() before step().")
        mask = self._mask(actions)
        before = self.single.simulation.fork(0, None) if self._pays_differences else None
        observation, reward, terminated, truncated, info = self.single.step(mask)
        agents = self.agents
        if before is None:
            rewards = dict.fromkeys(agents, reward)
        else:
            differences = _differences(before, info["selected"], reward)
            rewards = dict(zip(agents, differences, strict=True))
            info["shared_reward"] = reward
        if terminated or truncated:
            self.agents = []
        return (
            self._observations(observation),
            rewards,
            dict.fromkeys(agents, terminated),
            dict.fromkeys(agents, truncated),
            self._infos(info),
        )

    def state(self) -> Any:
        """The whole observation: one vector, or with `observation="sets"` the `Dict` of sets."""
        self.single.simulation.world(0)  # raises before the first reset
        if self._state_is_flat:
            return spaces.flatten(self._flat_space, self.single.flat_observation)
        return {name: part.copy() for name, part in self.single.observation.items()}

    def render(self) -> Any:
        return self.single.render()

    def close(self) -> None:
        self.single.close()

    def _local_space(self) -> spaces.Dict:
        return spaces.Dict(
            observation=spaces.Box(-1.0, 1.0, (len(self.features),), np.float32),
            action_mask=spaces.Box(0, 1, (2,), np.int8),
        )

    def _mask(self, actions: Mapping[str, Any]) -> list[Any]:
        if not isinstance(actions, Mapping):
            raise InputError(f"Give a dict of each agent's action, not {actions!r:.80}.")
        if actions.keys() != self.action_spaces.keys():
            unknown = [agent for agent in actions if agent not in self.action_spaces]
            missing = [agent for agent in self.agents if agent not in actions]
            fault = f"{unknown[0]!r} is no agent" if unknown else f"{missing[0]!r} has no action"
            raise InputError(f"{fault}. Give 0 or 1 for each name in env.agents.")
        return [actions[agent] for agent in self.possible_agents]

    def _observations(self, sets: Mapping[str, Any]) -> ByAgent:
        satellites = sets["satellites"]
        rows = np.hstack([satellites, np.tile(sets["overall"], (len(satellites), 1))])
        masks = sets["action_mask"].reshape(-1, 2).astype(np.int8)
        return {
            agent: {"observation": row, "action_mask": mask}
            for agent, row, mask in zip(self.possible_agents, rows, masks, strict=True)
        }

    def _infos(self, info: dict[str, Any]) -> ByAgent:
        """The shared info, in which `selected` is the agent's own flag."""
        if not info:
            return {agent: {} for agent in self.possible_agents}
        flags = zip(self.possible_agents, info["selected"].tolist(), strict=True)
        return {agent: info | {"selected": flag} for agent, flag in flags}


def _differences(before: Simulation, selected: B1, reward: float) -> list[float]:
    """Dⱼ = R(S) − R(S ∖ {j}), the difference rewards of Wolpert and Tumer (2001).

    The step is played again from `before` without each selected satellite, under the same noise
    and skies. So it holds for every objective, and for a threshold's penalty.
    """
    differences = [0.0] * len(selected)
    for j in np.flatnonzero(selected).tolist():
        others = selected.astype(float)
        others[j] = 0.0
        replay = before.fork(0, None)
        replay.step(others[None])
        replay.refuse_breakdown()
        differences[j] = reward - replay.outcomes["reward"].item()
    return differences
