"""One folder for each objective, and the interface that the engine and the solvers know them by.

docs/architecture.md walks through adding a task.
"""

from satenv.geometry.geodesy import normals, surface_points_km
from satenv.geometry.passes import Points
from satenv.geometry.propagation import Propagator
from satenv.tasks.coverage.task import CoverageTask
from satenv.tasks.custom.task import CustomTask
from satenv.tasks.imaging.looks import find_sightings
from satenv.tasks.imaging.task import Episode, ImagingTask
from satenv.tasks.linear import Groups, follows_of, joined
from satenv.tasks.objective import Objective, as_mask
from satenv.tasks.oracle import CallableOracle, Oracle, SetFunction, utility, worst
from satenv.tasks.problem import OrderBook, Problem, Scene
from satenv.tasks.registry import PRESETS, SCORES, preset_of, register, unregister
from satenv.tasks.robust.task import RobustTask
from satenv.tasks.state import LOG_SCALE, Decision, Edges, Geometry, Row, State, logarithmic, unit
from satenv.tasks.task import Feature, Keywords, Layer, Score, Setting, Task
from satenv.tasks.weather.atmosphere import STATE_SCALE
from satenv.tasks.weather.objective import MseObjective
from satenv.tasks.weather.task import MseTask, WeatherTask
from satenv.tolerances import spendable, sufficient

register(MseTask)
register(CoverageTask)
register(RobustTask)
register(ImagingTask)
register(CustomTask)

__all__ = [
    "LOG_SCALE", "PRESETS", "SCORES", "STATE_SCALE", "CallableOracle", "Decision", "Edges",
    "Episode", "Feature", "Geometry", "Groups", "ImagingTask", "Keywords", "Layer", "MseObjective",
    "Objective", "Oracle", "OrderBook", "Points", "Problem", "Propagator", "Row", "Scene", "Score",
    "SetFunction", "Setting", "State", "Task", "WeatherTask", "as_mask", "find_sightings",
    "follows_of", "joined", "logarithmic", "normals", "preset_of", "register", "spendable",
    "sufficient", "surface_points_km", "unit", "unregister", "utility", "worst",
]  # fmt: skip
