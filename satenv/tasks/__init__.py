"""One folder for each objective, and the interface that the engine and the solvers know them by.

docs/architecture.md walks through adding a task.
"""

from satenv.tasks.base.linear import Groups, follows_of, joined
from satenv.tasks.base.objective import Objective, as_mask
from satenv.tasks.base.oracle import CallableOracle, Oracle, SetFunction, utility, worst
from satenv.tasks.base.problem import Problem, Scene
from satenv.tasks.base.self_drawing import Wash
from satenv.tasks.base.state import (
    LOG_SCALE,
    Decision,
    Edges,
    Geometry,
    Row,
    State,
    logarithmic,
    unit,
)
from satenv.tasks.base.task import ComingPasses, Feature, Keywords, Score, Setting, Task
from satenv.tasks.base.viewer import Layer, Raster, Viewer
from satenv.tasks.coverage.task import CoverageTask
from satenv.tasks.custom.task import CustomTask
from satenv.tasks.field.task import FieldTask
from satenv.tasks.imaging.task import ImagingTask
from satenv.tasks.registry import PRESETS, SCORES, TASKS, preset_of, register, unregister
from satenv.tasks.robust.task import RobustTask
from satenv.tasks.weather.task import MseTask

register(MseTask)
register(CoverageTask)
register(RobustTask)
register(ImagingTask)
register(FieldTask)
register(CustomTask)

__all__ = [
    "LOG_SCALE", "PRESETS", "SCORES", "TASKS", "CallableOracle", "ComingPasses", "Decision",
    "Edges", "Feature", "Geometry", "Groups", "Keywords", "Layer", "Objective", "Oracle", "Problem",
    "Raster", "Row", "Scene", "Score", "SetFunction", "Setting", "State", "Task", "Viewer", "Wash",
    "as_mask", "follows_of", "joined", "logarithmic", "preset_of", "register", "unit", "unregister",
    "utility", "worst",
]  # fmt: skip
