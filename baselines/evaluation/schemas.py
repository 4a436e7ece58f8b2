"""What the stored results, suite results and references must hold to be opened.

A key with a default is one that earlier releases did not write. A figure that may be `None` is one
that may be infinite, which JSON stores as null.
"""

from typing import Any, Self

from pydantic import Field, model_validator

from baselines.documents import Schema


class _Check(Schema):
    oracle: str
    delta: float


class _Picture(Schema):
    caption: str
    png: str


class _CheckTotals(Schema):
    holds: int
    violated: int
    unknown: int
    vacuous: int
    infeasible: int
    ratio: float | None
    gap: float | None = None
    best_possible: float | None = None
    guarantee: float | None = None
    lowest_mse: float | None = None
    alpha: float | None = None


class _Episode(Schema):
    policy: str
    seed: int
    objective: str
    episode_return: float = Field(alias="return")
    cost: float
    value: float
    feasible: float
    run: int = 0
    total_cost: float = 0.0
    overspend: float = 0.0
    setting: dict[str, Any] = Field(default_factory=dict)
    bound: _CheckTotals | None = None
    episode_bound: dict[str, float] | None = None


class StoredResults(Schema):
    env: str
    keywords: dict[str, Any]
    scenario: dict[str, Any]
    episodes: list[_Episode] = Field(min_length=1)
    curves: list[list[float]]
    decision_s: list[float]
    kinds: dict[str, str]
    versions: dict[str, str]
    check: _Check | None
    picture: _Picture | None
    scenarios: list[dict[str, Any]] | None = None
    wrappers: list[str] = Field(default_factory=list)
    theorems: dict[str, bool] = Field(default_factory=dict)
    runs: dict[str, list[str]] = Field(default_factory=dict)
    notes: dict[str, list[str]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _episodes_are_whole(self) -> Self:
        if not len(self.episodes) == len(self.curves) == len(self.decision_s):
            raise ValueError("its episodes, curves and decision_s differ in number")
        has_steps = "time_grid_s" not in self.scenario  # the agile id has no check of each step
        if self.check and has_steps and any(episode.bound is None for episode in self.episodes):
            raise ValueError("it was checked, and an episode has no 'bound'")
        return self


class _Task(Schema):
    name: str
    env: str
    seed: int
    keywords: dict[str, Any]
    objective: str


class _TaskWithReferences(_Task):
    logarithmic: bool
    best_policy: str
    random: float
    best: float


class _TaskWithBound(_Task):
    proven: bool
    bound: float
    planner: float | None


class _SuiteEpisode(Schema):
    task: str
    policy: str
    played_by: str
    seed: int
    figure: float | None
    score: float
    feasible: float
    decision_s: float
    run: int = 0


class _SuiteEpisodeWithPlanner(_SuiteEpisode):
    planner_score: float


class _Skip(Schema):
    task: str
    policy: str
    reason: str


class _Note(Schema):
    task: str
    policy: str
    note: str


class StoredSuiteResults(Schema):
    """What the results of both kinds of suite hold."""

    suite: str
    version: int
    tasks: list[dict[str, Any]] = Field(min_length=1)
    policies: list[str] = Field(min_length=1)
    wrappers: list[str]
    episodes: list[dict[str, Any]] = Field(min_length=1)
    skipped: list[_Skip]
    versions: dict[str, str]
    keywords: dict[str, Any] = Field(default_factory=dict)
    family: str | None = None
    runs: dict[str, list[str]] = Field(default_factory=dict)
    notes: list[_Note] = Field(default_factory=list)
    stored: list[_SuiteEpisodeWithPlanner] = Field(default_factory=list)


class ScoredAgainstReferences(Schema):
    tasks: list[_TaskWithReferences]
    episodes: list[_SuiteEpisode]


class ScoredAgainstBounds(Schema):
    tasks: list[_TaskWithBound]
    episodes: list[_SuiteEpisodeWithPlanner]


class _Reference(Schema):
    best_policy: str
    random: list[float]
    best: list[float]


class _Bounds(Schema):
    proven: bool
    bound: list[float]
    planner: list[float]


class StoredReferences(Schema):
    tasks: dict[str, _Reference]


class StoredBounds(Schema):
    tasks: dict[str, _Bounds]
