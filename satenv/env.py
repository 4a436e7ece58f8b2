"""The Gymnasium environment."""

from datetime import datetime
from typing import Any

import gymnasium

from satenv import actions, observations, snapshots
from satenv.compiled import B1, F2
from satenv.errors import InputError
from satenv.ground.targets import Targets
from satenv.intervals import OUTCOME
from satenv.mission import Mission
from satenv.objectives.problem import Problem, Scene
from satenv.observations import Observation, Row
from satenv.rendering import RENDER_METADATA, Display
from satenv.scenario import make_scenario
from satenv.simulation import DIVERGED, Simulation


class SatSelectEnv(gymnasium.Env[Observation, Any]):
    """Each step, choose which satellites sense. docs/environments.md has the full description."""

    metadata = RENDER_METADATA

    def __init__(
        self, preset: str = "SatSelect-v0", render_mode: str | None = None, **keywords: Any
    ) -> None:
        self.render_mode = render_mode
        self._display = Display(render_mode)
        self.scenario = make_scenario(preset, keywords)
        self.simulation = Simulation(Mission(self.scenario))
        self.constellation = self.simulation.mission.constellation
        self.action_space = actions.action_space(self.scenario.action_mode, len(self.constellation))
        self.observation_space = observations.observation_space(self.simulation.layout)
        self._action_shape = self.action_space.shape or ()
        names = OUTCOME.names or ()
        self._figures = [(name, names.index(name)) for name in self.simulation.info_names]
        self._row: Row | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._row = self.simulation.new_rows()[0]
        self.simulation.reset(0, self.np_random, self._row)
        if self.render_mode == "human":
            self.render()
        return self.observation, {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulation, scenario = self.simulation, self.scenario
        self._row = simulation.step(actions.as_rows(action, self._action_shape, 1))[0]
        outcome = simulation.outcomes.item()
        reward, step, committed = outcome[:3]
        if not committed:
            return self.observation, reward, False, False, {}
        if not abs(reward) < 1e300:
            raise InputError(DIVERGED)

        info = {name: outcome[index] for name, index in self._figures}
        info["selected"] = simulation.selected[0].copy()
        if scenario.objective == "robust":
            info["utilities"] = simulation.utilities[0].copy()
        if self.render_mode == "human":
            self.render()
        ended = step == scenario.horizon
        terminated = ended and scenario.terminate_at_horizon
        return self.observation, reward, terminated, ended and not terminated, info

    def action_masks(self) -> B1:
        """The valid actions, in the form that sb3-contrib's MaskablePPO takes."""
        return self.simulation.action_masks(0)

    def render(self) -> Any:
        return self._display.render(self.simulation, 0)

    def close(self) -> None:
        self._display.close()

    @property
    def observation(self) -> Observation:
        """The latest observation."""
        row = self._row
        if row is None:
            raise gymnasium.error.ResetNeeded("There is no observation yet. Call reset() first.")
        return {name: row[at] for name, at in self.simulation.layout.items()}

    @property
    def problem(self) -> Problem:
        """The pending decision, as a snapshot."""
        return self.simulation.problem(0)

    @property
    def scene(self) -> Scene:
        """What is known before the pending decision, as a snapshot."""
        simulation = self.simulation
        return snapshots.scene_of(simulation.world(0), simulation.frame(0), simulation.mission)

    @property
    def positions_km(self) -> F2:
        """The Earth-fixed positions (N, 3); zero for a satellite that has decayed or run away."""
        return snapshots.positions_km_of(self.simulation.world(0), self.simulation.frame(0))

    @property
    def time(self) -> datetime:
        """The UTC time of the pending decision."""
        return snapshots.time_of(self.simulation.world(0), self.simulation.mission)

    @property
    def targets(self) -> Targets:
        """The targets of this episode."""
        return self.simulation.mission.targets(self.simulation.world(0).status["key"].item())
