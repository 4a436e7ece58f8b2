"""The suites: fixed tasks and seeds. Any change to a suite's episodes takes a new version."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from satenv import InputError
from satenv.errors import suggestion
from satenv.scenario import Scenario, make_scenario


class SuiteTask(NamedTuple):
    """An id with some keywords changed, and the seed of its first episode."""

    name: str
    env: str
    seed: int
    keywords: Mapping[str, Any] = {}

    def scenario(self) -> Scenario:
        return make_scenario(self.env, dict(self.keywords))


@dataclass(frozen=True)
class Suite:
    name: str
    version: int
    episodes: int  # of each task
    tasks: tuple[SuiteTask, ...]
    references: Path  # the file of the scores that stand for 0 and 1
    against_bounds: bool = False  # whether that holds bounds, and a score is a share of one
    summary: str = ""
    families: Mapping[str, str] = field(default_factory=dict)  # the id of each
    stored_scores: Path | None = None  # the results of the built-in policies
    tuned_short: Mapping[str, str] = field(default_factory=dict)  # by task, on training seeds
    line_up: tuple[str, ...] = ()  # the policies of its leaderboard, if not the usual ones

    def of_family(self, family: str | None) -> "Suite":
        """With only that family's tasks."""
        if family is None:
            return self
        if not self.families:
            raise InputError(f'The suite {self.name} has no families. Use the suite "challenge".')
        if not isinstance(family, str) or family not in self.families:
            raise InputError(f"Unknown family {family!r}. {suggestion(str(family), self.families)}")
        tasks = tuple(task for task in self.tasks if task.env == self.families[family])
        return replace(self, tasks=tasks)


_ANY_HOUR = {"start_window_s": 86_400}
_IN_JUNE = {"start": "2026-06-21T00:00:00", **_ANY_HOUR}

# Training, validation and tuning use the seeds up to 50,000 and from 500,000.
STANDARD = Suite(
    name="standard",
    version=1,
    episodes=10,
    tasks=(
        SuiteTask("mse", "SatSelect-v0", 100_000),
        SuiteTask(
            "mse-small",
            "SatSelect-v0",
            101_000,
            {"constellation": "70:120/10/1", "budget": 10, **_ANY_HOUR},
        ),
        SuiteTask(
            "mse-large",
            "SatSelect-v0",
            102_000,
            {"constellation": "star:87.9:480/12/1", "altitude_km": 1200, "budget": 35, **_IN_JUNE},
        ),
        SuiteTask("coverage", "SatSelectCoverage-v0", 103_000),
        SuiteTask(
            "coverage-polar",
            "SatSelectCoverage-v0",
            104_000,
            {"constellation": "star:86.4:120/6/1", "min_fraction": 0.85, **_ANY_HOUR},
        ),
        SuiteTask("robust", "SatSelectRobust-v0", 105_000),
        SuiteTask(
            "robust-high",
            "SatSelectRobust-v0",
            106_000,
            {"constellation": "65:180/9/1", "altitude_km": 3000, "budget": 20, **_ANY_HOUR},
        ),
        SuiteTask("ops", "SatSelectOps-v0", 107_000),
        SuiteTask(
            "ops-small",
            "SatSelectOps-v0",
            108_000,
            {"constellation": "70:160/8/1", "budget": 18, **_IN_JUNE},
        ),
        SuiteTask("imaging", "SatSelectImaging-v0", 109_000),
        SuiteTask(
            "imaging-small",
            "SatSelectImaging-v0",
            110_000,
            {"constellation": "star:97.4:12/3/1", "budget": 2, **_ANY_HOUR},
        ),
        SuiteTask(
            "imaging-inclined",
            "SatSelectImaging-v0",
            111_000,
            {"constellation": "53:18/6/1", "budget": 3, **_IN_JUNE},
        ),
    ),
    references=Path(__file__).with_name("standard-1.json"),
    summary=(
        "A check that a method works across five of the ids. An episode scores 0 at `random`, "
        "and 1 at the best policy of 0.2.0."
    ),
)

_OPS = "SatSelectOps-v0"
_IMAGING = "SatSelectImaging-v0"
_FIELD = "SatSelectField-v0"

# Each id as it is, with another fleet, with scarcer reserves, and with a total budget.
CHALLENGE = Suite(
    name="challenge",
    version=1,
    episodes=20,
    tasks=(
        SuiteTask("ops", _OPS, 200_000),
        SuiteTask(
            "ops-fleet", _OPS, 201_000, {"constellation": "70:200/10/1", "altitude_km": 1500}
        ),
        SuiteTask("ops-scarce", _OPS, 202_000, {"battery_use": 0.33}),
        SuiteTask("ops-total", _OPS, 203_000, {"total_budget": 1400}),
        SuiteTask("imaging", _IMAGING, 204_000),
        SuiteTask(
            "imaging-fleet",
            _IMAGING,
            205_000,
            {"constellation": "star:98.2:15/5/1", "altitude_km": 700},
        ),
        SuiteTask("imaging-scarce", _IMAGING, 206_000, {"storage": 3}),
        SuiteTask("imaging-total", _IMAGING, 207_000, {"total_budget": 300}),
        SuiteTask("field", _FIELD, 208_000),
        SuiteTask(
            "field-fleet",
            _FIELD,
            209_000,
            {"constellation": "star:86.4:66/6/1", "altitude_km": 1400},
        ),
        SuiteTask("field-scarce", _FIELD, 210_000, {"battery_recharge": 1 / 60}),
        SuiteTask("field-total", _FIELD, 211_000, {"total_budget": 80}),
    ),
    references=Path(__file__).with_name("challenge-1.json"),
    against_bounds=True,
    summary=(
        "The suite on which to report a method. The steps of all its tasks are linked, and an "
        "episode scores its share of a bound."
    ),
    families={"ops": _OPS, "imaging": _IMAGING, "field": _FIELD},
    stored_scores=Path(__file__).with_name("challenge-1-scores.json"),
    # Printed by benchmarks/results/best_rules.py.
    tuned_short={
        "ops": "short:12",
        "ops-fleet": "short:10",
        "ops-scarce": "short:9",
        "ops-total": "short:12",
        "imaging": "short:0.45",
        "imaging-fleet": "short:0.45",
        "imaging-scarce": "short:0.6",
        "imaging-total": "short:0.9",
        "field": "short:0.35",
        "field-fleet": "short:0.35",
        "field-scarce": "short:0.5",
        "field-total": "short:0.65",
    },
)

_AGILE = "SatSelectAgile-v0"
_SLOWER_SENSOR = {
    "name": "*",
    "half_angle_deg": 40,
    "slew_rate_deg_s": 1,
    "slew_acceleration_deg_s2": 0.25,
    "settle_s": 4,
    "image_s": 10,
}
_STATIONS = [[78.2, 15.4], [-72.0, 2.5], [64.8, -147.5], [-52.9, -70.9]]  # those of imaging

AGILE = Suite(
    name="agile",
    version=1,
    episodes=10,
    tasks=(
        SuiteTask("agile", _AGILE, 300_000),
        SuiteTask(
            "agile-fleet", _AGILE, 301_000, {"constellation": "50:16/4/1", "altitude_km": 650}
        ),
        SuiteTask(
            "agile-storage",
            _AGILE,
            302_000,
            {"sensors": [_SLOWER_SENSOR], "storage": 20, "downlink": 1, "stations": _STATIONS},
        ),
        SuiteTask("agile-forecast", _AGILE, 303_000, {"cloud_notice_s": 0}),
    ),
    references=Path(__file__).with_name("agile-1.json"),
    against_bounds=True,
    summary=(
        "The suite for agile satellites. An episode scores its share of the bound in hindsight, "
        "which is proven."
    ),
    line_up=("planner", "ppo", "paced", "greedy", "random"),
)
SUITES = {suite.name: suite for suite in (STANDARD, CHALLENGE, AGILE)}


def suite_of(suite: str | Suite) -> Suite:
    if isinstance(suite, Suite):
        return suite
    if not isinstance(suite, str) or suite not in SUITES:
        raise InputError(f"Unknown suite {suite!r}. {suggestion(str(suite), SUITES)}")
    return SUITES[suite]
