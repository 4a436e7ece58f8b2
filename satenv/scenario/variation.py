"""Episodes with numbers of their own: drawn by `randomize`, set, or given as options of `reset`."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from satenv.errors import InputError, as_number, suggestion
from satenv.jit import streams
from satenv.scenario.keywords import Scenario, all_fields, plain
from satenv.tasks import Keywords

_Model = TypeVar("_Model", bound=Keywords)
_SWITCHES = ("storage", "total_budget", "budget", "min_fraction")  # each is off where it is None


def ranges_of(randomize: Any, task_keywords: type[Keywords]) -> dict[str, list[float]]:
    """The keyword `randomize`, checked, with its names in order."""
    if not isinstance(randomize, Mapping):
        raise InputError(
            f'randomize={randomize!r:.80}: give a dict, such as {{"budget": (10, 40)}}.'
        )
    variable = Scenario.variable_keywords + task_keywords.variable_keywords
    ranges = {}
    for name in sorted(randomize, key=str):
        if name not in variable:
            raise InputError(
                f"randomize cannot draw {name!r} here. It takes the numbers that leave the spaces "
                f"and the geometry alone. {suggestion(str(name), variable)}"
            )
        pair = plain(randomize[name])
        ends = [as_number(end) for end in pair] if isinstance(pair, list) else []
        if not (len(ends) == 2 and -math.inf < ends[0] <= ends[1] < math.inf):
            raise InputError(
                f"randomize: {name}={randomize[name]!r:.80}. Give two numbers, the lower first."
            )
        ranges[name] = ends
    return ranges


def at_shares(ranges: Mapping[str, list[float]], shares: Mapping[str, float]) -> dict[str, Any]:
    """The values that lie those shares of the way along their ranges."""
    fields = all_fields()
    values = {}
    for name, (low, high) in ranges.items():
        if fields[name].annotation is int:  # each whole number gets an equal share, `high` too
            value: float = math.floor(low + shares[name] * (high - low + 1))
        else:
            value = low + shares[name] * (high - low)
        values[name] = min(value, high)
    return values


def drawn(scenario: Scenario, key: int) -> dict[str, Any]:
    """Each keyword has its own draw, so naming one more changes no other."""
    if not scenario.randomize:
        return {}
    names = scenario.all_variable_keywords
    draws = np.empty(len(names))
    streams.fill_uniform(key, streams.RANGES, draws)
    return at_shares(scenario.randomize, dict(zip(names, draws.tolist(), strict=True)))


def split_options(scenario: Scenario, options: Any) -> tuple[dict[str, Any], list[Any]]:
    """The options of `reset` that set a keyword, and the names of the others."""
    if options is None:
        return {}, []
    if not isinstance(options, Mapping):
        return {}, [options]
    task_keywords = scenario.task_keywords
    values = {}
    for name, value in options.items():
        if name in scenario.all_variable_keywords:
            values[name] = plain(value)
        elif name in Scenario.space_keywords + task_keywords.space_keywords:
            raise InputError(
                f"The option {name} would change the spaces, which last for all episodes. "
                "Give it to gym.make."
            )
    return values, [name for name in options if name not in values]


def varied(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """The scenario with other values of some `variable_keywords`."""
    for name, value in values.items():
        if name in _SWITCHES and (value is None) != (getattr(scenario, name) is None):
            raise InputError(
                f"{name}={value!r:.80} would turn it on or off, which changes the spaces or the "
                "kind of problem. Do that in gym.make."
            )
        if isinstance(value, bool):
            raise InputError(f"{name}={value}: this keyword is not a yes or no.")
    task_keywords = _with(scenario.task_keywords, values)
    return _with(scenario, {**values, "task_keywords": task_keywords})


def _with(model: _Model, values: Mapping[str, Any]) -> _Model:
    fields = type(model).model_fields
    try:
        return type(model)(**{name: values.get(name, getattr(model, name)) for name in fields})
    except ValidationError as error:
        name, cause = explained(error)
        raise InputError(f"{name}={values.get(name)!r:.80}: {cause}." if name else cause) from None


def explained(error: ValidationError) -> tuple[str, str]:
    """The keyword at fault, or "" if several clash, and the cause."""
    first = error.errors()[0]
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return str(first["loc"][0]) if first["loc"] else "", cause
