"""What other releases stored: scenarios that lack later keywords, and results since corrected."""

from collections.abc import Mapping
from typing import Any

from baselines.policies.agents import falls_back_on_picker
from baselines.policies.records import record_of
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


def is_corrected_in_0_4(policy: Any, scenario: Scenario, is_checked: bool) -> bool:
    """Whether the release 0.4.0 corrected the episodes of a policy in a scenario."""
    name = policy.lower() if isinstance(policy, str) else None
    if name == "ppo" and falls_back_on_picker(scenario):
        return True
    record = record_of(scenario)
    if name == "paced" and name in record.policies and record.shipped is None:  # the even pace
        return True
    return is_checked
