"""Scenarios that other releases stored, which lack the later keywords."""

from collections.abc import Mapping
from typing import Any

from satenv.scenario import Scenario, jsonable


def defaults_of(scenario: Scenario) -> dict[str, Any]:
    """The default of each keyword that has one, whatever the preset, as `as_json` would give it."""
    fields = Scenario.model_fields | type(scenario.task_keywords).model_fields
    return {
        name: jsonable(field.get_default(call_default_factory=True))
        for name, field in fields.items()
        if not field.is_required()
    }


def is_same_scenario(stored: Any, scenario: Scenario) -> bool:
    """Whether a stored `as_json` describes this scenario, once its defaults are filled in."""
    if not isinstance(stored, Mapping):
        return False
    filled = {**defaults_of(scenario), **stored}
    return scenario.as_json().items() <= filled.items()
