"""The results that each release corrected, as the page Upgrading lists them.

A journal's episode counts only if it was saved by the release that last corrected its results, or
by a later one.
"""

from collections.abc import Callable
from typing import NamedTuple

from baselines.agents.files import falls_back_on_picker
from baselines.bounds.episodes import steps_are_linked
from baselines.evaluation.players import Entry, is_built_in
from baselines.evaluation.policy_names import is_path
from baselines.policies.records import record_of

_FIRST_RELEASE = "0.1.0"
_TABLE_KEYWORDS = ("targets", "stations", "sensors", "costs")


class Correction(NamedTuple):
    release: str
    concerns: Callable[[Entry], bool]


def valid_since(entry: Entry) -> str:
    """The release that last corrected this entry's results."""
    for correction in _CORRECTIONS:
        if correction.concerns(entry):
            return correction.release
    return _FIRST_RELEASE


def _policy_name(entry: Entry) -> str | None:
    return entry.policy.lower() if isinstance(entry.policy, str) else None


def _is_checked(entry: Entry) -> bool:
    return entry.check is not None


def _is_shipped_picker(entry: Entry) -> bool:
    return _policy_name(entry) == "ppo" and falls_back_on_picker(entry.scenario)


def _is_paced_without_a_model(entry: Entry) -> bool:
    record = record_of(entry.scenario)
    return _policy_name(entry) == "paced" and "paced" in record.policies and record.shipped is None


def _may_plan_in_a_window(entry: Entry) -> bool:
    window = record_of(entry.scenario).planning_window
    if window is None or entry.scenario.horizon <= window:
        return False
    is_saved_agent = isinstance(entry.policy, str) and is_path(entry.policy)
    return is_saved_agent or _policy_name(entry) in ("paced", "planner", "ppo")


def _reads_a_table(entry: Entry) -> bool:
    values = (getattr(entry.scenario, name) for name in _TABLE_KEYWORDS)
    return any(isinstance(value, str | dict) for value in values)


def _has_a_users_field(entry: Entry) -> bool:
    return entry.scenario.values().get("field") is not None


def _has_a_polygon(entry: Entry) -> bool:
    """Whether the region is more than a box, which is a list of numbers."""
    region = entry.scenario.as_json().get("region")
    is_box = isinstance(region, list) and all(isinstance(edge, int | float) for edge in region)
    return region is not None and not is_box


def _draws_its_total_budget(entry: Entry) -> bool:
    """Then an earlier record does not tell its overspend."""
    return "total_budget" in (entry.scenario.randomize or {})


def _runs_a_users_policy(entry: Entry) -> bool:
    return not is_built_in(entry.policy)


def _is_optimal(entry: Entry) -> bool:
    return (_policy_name(entry) or "").partition(":")[0] == "optimal"


def _is_paced_over_linked_steps(entry: Entry) -> bool:
    return _policy_name(entry) == "paced" and steps_are_linked(vars(entry.scenario))


def _has_other_instruments(entry: Entry) -> bool:
    keywords = entry.scenario.as_json()
    has_other_kinds = keywords.get("instruments", "full") != "full"
    has_other_noise = keywords.get("measurement_noise", 2.0) != 2.0
    return has_other_kinds or has_other_noise


def _is_relative_with_batteries(entry: Entry) -> bool:
    scenario = entry.scenario
    is_relative = scenario.task.worst_of_several or scenario.min_fraction is not None
    return is_relative and scenario.battery_use > 0


def _reads_a_file(entry: Entry) -> bool:
    return bool(entry.scenario.files())


# The latest release first.
_CORRECTIONS = (
    Correction("0.4.0", _is_checked),
    Correction("0.4.0", _is_shipped_picker),
    Correction("0.4.0", _is_paced_without_a_model),
    Correction("0.4.0", _may_plan_in_a_window),
    Correction("0.4.0", _reads_a_table),
    Correction("0.4.0", _has_a_users_field),
    Correction("0.4.0", _has_a_polygon),
    Correction("0.4.0", _draws_its_total_budget),
    Correction("0.3.0", _runs_a_users_policy),
    Correction("0.3.0", _is_optimal),
    Correction("0.3.0", _is_paced_over_linked_steps),
    Correction("0.3.0", _has_other_instruments),
    Correction("0.2.0", _is_relative_with_batteries),
    Correction("0.2.0", _reads_a_file),
)
