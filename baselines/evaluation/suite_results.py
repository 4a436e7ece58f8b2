"""What `evaluate_suite` returns, and its files."""

import dataclasses
from statistics import fmean
from typing import Any, Self

from baselines.documents import read_document, write_document
from baselines.evaluation.summary import (
    interquartile_mean,
    least_mean,
    mean_of_means,
    stratified_interval,
)
from baselines.writing import write_csv
from satenv import InputError
from satenv.inputs import FilePath

_TASK = {"name", "env", "seed", "keywords", "objective"}
_REFERENCES, _BOUNDS = (
    {"logarithmic", "best_policy", "random", "best"},
    {"bound", "planner", "proven"},
)


@dataclasses.dataclass(repr=False)
class SuiteResults:
    """`episodes` has a dict for each task, policy and seed, and `skipped` one for each gap.

    An episode's `figure` is the task's own, and its `score` is that on the scale from 0 to 1.
    """

    suite: str
    version: int
    tasks: list[dict[str, Any]]  # each with its mean `bound`, or those of `random` and the `best`
    policies: list[str]
    wrappers: list[str]
    episodes: list[dict[str, Any]]
    skipped: list[dict[str, str]]  # a task, a policy and a reason
    versions: dict[str, str]
    keywords: dict[str, Any] = dataclasses.field(default_factory=dict)  # of the agents' view

    def __repr__(self) -> str:
        return f"<Results of {len(self.episodes)} episodes on the suite {self.suite}>"

    @property
    def against_bounds(self) -> bool:
        return "bound" in self.tasks[0]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A row for each policy, the best first. Those that skipped a task come last."""
        rows = [self._row(policy) for policy in self.policies]
        headline = "mean" if self.against_bounds else "iqm"
        return sorted(rows, key=lambda row: (not row["comparable"], -row[headline]))

    def _row(self, policy: str) -> dict[str, Any]:
        own = [episode for episode in self.episodes if episode["policy"] == policy]
        strata: dict[str, list[float]] = {}
        for episode in own:
            strata.setdefault(episode["task"], []).append(episode["score"])
        statistic = mean_of_means if self.against_bounds else interquartile_mean
        row: dict[str, Any] = {
            "policy": policy,
            "mean": fmean(episode["score"] for episode in own),
            "iqm": float(interquartile_mean([episode["score"] for episode in own])),
            "interval": stratified_interval(list(strata.values()), statistic),
            "comparable": len(strata) == len(self.tasks),
            "tasks": {task: fmean(scores) for task, scores in strata.items()},
            "infeasible": sum(episode["feasible"] < 1 for episode in own),
            "decision_s": fmean(episode["decision_s"] for episode in own),
        }
        if not self.against_bounds:
            return row
        leads = [
            [e["score"] - e["planner_score"] for e in own if e["task"] == task] for task in strata
        ]
        worst = min(strata, key=row["tasks"].get)
        return row | {
            "mean_interval": row["interval"],
            "worst": row["tasks"][worst],
            "worst_task": worst,
            "worst_interval": stratified_interval(list(strata.values()), least_mean),
            "difference": float(mean_of_means(*leads)),
            "difference_interval": stratified_interval(leads, mean_of_means),
        }

    def to_json(self, path: FilePath) -> None:
        write_document(path, "suite-results", {"summary": self.summary, **vars(self)})

    def to_csv(self, path: FilePath) -> None:
        """A row for each episode, and then one for each skip, with its reason under `skipped`."""
        blank = dict.fromkeys([*self.episodes[0], "skipped"], "")
        skips = [
            {"task": skip["task"], "policy": skip["policy"], "skipped": skip["reason"]}
            for skip in self.skipped
        ]
        write_csv(path, [blank | row for row in (*self.episodes, *skips)])

    @classmethod
    def from_json(cls, path: FilePath) -> Self:
        names = [field.name for field in dataclasses.fields(cls) if field.name != "keywords"]
        document = read_document(path, "suite-results", *names)
        results = cls(
            **{name: document[name] for name in names}, keywords=document.get("keywords", {})
        )
        try:
            needed = _TASK | (_BOUNDS if results.against_bounds else _REFERENCES)
            whole = (
                results.summary
                and all(task.keys() >= needed for task in results.tasks)
                and all(skip.keys() >= {"task", "policy", "reason"} for skip in results.skipped)
                and all("played_by" in episode for episode in results.episodes)
            )
        except (AttributeError, LookupError, TypeError, ValueError):
            whole = False
        if not whole:
            raise InputError(
                f"{path} is damaged: its episodes are incomplete. Run the suite again."
            )
        return results
