"""The keywords that a model's spaces call for, and why they do not fit an environment."""

from typing import Any

import numpy as np
from gymnasium import spaces

from satenv import InputError

MODES = {spaces.MultiBinary: "mask", spaces.Box: "scores", spaces.Discrete: "sequential"}
_AS_TRAINED = "Give the keywords and the wrappers that it was trained with."
_FLATTEN = "--wrapper gymnasium.wrappers:FlattenObservation (in Python, wrappers=[...])"


class Misfit(InputError):
    """The spaces of `model` are not the environment's."""

    model: Any = None


def observation_of(space: Any) -> str | None:
    """The keyword `observation` that gives a space's keys, if they tell."""
    keys = space.keys() if isinstance(space, spaces.Dict) else set()
    if {"satellites", "overall", "edges"} <= keys:
        return "sets"
    return "flat" if {"cost", "selected", "time"} <= keys else None


def check_fit(model: Any, env: Any) -> None:
    explainers = {"action_space": _explain_actions, "observation_space": _explain_observations}
    for role, explain in explainers.items():
        ours = getattr(env, f"single_{role}", getattr(env, role))
        theirs = getattr(model, role, ours)
        if theirs != ours:
            error = Misfit(
                f"The agent's {role.replace('_', ' ')} is not this environment's: "
                f"{explain(theirs, ours)}"
            )
            error.model = model
            raise error


def _explain_actions(theirs: Any, ours: Any) -> str:
    mode = MODES.get(type(theirs))
    our_mode = MODES.get(type(ours))
    if mode and our_mode and mode != our_mode:
        return f"it acts in {theirs}, and not in {ours}. Use action_mode={mode!r}."
    if mode and our_mode and _satellite_count(theirs) != _satellite_count(ours):
        return (
            f"it acts on {_satellite_count(theirs)} satellites, and there are "
            f"{_satellite_count(ours)}. Give the constellation that it was trained with."
        )
    return f"it acts in {theirs!r:.80}, and not in {ours!r:.80}. {_AS_TRAINED}"


def _satellite_count(space: Any) -> int:
    return int(space.n - 1 if isinstance(space, spaces.Discrete) else np.prod(space.shape))


def _explain_observations(theirs: Any, ours: Any) -> str:
    if isinstance(theirs, spaces.Dict) and isinstance(ours, spaces.Dict):
        return _explain_keys(theirs, ours)
    if isinstance(theirs, spaces.Dict):
        return "it takes a dict, and is given one array. Leave out the wrapper that flattens it."
    if isinstance(ours, spaces.Dict) and isinstance(theirs, spaces.Box) and len(theirs.shape) == 1:
        size = spaces.flatdim(ours)
        cause = f"it takes a flattened observation of {theirs.shape[0]:,} numbers. Add {_FLATTEN}."
        if theirs.shape == (size,):
            return cause
        return f"{cause} This one flattens to {size:,}, so check the other keywords too."
    return f"the observation {_difference(theirs, ours)}. {_AS_TRAINED}"


def _explain_keys(theirs: spaces.Dict, ours: spaces.Dict) -> str:
    kind = observation_of(theirs)
    our_kind = observation_of(ours)
    if kind and our_kind and kind != our_kind:
        return f"it takes the {kind} observation. Use observation={kind!r}."
    causes = []
    if missing := sorted(theirs.keys() - ours.keys()):
        causes.append(f"the environment lacks {', '.join(map(repr, missing))}")
    if spare := sorted(ours.keys() - theirs.keys()):
        causes.append(f"the agent lacks {', '.join(map(repr, spare))}")
    changed = [key for key in theirs if key in ours.spaces and theirs[key] != ours[key]]
    causes += [f"{key!r} {_difference(theirs[key], ours[key])}" for key in changed]
    if changed == ["edges"] and len(causes) == 1 and theirs["edges"].shape != ours["edges"].shape:
        return f"{causes[0]}. Use max_edges={np.ravel(theirs['edges'].shape or 0)[0]}."
    return f"{'; '.join(causes)}. {_AS_TRAINED}"


def _difference(theirs: Any, ours: Any) -> str:
    shape = getattr(theirs, "shape", None)
    if shape is not None and ours.shape is not None and shape != ours.shape:
        return f"has the shape {shape} for the agent and {ours.shape} here"
    return f"is {theirs!r:.80} for the agent and {ours!r:.80} here"
