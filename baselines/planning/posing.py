"""The imaging problem on a user's files, without the preset's random parts, and its assumptions."""

import math
import tomllib
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from satenv import InputError, InputWarning
from satenv.errors import as_number
from satenv.inputs import counted, read_text
from satenv.scenario import Mission, Scenario, make_scenario

IMAGING = "SatSelectImaging-v0"
DEFAULT_HOURS = 24.0
# In place of the preset's values, so that nothing is drawn at random or made up.
_PLAN_DEFAULTS = {
    "costs": 1.0,
    "clear_sky": 1.0,
    "storage": None,
    "stations": None,
    "start_window_s": 0.0,
    "announced": True,
}
_NEED_NO_LOOKAHEAD = (None, "greedy", "planner")
_NOT_MODELLED_WITH_SLEWS = {
    "clear_sky": "It is for clear skies. Leave it out",
    "budget": "It has no steps. Give total_budget",
    "step_s": "It has no steps. Give image_s or time_grid_s",
    "horizon": "It has no steps. Give hours",
    "visibility": "An image is in view from its start to its end. Leave it out",
    "battery_use": "Give battery_wh and the loads in the table of sensors",
    "battery_recharge": "Give battery_wh and charge_w in the table of sensors",
    "policy": "Policies choose among whole steps. Leave it out",
}


class PosedMission(NamedTuple):
    scenario: Scenario
    assumptions: list[str]  # a sentence for each thing that the user left open
    mission: Mission


def pose(keywords: Mapping[str, Any], hours: float | None, policy: str | None) -> PosedMission:
    """Load the mission of the user's keywords, with a plan's defaults for those left out."""
    step_s = make_scenario(IMAGING, keywords).step_s
    stated = _stated_keywords(keywords)
    _require_targets_and_cone(stated)

    defaults = dict(_PLAN_DEFAULTS)
    if policy in _NEED_NO_LOOKAHEAD:
        defaults["lookahead"] = 1
    completed = {name: value for name, value in defaults.items() if name not in stated}
    completed.update(keywords)
    if hours is not None and "horizon" in keywords:
        raise InputError("--hours and --set horizon give the same thing. Keep one.")
    if hours is not None or "horizon" not in stated:
        completed["horizon"] = _steps(DEFAULT_HOURS if hours is None else hours, step_s)
    scenario = make_scenario(IMAGING, completed)
    _refuse_unplannable(scenario)

    mission = Mission(scenario)
    needs_no_sentence = set(stated)
    if hours is not None:
        needs_no_sentence.add("horizon")
    if mission.agility is not None:
        _refuse_unmodelled(scenario, stated | {"policy": policy})
        needs_no_sentence |= {"step_s", "budget"}  # it has no steps
    if stated.get("budget") is None:
        completed["budget"] = float(mission.costs(0).sum()) + 1  # more than a step can cost
        scenario = make_scenario(IMAGING, completed)
    return PosedMission(scenario, _assumptions(scenario, needs_no_sentence), mission)


def warn_of_defaults(scenario: Scenario, keywords: Mapping[str, Any]) -> None:
    """For a run of an id as it stands, whose defaults were not made for real satellites."""
    if scenario.objective == "imaging":
        raise InputError(
            "An imaging plan is made for a real mission. Give --orbits FILE, --targets FILE and "
            "--half-angle DEG."
        )
    stated = _stated_keywords(keywords)
    defaults = []
    if not _has_cone(stated):
        defaults.append(f"the preset's cone of {scenario.half_angle_deg}°")
    if scenario.costs is None:
        defaults.append("costs drawn from the seed")
    if scenario.visibility == "instant" and "visibility" not in stated:
        defaults.append("instant visibility")
    if defaults and not _is_walker(scenario):
        warnings.warn(
            f"These real orbits get {counted(len(defaults), 'default')} made for simulation: "
            f"{', '.join(defaults)}. For a plan to act on, use satselect plan --orbits FILE "
            "--targets FILE --half-angle DEG.",
            InputWarning,
            stacklevel=2,
        )


def _stated_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The user's own keywords, those of a scenario file included. `make_scenario` checks them."""
    path = keywords.get("scenario")
    entries = {} if path is None else tomllib.loads(read_text(path))
    return {name.lower(): value for name, value in entries.items()} | dict(keywords)


def _has_cone(stated: Mapping[str, Any]) -> bool:
    return stated.get("half_angle_deg") is not None or stated.get("sensors") is not None


def _is_walker(scenario: Scenario) -> bool:
    """Whether the constellation is a Walker pattern, and so names no file."""
    other_files = dict.fromkeys(set(scenario.file_keywords) - {"constellation"})
    return not scenario.model_copy(update=other_files).files()


def _steps(hours: float, step_s: float) -> int:
    steps = 3600 * as_number(hours) / step_s
    if not 0 < steps < math.inf:
        raise InputError(f"--hours {hours!r:.40}: give a finite number above 0.")
    return max(math.ceil(round(steps, 7)), 1)  # so that an error of rounding adds no step


def _require_targets_and_cone(stated: Mapping[str, Any]) -> None:
    targets = stated.get("targets")
    is_count = not math.isnan(as_number(targets))
    if targets is None or is_count:
        raise InputError("A plan needs real places. Give --targets FILE.")
    if not _has_cone(stated):
        raise InputError(
            "A plan needs the sensors' cone, and guesses none. "
            "Give --half-angle DEG or --sensors FILE."
        )
    if stated.get("objective", "imaging") != "imaging":
        raise InputError("With --orbits the objective is imaging. Leave objective out.")


def _refuse_unplannable(scenario: Scenario) -> None:
    if scenario.outage_probability > 0:
        raise InputError(
            "outage_probability draws outages at random, and a plan is fixed in advance. Leave it "
            "out, and use name_filter to do without a satellite."
        )
    if scenario.start_window_s > 0:
        raise InputError("start_window_s draws the start at random. Leave it out, and give start.")
    if scenario.costs is None:
        raise InputError("costs=None draws the costs at random. Give a number or a file.")
    if scenario.budget is None:
        raise InputError(
            "A plan cannot aim for min_fraction. Give --total-budget or budget instead."
        )
    if scenario.over_budget == "allow":
        raise InputError("A plan keeps to its budgets. Leave over_budget out.")
    if not scenario.task_keywords.announced:
        raise InputError(
            "A plan is made in advance, so it knows every request. Leave announced out."
        )


def _refuse_unmodelled(scenario: Scenario, stated: Mapping[str, Any]) -> None:
    """Refuse what a plan with slews does not model."""
    for name, value in stated.items():
        if name == "clear_sky" and scenario.task_keywords.clear_sky >= 1:
            continue
        if value is not None and name in _NOT_MODELLED_WITH_SLEWS:
            cure = _NOT_MODELLED_WITH_SLEWS[name]
            raise InputError(f"A plan with slews does not model {name}. {cure}.")


def _assumptions(scenario: Scenario, needs_no_sentence: set[str]) -> list[str]:
    """A sentence on the default of each keyword that matters to a plan, but for those named."""
    unless = "" if scenario.sensors is None else ", unless the table of sensors says otherwise"
    sentences = {
        "horizon": f"The period is {DEFAULT_HOURS:g} h.",
        "costs": "A recording costs 1.",
        "step_s": f"A recording lasts one step of {scenario.step_s:g} s.",
        "min_sun_elevation_deg": f"The Sun must be 10° high{unless}.",
        "clear_sky": "Skies are clear.",
        "storage": "Storage has no limit.",
        "budget": "A step's budget has no limit.",
        "total_budget": "The total budget has no limit.",
    }
    if scenario.storage is not None and scenario.stations:
        sentences["downlink"] = f"A minute of contact sends {scenario.downlink:g} of a recording."
        sentences["station_elevation_deg"] = (
            f"Contact needs {scenario.station_elevation_deg:g}° of elevation at a station with no "
            "mask of its own."
        )
    if _is_walker(scenario):
        sentences["altitude_km"] = f"The satellites fly at {scenario.altitude_km:g} km."
    return [sentence for name, sentence in sentences.items() if name not in needs_no_sentence]
