"""A task: its keywords, how its state is made, and what it gives the solvers."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from satenv import limits
from satenv.geometry.constellation import Constellation
from satenv.geometry.contacts import Contacts
from satenv.geometry.passes import PassFinder
from satenv.geometry.propagation import RUNAWAY
from satenv.geometry.visibility import Sensor, Sensors, reach_rad
from satenv.inputs.ground.targets import Targets, default_name
from satenv.jit import F1, F2, I1, streams
from satenv.tasks.base.objective import Objective
from satenv.tasks.base.oracle import SetFunction
from satenv.tasks.base.problem import Scene
from satenv.tasks.base.self_drawing import adapt_if_self_drawing
from satenv.tasks.base.state import Decision, Geometry
from satenv.tasks.base.viewer import Viewer

_FEW_EDGES = 6000  # for which there is always room
_EDGE_MARGIN = 4  # the room for edges, as a multiple of the usual number
_FASTEST_RAD_S = 1.2e-3  # of a satellite about the Earth

Share = Annotated[float, Field(ge=0, le=1)]
Steps = Annotated[int, Field(ge=1, le=limits.MAX_HORIZON)]


class Keywords(BaseModel):
    """Keywords of the environment, each with its type, its limits, its default and its meaning.

    The first line of a subclass's docstring heads its keywords in `help()` and in the docs, and
    the string under each keyword describes it there.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
    file_keywords: ClassVar[tuple[str, ...]] = ()  # those that may name a file
    list_keywords: ClassVar[tuple[str, ...]] = ()  # others for which a list is one value
    variable_keywords: ClassVar[tuple[str, ...]] = ()  # numbers that may differ between episodes
    space_keywords: ClassVar[tuple[str, ...]] = ()  # those on which the spaces depend

    def faults(self, scenario: Any) -> dict[str, Any]:
        """An error's message for each way to clash with the scenario, and whether this does."""
        return {}


@dataclass(frozen=True)
class Setting:
    """What every task is told about the mission."""

    objective: str | Callable[..., Any]
    constellation: Constellation
    farthest_km: F1  # (N,) no satellite flies further out
    sensors: Sensors
    targets_per_step: I1  # (N,) the most that an agile satellite takes; 0 for the others
    swept: bool  # whether a target is seen at any moment of a step, or only at its start
    pass_finder: PassFinder
    contacts: Contacts
    targets: Targets | int  # a count, if each episode draws them
    start: datetime  # of tick 0
    step_s: float
    horizon: int
    picks_span_calls: bool  # as in sequential mode, where worlds cannot share an oracle
    observe_visibility: bool
    observe_sets: bool
    encoding: str | None

    @property
    def satellites(self) -> int:
        return len(self.constellation)

    @property
    def target_count(self) -> int:
        return self.targets if isinstance(self.targets, int) else len(self.targets)

    def time_of(self, decision: Decision) -> datetime:
        return self.start + timedelta(seconds=decision.clock["tick"].item() * self.step_s)


class Feature(NamedTuple):
    """One array of the observation, with values from `low` to 1."""

    size: int
    low: float = 0.0
    of: Literal["satellites", "overall", ""] = ""  # where the observation as sets shows it


class Score(NamedTuple):
    """The figure that a policy is judged by."""

    name: str  # in info, or "return"
    label: str
    higher_is_better: bool


class ComingPasses(NamedTuple):
    """Which satellite will see which target at which step, by step and then by satellite.

    Step 0 is the pending one. A satellite counts whether or not it will be available.
    """

    step: I1
    satellite: I1
    target: I1


class Task(ABC):
    """One objective on one mission. All that changes in an episode is in its `State`."""

    name: ClassVar[str]  # as the keyword `objective` gives it
    Keywords: ClassVar[type[Keywords]] = Keywords
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # the keywords of each id to register
    summaries: ClassVar[Mapping[str, str]] = {}  # a sentence or two on each of those ids
    # Its columns in the observation as sets. The docstring of `features` ends with each task's.
    columns_help: ClassVar[str] = ""
    scores: ClassVar[Sequence[Score]] = (Score("value", "value", higher_is_better=True),)
    worst_of_several: ClassVar[bool] = False  # each as a share of what all satellites give it
    reward_is_error: ClassVar[bool] = False  # if so, a pick does not earn its gain
    links_steps: ClassVar[bool] = False  # whether a selection changes what later steps can earn
    # Methods of (state, decision) that `env.unwrapped` offers as attributes of the same name.
    offers: ClassVar[tuple[str, ...]] = ()
    has_windows: ClassVar[bool] = False  # whether it reads the times in a file
    takes_agile_satellites: ClassVar[bool] = False
    breakdown: ClassVar[str] = "The task gave a reward that is not finite."

    functions = 1  # K, the number of set functions
    compiled = True  # False runs the step as plain Python, for a state that calls Python
    keeps_arrays = False  # True if `objective` is over the same arrays at every decision
    pace = 0.0  # the uses in a step that the reserves and budgets keep up, as `Mission` sets it
    precomputed_bytes = 0  # at most, for one tick
    viewer = Viewer()  # what the map shows of it

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        adapt_if_self_drawing(cls)

    def __init__(self, setting: Setting, keywords: Any) -> None:
        self.setting = setting
        self.keywords = keywords
        self.features: dict[str, Feature] = {}  # the task's part of the observation
        self.info: dict[str, int] = {}  # its part of the info: 0 for a number, or an array's size
        self.target_columns: list[str] = []  # of what `State.describe` writes
        self._drawn_names = tuple(map(default_name, range(setting.target_count)))

    @classmethod
    def score(cls, keywords: Any) -> Score:
        """Which of `scores` a policy is judged by, under a budget."""
        return cls.scores[0]

    def varied(self, keywords: Any) -> Self:
        """The same task with other values of its `variable_keywords`. It shares all else."""
        variant = copy.copy(self)
        variant.keywords = keywords
        return variant

    @abstractmethod
    def new_state(self, decision: Decision, neighbour: Any) -> Any:
        """A blank `State`, or None if `draw_episode` makes a new one each time.

        It may share the scratch space of a `neighbour` that is not None.
        """

    def draw_episode(self, state: Any, decision: Decision) -> Any:
        """Put in what the key of a new episode fixes, and return this state or a new one."""
        return state

    def prepare_look_ahead(
        self, state: Any, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> None:
        """After `draw_episode`, write into the state what it will show of the coming geometry."""
        return None

    def constants(self, state: Any) -> Iterable[Any]:
        """The parts of a state that nothing will write again, so that forks can share them."""
        return ()

    def redraw_unknown(self, state: Any, decision: Decision, generator: np.random.Generator) -> Any:
        """In a fork's copy of the state, draw afresh what the agent cannot know, and return it.

        The clock has a new key already, which changes every draw that is still to be made.
        """
        return state

    def present_targets(self, state: Any, decision: Decision) -> Targets:
        """The targets of this episode."""
        return self.targets(decision.origin.item())

    def known_targets(self, state: Any, decision: Decision) -> Targets:
        """`present_targets`, with those that the agent cannot know yet left blank."""
        return self.present_targets(state, decision)

    def coming_passes(
        self, state: Any, decision: Decision, geometry_at: Callable[[int], Geometry]
    ) -> Callable[[], ComingPasses]:
        """A function that gives the passes known now, whenever it is called."""
        return lambda: ComingPasses(*np.zeros((3, 0), np.int64))

    def precompute(self, tick: int, positions_km: F2) -> tuple[Any, ...] | None:
        """A named tuple of what depends on the tick alone. It is cached with the geometry."""
        return None

    def objective(self, state: Any, decision: Decision, geometry: Geometry) -> SetFunction:
        """The set function of the pending decision, over the state's own arrays."""
        return Objective(state.oracle(decision, geometry))

    def target_rows(self) -> int:
        """How many targets the observation as sets has."""
        return self.setting.target_count if self.target_columns else 0

    def most_edges(self) -> int:
        """How many edges it has room for: all pairs if they are few, or else enough as a rule."""
        satellites = self.setting.satellites
        targets = self.setting.target_count
        room = _EDGE_MARGIN * satellites * targets * self.share_in_view() + _EDGE_MARGIN * targets
        return min(satellites * targets, max(int(room), _FEW_EDGES))

    def share_in_view(self, margin_rad: float = 0.0) -> float:
        """About the share of the Earth that a satellite sees in a step, with a wider rim.

        A cap of angular radius ρ has the share (1 − cos ρ) / 2. Moving it through the angle θ adds
        θ sin ρ / 2π.
        """
        setting = self.setting
        widest = Sensor(setting.sensors.cos_half_angle.min(), setting.sensors.sin_elevation)
        orbit_radius_km = float(np.median(setting.farthest_km)) / RUNAWAY
        cap_rad = reach_rad(widest, orbit_radius_km) + margin_rad
        travel_rad = setting.step_s * _FASTEST_RAD_S if setting.swept else 0.0
        return min((1 - math.cos(cap_rad)) / 2 + math.sin(cap_rad) * travel_rad / math.tau, 1.0)

    def targets(self, key: int) -> Targets:
        """The targets in the episode of a key: the user's, or else uniform on the sphere."""
        targets = self.setting.targets
        if isinstance(targets, Targets):
            return targets
        draws = np.empty(2 * targets)
        streams.fill_uniform(key, streams.PLACES, draws)
        latitude_deg = np.degrees(np.arcsin(2 * draws[::2] - 1))
        longitude_deg = 360 * draws[1::2] - 180
        return Targets(self._drawn_names, latitude_deg, longitude_deg, np.ones(targets))

    def scene(self, state: Any, decision: Decision, geometry: Geometry) -> Scene:
        """The geometry and the belief. This one has no targets."""
        return Scene(
            time=self.setting.time_of(decision),
            positions_km=positions_km_of(decision, geometry),
            available=decision.available.copy(),
            visible=np.zeros((len(decision.available), 0), bool),
            estimate=np.zeros((0, 3)),
            prior=np.zeros((0, 3, 3)),
            weights=np.zeros(0),
        )


def viewer_of(task: Task) -> Viewer:
    """A task's `viewer`, or the task if it draws itself."""
    return task if isinstance(task, Viewer) else task.viewer


def positions_km_of(decision: Decision, geometry: Geometry) -> F2:
    """(N, 3), with a satellite that has failed at the Earth's centre."""
    failed = decision.failed
    return np.where(failed[:, None], 0.0, geometry.positions_km[:, : len(failed)].T)
