"""The one error and the one warning that bad input gives, and the checks that all layers share."""

import difflib
import importlib.util
import math
from collections.abc import Container, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

__all__ = ["as_number", "checked_count", "refuse_masked", "require_extra", "suggestion"]


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the cure.

    Example:
        >>> import gymnasium as gym
        >>> import satenv
        >>> gym.make("SatSelect-v0", bugdet=10)
        Traceback (most recent call last):
        satenv.errors.InputError: ...Did you mean 'budget'?...
    """


class UnexpectedKeyword(InputError, TypeError):
    """For a keyword with which a library probes a constructor, expecting Python's own refusal."""


class AttributeNotOffered(InputError, AttributeError):
    """For an attribute that needs other keywords. `hasattr` and `inspect` take it for absent."""


class NoDecisionPending(ResetNeeded, AttributeError):
    """For an attribute that needs a reset first. `hasattr` and `inspect` take it for absent."""


class InputWarning(UserWarning):
    """Input that was used, but not all of it, or not with full accuracy.

    Example:
        >>> import pathlib, warnings
        >>> import satenv
        >>> _ = pathlib.Path("sites.csv").write_text("name,lat,lon\\nOslo,59.9,10.8\\nMu,,")
        >>> with warnings.catch_warnings(action="error", category=satenv.InputWarning):
        ...     satenv.load_targets("sites.csv")
        Traceback (most recent call last):
        satenv.errors.InputWarning: sites.csv: left out 1 row without coordinates (line 3).
    """


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or all of them if none is near."""
    options = list(choices)
    nearest = difflib.get_close_matches(word, options, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(options)}."


def as_number(value: object) -> int | float:
    """A real number as Python's `int` or `float`, and anything else as NaN, which is in no range.

    numpy's scalars and its arrays of no dimensions are numbers. Booleans and durations are not.

    Args:
        value: What was given for a number.

    Example:
        >>> import numpy as np
        >>> from satenv.errors import as_number
        >>> as_number(np.int64(5)), as_number(np.array(0.5)), as_number(True)
        (5, 0.5, nan)
    """
    if type(value) is float or type(value) is int:  # the abstract classes are slow to ask
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        return math.nan
    return int(value) if isinstance(value, Integral) else float(value)


def checked_count(count: Any, name: str, least: int) -> int:
    """The count as an `int`, or an error that calls it `name`."""
    number = as_number(count)
    if not isinstance(number, int) or number < least:
        raise InputError(f"{name}={count!r}: give a whole number of at least {least}.")
    return number


def refuse_masked(array: Any, name: str) -> None:
    """numpy drops a mask in silence, from an array and from the rows of a list."""
    if type(array) is np.ndarray:
        return
    parts = array if isinstance(array, list | tuple) else [array]
    if any(np.ma.is_masked(part) for part in parts if isinstance(part, np.ma.MaskedArray)):
        raise InputError(
            f"{name} has masked entries. Say what they stand for, as with array.filled(0), or "
            "leave them out."
        )


def refuse_frameskip(keywords: Container[str]) -> None:
    """TorchRL offers `frameskip`, and takes it back only on a `TypeError` with these words."""
    if "frameskip" in keywords:
        raise UnexpectedKeyword(
            "The environment got an unexpected keyword argument 'frameskip'. "
            "Leave it out, or set step_s."
        )


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raise, naming the install command, unless the modules of an optional extra are present."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise InputError(
                f"{purpose} needs {module}, which is not installed. "
                f'In a clone of satenv, run: pip install ".[{extra}]"'
            )
