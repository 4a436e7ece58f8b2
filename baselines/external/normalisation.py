"""The `VecNormalize` statistics that a Stable-Baselines3 model's observations need."""

import pickle
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from satenv import InputError, InputWarning

_SHARED_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")


def is_stable_baselines(model: Any) -> bool:
    module = sys.modules.get("stable_baselines3.common.base_class")
    return module is not None and isinstance(model, module.BaseAlgorithm)


def statistics_file(path: Path) -> Path | None:
    """The file beside a zip that may hold its statistics. One that is named after it goes first."""
    if path.suffix != ".zip":
        return None
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem)  # CheckpointCallback's
    names = [f"{path.stem}_vecnormalize.pkl"]
    if checkpoint != path.stem:
        names.append(f"{checkpoint}.pkl")
    names += [f"{path.stem}/vecnormalize.pkl", *_SHARED_NAMES]  # the first is RL Zoo's
    for name in names:
        if (path.parent / name).is_file():
            return path.parent / name
    return None


def attach_statistics(model: Any, path: Path) -> None:
    """Give a model that was loaded from `path` the statistics beside it, if they are its own."""
    from stable_baselines3.common.vec_env import VecNormalize

    file = statistics_file(path)
    if file is None:
        return
    may_be_anothers = file.parent == path.parent and file.name in _SHARED_NAMES
    if may_be_anothers and not (_was_normalised(model) or _gave_last_observations(file, model)):
        return
    cure = f"Save the model's own with env.save('{path.with_suffix('')}_vecnormalize.pkl')."
    try:
        statistics = pickle.loads(file.read_bytes())
    except Exception as error:  # a damaged pickle may raise anything
        raise InputError(f"{file} cannot be read ({error}). {cure}") from None
    if (
        not isinstance(statistics, VecNormalize)
        or statistics.observation_space != model.observation_space
    ):
        raise InputError(f"{file} holds no VecNormalize statistics that fit {path.name}. {cure}")
    if may_be_anothers and not _saved_together(model, statistics):
        warnings.warn(
            f"{path.name} is scored with the statistics in {file}, which are from another run or "
            f"another moment of its training. {cure}",
            InputWarning,
            stacklevel=2,
        )
    model._vec_normalize_env = statistics


def statistics_for(model: Any, env: Any) -> Any:
    """The `VecNormalize` that the environment's observations must pass through, or None."""
    if not is_stable_baselines(model):
        return None
    from stable_baselines3.common.vec_env import unwrap_vec_normalize

    if unwrap_vec_normalize(env) is not None:
        return None
    statistics = model.get_vec_normalize_env()
    if statistics is None and _was_normalised(model):
        raise InputError(
            "This model was trained under VecNormalize, and its statistics are missing. Beside "
            "MODEL.zip, save them with env.save('MODEL_vecnormalize.pkl'). In Python, load the "
            "model with env=VecNormalize.load(file, venv)."
        )
    return statistics


def _was_normalised(model: Any) -> bool:
    """A zip holds no statistics, but its last observations show whether there were any."""
    raw = model._last_original_obs
    last = model._last_obs
    if raw is None:
        return False
    if not hasattr(model, "replay_buffer"):  # under VecNormalize, but perhaps for rewards alone
        return not isinstance(last, dict) or _is_outside(last, model.observation_space)
    # An off-policy model always keeps one: without VecNormalize, that of the step before.
    if not isinstance(last, dict) or not {"time", "selected"} <= last.keys():
        return False
    if _is_outside(last, model.observation_space):
        return True
    changed = {name for name in last if not np.array_equal(last[name], raw[name])}
    steps_differ = changed & {"time", "selected"} or model._episode_num >= model.num_timesteps
    return bool(changed) and not steps_differ


def _is_outside(observations: dict[str, Any], space: spaces.Dict) -> bool:
    return any(
        isinstance(part, spaces.Box) and not all(map(part.contains, observations[name]))
        for name, part in space.items()
    )


def _gave_last_observations(file: Path, model: Any) -> bool:
    """Whether a file's statistics gave an on-policy model's last observations.

    Where only a few numbers are normalised, they may lie inside their space by chance.
    """
    if model._last_original_obs is None or hasattr(model, "replay_buffer"):
        return False
    try:
        return _saved_together(model, pickle.loads(file.read_bytes()))
    except Exception:  # another model's file may hold anything
        return False


def _saved_together(model: Any, statistics: Any) -> bool:
    if not statistics.norm_obs or not isinstance(model._last_obs, dict):
        return True
    if not isinstance(statistics.old_obs, dict):
        return False
    normalised = statistics.normalize_obs(statistics.old_obs)
    return all(np.array_equal(normalised[name], last) for name, last in model._last_obs.items())
