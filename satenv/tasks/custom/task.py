"""A user's function from a `Scene` to a set function, as a task that runs in plain Python."""

from typing import Any

from satenv.errors import InputError
from satenv.jit import F1, implements
from satenv.tasks.base.oracle import CallableOracle, SetFunction
from satenv.tasks.base.state import Decision, Edges, Geometry, Row, State
from satenv.tasks.base.task import Setting
from satenv.tasks.registry import OWN_FUNCTION
from satenv.tasks.weather import atmosphere
from satenv.tasks.weather.atmosphere import MSE_INFO, SQUARED_ERROR_INFO, Atmosphere
from satenv.tasks.weather.keywords import WeatherKeywords
from satenv.tasks.weather.task import WeatherTask


@implements(State)
class CustomState:
    def __init__(self, task: "CustomTask", atmosphere: Atmosphere) -> None:
        self._task = task
        self.atmosphere = atmosphere
        self._oracle = CallableOracle([], task.setting.satellites)

    def _replace(self, atmosphere: Atmosphere) -> "CustomState":
        """As the named tuples of the other weather tasks have it."""
        return CustomState(self._task, atmosphere)

    def advance(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.advance(self.atmosphere, decision)

    def has_broken_down(self) -> bool:
        return atmosphere.has_diverged(self.atmosphere)

    def pose(self, decision: Decision, geometry: Geometry) -> None:
        atmosphere.find_visible(self.atmosphere, decision, geometry)
        set_function_of: Any = self._task.setting.objective
        function = set_function_of(self._task.scene(self, decision, geometry))
        if not callable(function) or function([]) != 0:
            raise InputError(
                "objective(scene) must return a set function f: a callable from a list of "
                "indices to a number, with f([]) == 0."
            )
        self._oracle = CallableOracle([function], len(decision.available))

    def oracle(self, decision: Decision, geometry: Geometry) -> CallableOracle:
        return self._oracle

    def observe(self, decision: Decision, row: Row) -> None:
        atmosphere.observe(self.atmosphere, decision, row)

    def describe(
        self, decision: Decision, geometry: Geometry, observed: Row, targets: Row, edges: Edges
    ) -> int:
        visible = self.atmosphere.looks.visible
        alerts = self.atmosphere.alerts
        columns = len(atmosphere.COLUMNS)
        return atmosphere.describe(visible, alerts, observed, columns, targets, edges)

    def commit(self, decision: Decision, values: F1, value: float, info: F1) -> float:
        info[MSE_INFO], info[SQUARED_ERROR_INFO] = atmosphere.measure(self.atmosphere, decision)
        return value


class CustomTask(WeatherTask):
    """A large value of the user's set function."""

    name = OWN_FUNCTION

    def __init__(self, setting: Setting, keywords: WeatherKeywords) -> None:
        super().__init__(setting, keywords)
        self.compiled = False

    def new_state(self, decision: Decision, neighbour: CustomState | None) -> CustomState:
        return CustomState(self, self.new_atmosphere(neighbour))

    def objective(self, state: CustomState, decision: Decision, geometry: Geometry) -> SetFunction:
        return state.oracle(decision, geometry).functions[0]
