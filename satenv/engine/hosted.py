"""The parts of a step that run in Python: filterpy's filter and the user's own objective."""

from typing import Any

from satenv.engine.ephemeris import Geometry
from satenv.engine.snapshots import scene_of
from satenv.engine.world import World
from satenv.errors import InputError
from satenv.jit.kernels import F3
from satenv.scenario.mission import Mission
from satenv.tasks.oracle import AnyOracle, CallableOracle


def needs_hosting(mission: Mission) -> bool:
    return mission.scenario.estimator == "filterpy" or callable(mission.scenario.objective)


class HostedParts:
    """Stands in for the methods of `World`."""

    def __init__(self, world: World, mission: Mission) -> None:
        self._world, self._mission = world, mission
        self._estimator: Any = world
        self.own_oracle: CallableOracle | None = None
        scenario = mission.scenario
        if scenario.estimator == "filterpy":
            from satenv.tasks.weather.filterpy_ukf import FilterpyEstimator  # a slow import

            self._estimator = FilterpyEstimator(world.weather, scenario.step_s, scenario.dynamics)

    def oracle_at(self, frame: Geometry) -> AnyOracle:
        return self.own_oracle or self._world.oracle_at(frame)

    def pose(self, frame: Geometry) -> AnyOracle:
        build = self._mission.scenario.objective
        if callable(build):
            function = build(scene_of(self._world, frame, self._mission))
            if not callable(function) or function([]) != 0:
                raise InputError(
                    "objective(scene) must return a set function f: a callable from a list of "
                    "indices to a number, with f([]) == 0."
                )
            self.own_oracle = CallableOracle([function], self._mission.satellites)
        return self.oracle_at(frame)

    def assimilate(self, information: F3) -> None:
        self._estimator.assimilate(information)

    def forecast(self) -> None:
        self._estimator.forecast()
