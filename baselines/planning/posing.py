"""The imaging problem on a user's files, with nothing of the preset's invented, and in words."""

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
HOURS = 24.0
_PLAIN = {
    "costs": 1.0,
    "clear_sky": 1.0,
    "storage": None,
    "stations": None,
    "start_window_s": 0.0,
    "announced": True,
}
_NEED_NO_LOOKAHEAD = (None, "greedy", "planner")


class Posed(NamedTuple):
    scenario: Scenario
    assumptions: list[str]  # a sentence for each thing that the user left open
    mission: Mission


def given_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The user's own keywords, those of a scenario file included. `make_scenario` checks them."""
    path = keywords.get("scenario")
    entries = {} if path is None else tomllib.loads(read_text(path))
    return {name.lower(): value for name, value in entries.items()} | dict(keywords)


def pose(keywords: Mapping[str, Any], hours: float | None, policy: str | None) -> Posed:
    """The user's keywords, over those that leave the problem plain and certain."""
    step_s = make_scenario(IMAGING, keywords).step_s
    given = given_keywords(keywords)
    if given.get("targets") is None or not math.isnan(as_number(given["targets"])):
        raise InputError("A plan needs real places. Give --targets FILE.")
    if given.get("half_angle_deg") is None and given.get("sensors") is None:
        raise InputError(
            "A plan needs the sensors' cone, and guesses none. "
            "Give --half-angle DEG or --sensors FILE."
        )
    if given.get("objective", "imaging") != "imaging":
        raise InputError("With --orbits the objective is imaging. Leave objective out.")

    plain = _PLAIN | ({"lookahead": 1} if policy in _NEED_NO_LOOKAHEAD else {})
    chosen = {name: value for name, value in plain.items() if name not in given} | dict(keywords)
    if hours is not None and "horizon" in keywords:
        raise InputError("--hours and --set horizon give the same thing. Keep one.")
    if hours is not None or "horizon" not in given:
        chosen["horizon"] = _steps(HOURS if hours is None else hours, step_s)
    scenario = make_scenario(IMAGING, chosen)
    _refuse_unplannable(scenario)
    mission, has_budget = Mission(scenario), given.get("budget") is not None
    if mission.agility is not None:
        _refuse_unmodelled(scenario, given, policy)
        given |= dict.fromkeys(("step_s", "budget"))  # so that nothing is said of them
    if not has_budget:
        chosen["budget"] = float(mission.costs(0).sum()) + 1  # more than a step can cost
        scenario = make_scenario(IMAGING, chosen)
    return Posed(scenario, _assumptions(scenario, given, hours), mission)


def _refuse_unmodelled(scenario: Scenario, given: Mapping[str, Any], policy: str | None) -> None:
    cures = {
        "clear_sky": "It is for clear skies. Leave it out" * (scenario.task_keywords.clear_sky < 1),
        "budget": "It has no steps. Give total_budget",
        "step_s": "It has no steps. Give image_s or time_grid_s",
        "horizon": "It has no steps. Give hours",
        "visibility": "An image is in view from its start to its end. Leave it out",
        "battery_use": "Give battery_wh and the loads in the table of sensors",
        "battery_recharge": "Give battery_wh and charge_w in the table of sensors",
        "policy": "Policies choose among whole steps. Leave it out",
    }
    for name, value in {**given, "policy": policy}.items():
        if value is not None and cures.get(name):
            raise InputError(f"A plan with slews does not model {name}. {cures[name]}.")


def _steps(hours: float, step_s: float) -> int:
    steps = 3600 * as_number(hours) / step_s
    if not 0 < steps < math.inf:
        raise InputError(f"--hours {hours!r:.40}: give a finite number above 0.")
    return max(math.ceil(round(steps, 7)), 1)


def _refuse_unplannable(scenario: Scenario) -> None:
    faults = {
        "outage_probability draws outages at random, and a plan is fixed in advance. Leave it "
        "out, and use name_filter to do without a satellite.": scenario.outage_probability > 0,
        "start_window_s draws the start at random. Leave it out, and give start.": (
            scenario.start_window_s > 0
        ),
        "costs=None draws the costs at random. Give a number or a file.": scenario.costs is None,
        "A plan cannot aim for min_fraction. Give --total-budget or budget instead.": (
            scenario.budget is None
        ),
        "A plan keeps to its budgets. Leave over_budget out.": scenario.over_budget == "allow",
        "A plan is made in advance, so it knows every request. Leave announced out.": (
            not scenario.task_keywords.announced
        ),
    }
    for fault, present in faults.items():
        if present:
            raise InputError(fault)


def _assumptions(scenario: Scenario, given: Mapping[str, Any], hours: float | None) -> list[str]:
    unless = "" if scenario.sensors is None else ", unless the table of sensors says otherwise"
    sentences = {
        "horizon": f"The period is {HOURS:g} h." if hours is None else "",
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
    return [text for name, text in sentences.items() if text and name not in given]


def _is_walker(scenario: Scenario) -> bool:
    return not scenario.model_copy(
        update=dict.fromkeys(set(scenario.file_keywords) - {"constellation"})
    ).files()


def warn_of_inventions(scenario: Scenario, keywords: Mapping[str, Any]) -> None:
    """For a run of an id as it stands, whose defaults were not made for real satellites."""
    if scenario.objective == "imaging":
        raise InputError(
            "An imaging plan is made for a real mission. Give --orbits FILE, --targets FILE and "
            "--half-angle DEG."
        )
    given = given_keywords(keywords)
    has_cone = given.get("half_angle_deg") is not None or given.get("sensors") is not None
    inventions = {
        f"the preset's cone of {scenario.half_angle_deg}°": not has_cone,
        "costs drawn from the seed": scenario.costs is None,
        "instant visibility": scenario.visibility == "instant" and "visibility" not in given,
    }
    found = [text for text, present in inventions.items() if present]
    if found and not _is_walker(scenario):
        warnings.warn(
            f"These real orbits get {counted(len(found), 'default')} made for simulation: "
            f"{', '.join(found)}. For a plan to act on, use satselect plan --orbits FILE "
            "--targets FILE --half-angle DEG.",
            InputWarning,
            stacklevel=2,
        )
