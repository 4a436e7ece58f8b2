"""A world's state and its step, for any task. It knows tasks by their interface alone."""

from satenv.engine.observations import show_progress, show_tasks
from satenv.engine.view import View

__all__ = ["View", "show_progress", "show_tasks"]
