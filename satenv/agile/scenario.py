"""The id `SatSelectAgile-v0`: its preset, the keywords that it takes, and those that it refuses."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium
from pydantic import Field

from satenv.errors import InputError, suggestion
from satenv.geometry.walker import looks_like_walker
from satenv.scenario import Scenario
from satenv.scenario.gathering import stated_keywords, validated
from satenv.scenario.keywords import all_fields
from satenv.scenario.survey import Survey
from satenv.tasks import Keywords, Score, Task
from satenv.tasks.imaging import ImagingTask
from satenv.tasks.imaging.clouds import USUAL_CLEAR_SKY
from satenv.tasks.registry import OTHER_IDS, OtherId

AGILE_ID = "SatSelectAgile-v0"
STEP_S = 60.0  # the period is of whole minutes, as a plan's is
_MOST_HOURS = 24 * 366

_SENSOR = {
    "name": "*",
    "slew_rate_deg_s": 2.0,
    "slew_acceleration_deg_s2": 0.5,
    "settle_s": 3.0,
    "image_s": 10.0,
}
_PRESET = {
    "objective": "agile",
    "constellation": "star:97.4:12/4/1",
    "altitude_km": 500.0,
    "half_angle_deg": 40.0,
    "sensors": [_SENSOR],
    "min_sun_elevation_deg": 10.0,
    "start": "2026-03-20T00:00:00Z",
    "start_window_s": 86_340.0,  # every minute of the day
    "targets": 12_000,
    "costs": 1.0,
}
_SUMMARY = (
    "Point 12 agile satellites at 12,000 requests, one image at a time, with a view of the clouds "
    "ahead. A step is one satellite's choice. Every schedule can be flown, and has a proven bound."
)
_OF_SCENARIO = (
    *Survey.model_fields,
    *("objective", "start_window_s", "costs", "cost_columns", "total_budget", "render_mode"),
    *("storage", "downlink", "stations", "station_columns", "station_elevation_deg"),
)
_CURES = {
    "budget": "It has no steps of time. Give total_budget",
    "horizon": "It has no steps of time. Give hours",
    "step_s": "It has no steps of time. Give image_s in the table of sensors, or time_grid_s",
    "visibility": "An image is in view from its start to its end. Leave it out",
    "battery_use": "Give battery_wh and the loads in the table of sensors",
    "battery_recharge": "Give battery_wh and charge_w in the table of sensors",
    "lookahead": "A satellite sees its preview. Give cloud_notice_s or max_opportunities",
    "action_mode": "An action is one opportunity, or a wait. Leave it out",
    "randomize": "Make an environment for each problem that you train on",
}


class AgileKeywords(Keywords):
    """The period, the clouds and the choices, for `SatSelectAgile-v0`."""

    lookahead: ClassVar[int] = 1  # of imaging, whose mission this one is loaded as

    hours: float = Field(6.0, gt=0, le=_MOST_HOURS)
    """The length of the period, which is rounded up to whole minutes."""
    max_opportunities: int = Field(16, ge=1, le=256)
    """How many opportunities a satellite chooses among."""
    cloud_notice_s: float | None = Field(None, ge=0)
    """How far ahead of an image's start its sky is known. With None, it is the whole preview."""
    clear_sky: float = Field(USUAL_CLEAR_SKY, gt=0, le=1)
    """The mean of the requests' chances of a clear sky, as on imaging."""
    announced: bool = False
    """Makes every request known from the start, as on imaging."""
    revisit_hours: float | None = Field(None, gt=0)
    """Asks for a new image of each target in every period of this length, as on imaging."""
    time_grid_s: float = 5.0
    """Images start at its multiples."""
    pointing_margin_deg: float = 0.02
    """Narrows each cone and widens each turn, so that a schedule suits another propagator."""


class AgileScenario(Scenario):
    """Only the fields that `values` gives have a meaning, and `horizon` counts the minutes."""

    selects = False
    variable_keywords = ()

    @property
    def task(self) -> type[Task]:
        return ImagingTask

    @property
    def score(self) -> Score:
        return ImagingTask.scores[0]

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _OF_SCENARIO} | dict(self.task_keywords)


KEYWORDS = (*_OF_SCENARIO, *AgileKeywords.model_fields)


def make_agile_scenario(keywords: Mapping[str, Any]) -> AgileScenario:
    """The preset, overridden by the file named by `scenario`, overridden by the other keywords."""
    stated = stated_keywords(keywords)
    _refuse_unmodelled(stated)
    merged = _preset_beneath(stated) | stated | {"objective": _PRESET["objective"]}
    task_keywords = validated(AgileKeywords, merged)
    minutes = max(math.ceil(round(3600 * task_keywords.hours / STEP_S, 7)), 1)
    fixed = {"task_keywords": task_keywords, "horizon": minutes, "step_s": STEP_S}
    return validated(AgileScenario, merged | fixed)


def _preset_beneath(stated: Mapping[str, Any]) -> dict[str, Any]:
    """Real orbits bring their own start, a start is fixed, and a table has the whole sensor."""
    replaced = []
    constellation = stated.get("constellation", _PRESET["constellation"])
    if not (isinstance(constellation, str) and looks_like_walker(constellation)):
        replaced += ["altitude_km", "start", "start_window_s"]
    if "start" in stated:
        replaced.append("start_window_s")
    if "sensors" in stated:
        replaced.append("half_angle_deg")
    return {name: value for name, value in _PRESET.items() if name not in replaced}


def _refuse_unmodelled(stated: Mapping[str, Any]) -> None:
    fields = Scenario.model_fields | AgileKeywords.model_fields
    for name, value in stated.items():
        if name not in KEYWORDS and name in all_fields():
            cure = _CURES.get(name, "Leave it out")
            raise InputError(f"{AGILE_ID} does not model {name}. {cure}.")
        if name not in KEYWORDS:
            raise InputError(f"Unknown keyword {name!r}. {suggestion(name, KEYWORDS)}")
        if isinstance(value, bool) and fields[name].annotation is not bool:
            raise InputError(f"{name}={value}: this keyword is not a yes or no.")
    if stated.get("objective", "agile") not in ("agile", "imaging"):
        raise InputError(f"{AGILE_ID} does not model another objective. Leave it out.")
    if "costs" in stated and stated["costs"] is None:
        raise InputError(f"{AGILE_ID} does not model costs=None. Give a number or a file.")
    if "sensors" in stated and stated["sensors"] is None:
        raise InputError("sensors=None leaves no slew rate. Give a table, or leave it out.")


OTHER_IDS[AGILE_ID] = OtherId(_SUMMARY, _PRESET, AgileKeywords, make_agile_scenario)
gymnasium.register(AGILE_ID, entry_point="satenv.agile.env:SatSelectAgileEnv")
