"""The hyper-parameters that a training run may set."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from satenv import InputError
from satenv.errors import as_number, suggestion

_Rule = tuple[str, Callable[[Any], bool]]


def _is_number(value: Any) -> bool:
    return math.isfinite(as_number(value))


def _whole(least: int) -> _Rule:
    return f"a whole number from {least}", lambda v: isinstance(as_number(v), int) and v >= least


_POSITIVE: _Rule = "a positive number", lambda v: _is_number(v) and v > 0
_WEIGHT: _Rule = "a number from 0", lambda v: _is_number(v) and v >= 0
_SHARE: _Rule = "a number from 0 to 1", lambda v: _is_number(v) and 0 <= v <= 1
_OPTIONAL: _Rule = "a positive number or none", lambda v: v is None or _POSITIVE[1](v)
_RULES: dict[str, _Rule] = {
    "learning_rate": _POSITIVE,
    "n_steps": _whole(1),
    "batch_size": _whole(2),
    "n_epochs": _whole(1),
    "gamma": _SHARE,
    "gae_lambda": _SHARE,
    "clip_range": _POSITIVE,
    "clip_range_vf": _OPTIONAL,
    "normalize_advantage": ("true or false", lambda v: isinstance(v, bool)),
    "ent_coef": _WEIGHT,
    "vf_coef": _WEIGHT,
    "max_grad_norm": _POSITIVE,
    "target_kl": _OPTIONAL,
}


def checked_hyper(algorithm: type, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Arguments for the algorithm's constructor."""
    arguments = inspect.signature(algorithm).parameters
    free = [name for name in _RULES if name in arguments]
    for name, value in (given or {}).items():
        if name not in arguments:
            raise InputError(
                f"{algorithm.__name__} has no hyper-parameter {name!r}. {suggestion(name, free)}"
            )
        if name not in free:
            raise InputError(f"Training sets {name} itself. Choose from {', '.join(free)}.")
        wanted, holds = _RULES[name]
        if not holds(value):
            raise InputError(f"The hyper-parameter {name} is {value!r}. Give {wanted}.")
    return dict(given or {})
