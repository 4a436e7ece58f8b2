"""The known tasks, and the ids that their presets are registered under."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import gymnasium

from satenv.errors import InputError, suggestion
from satenv.tasks.base.task import Keywords, Score, Task

OWN_FUNCTION = "<function>"  # the name of the task that takes a user's function as `objective`
COST = Score("cost", "cost", higher_is_better=False)  # the score of every task under a threshold


class OtherId(NamedTuple):
    summary: str
    preset: Mapping[str, Any]
    keywords: type[Keywords]  # those that it adds to the scenario's
    make_scenario: Callable[[Mapping[str, Any]], Any]


TASKS: dict[str, type[Task]] = {}
PRESETS: dict[str, dict[str, Any]] = {}
# Ids whose environment is a class of its own, since a step there is no selection.
OTHER_IDS: dict[str, OtherId] = {}
SCORES = {COST.label: COST}  # by label, as stored results name them
_LISTENERS: list[Callable[[type[Task]], None]] = []


def register(task: type[Task]) -> None:
    """Make `objective=task.name` work on every id, and register the task's own ids."""
    TASKS[task.name] = task
    for listener in _LISTENERS:
        listener(task)
    SCORES.update({score.label: score for score in task.scores})
    for env_id, keywords in vars(task).get("presets", {}).items():
        PRESETS[env_id] = {"objective": task.name, **keywords}
        gymnasium.register(
            env_id,
            entry_point="satenv.env:SatSelectEnv",
            vector_entry_point="satenv.vector:SatSelectVectorEnv",
            kwargs={"preset": env_id},
        )


def for_each_task(listener: Callable[[type[Task]], None]) -> None:
    """Call a function on every task, those that are registered later included."""
    _LISTENERS.append(listener)
    for task in TASKS.values():
        listener(task)


def unregister(task: type[Task]) -> None:
    """Undo `register`, as a test or a notebook may want to."""
    del TASKS[task.name]
    for env_id in vars(task).get("presets", {}):
        del PRESETS[env_id]
        del gymnasium.registry[env_id]


def task_of(objective: Any) -> type[Task]:
    """The task of the keyword `objective`."""
    names = [name for name in TASKS if name != OWN_FUNCTION]
    if callable(objective):
        return TASKS[OWN_FUNCTION]
    if not isinstance(objective, str) or objective not in names:
        choices = f"{', '.join(map(repr, names[:-1]))} or {names[-1]!r}"
        raise InputError(f"objective={objective!r:.80}: it should be {choices}, or a function.")
    return TASKS[objective]


def preset_of(env_id: str) -> str:
    """The preset of an id, which may be written "satenv:SatSelect-v0"."""
    preset = str(env_id).removeprefix("satenv:")
    known = [*PRESETS, *OTHER_IDS]
    if preset not in known:
        raise InputError(f"Unknown environment {env_id!r}. {suggestion(preset, known)}")
    return preset
