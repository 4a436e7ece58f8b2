"""A world's state and its step, for any task. It knows tasks by their interface alone."""

from satenv.engine.guard import COPIED
from satenv.engine.observations import Observation, show_progress, show_tasks
from satenv.engine.outlook import Outlook, Supply
from satenv.engine.view import View

__all__ = ["COPIED", "Observation", "Outlook", "Supply", "View", "show_progress", "show_tasks"]
