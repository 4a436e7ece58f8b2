"""What `evaluate_suite` returns, and its files."""

import dataclasses
from statistics import fmean
from typing import Any, Self

from baselines.documents import check_document, read_document, write_document
from baselines.evaluation.intervals import (
    interquartile_mean,
    least_mean,
    mean_of_means,
    stratified_interval,
)
from baselines.evaluation.schemas import (
    ScoredAgainstBounds,
    ScoredAgainstReferences,
    StoredSuiteResults,
)
from baselines.writing import write_csv
from satenv import InputError
from satenv.inputs import FilePath


@dataclasses.dataclass(repr=False)
class SuiteResults:
    """What `evaluate_suite` returns.

    Attributes:
        suite: The suite's name.
        version: The suite's version.
        tasks: A dict for each task, with its mean `bound`, or with the figures of `random` and of
            the `best` policy.
        policies: The policies' names.
        wrappers: The names of the wrappers.
        episodes: A dict for each task, policy and seed. Its `figure` is in the task's own unit, and
            its `score` is on the suite's scale.
        skipped: A dict of `task`, `policy` and `reason` for each task that a policy could not play.
        versions: The versions of satenv and of its libraries.
        keywords: The keywords that changed what the agents saw.

    Example:
        >>> import baselines
        >>> baselines.evaluate_suite("priced", "standard").to_json("suite.json")
        >>> results = baselines.SuiteResults.from_json("suite.json")
        >>> len(results.episodes), len(results.skipped)
        (30, 9)
    """

    suite: str
    version: int
    tasks: list[dict[str, Any]]
    policies: list[str]
    wrappers: list[str]
    episodes: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    versions: dict[str, str]
    keywords: dict[str, Any] = dataclasses.field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Results of {len(self.episodes)} episodes on the suite {self.suite}>"

    @property
    def against_bounds(self) -> bool:
        return "bound" in self.tasks[0]

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A dict for each policy, the best first. Those that skipped a task come last.

        It has the `mean` and the interquartile mean `iqm` of the scores, the 95% `interval` of the
        suite's main figure, the mean on each of the `tasks`, and whether the policy played them all
        and so is `comparable`. On "challenge" it also has the `worst` task's score, and the
        `difference` to `planner`.
        """
        rows = [self._row(policy) for policy in self.policies]
        headline = "mean" if self.against_bounds else "iqm"
        return sorted(rows, key=lambda row: (not row["comparable"], -row[headline]))

    def _row(self, policy: str) -> dict[str, Any]:
        episodes = [episode for episode in self.episodes if episode["policy"] == policy]
        scores = [episode["score"] for episode in episodes]
        scores_by_task: dict[str, list[float]] = {}
        for episode in episodes:
            scores_by_task.setdefault(episode["task"], []).append(episode["score"])
        strata = list(scores_by_task.values())
        task_means = {task: fmean(stratum) for task, stratum in scores_by_task.items()}
        statistic = mean_of_means if self.against_bounds else interquartile_mean
        row: dict[str, Any] = {
            "policy": policy,
            "mean": fmean(scores),
            "iqm": float(interquartile_mean(scores)),
            "interval": stratified_interval(strata, statistic),
            "comparable": len(strata) == len(self.tasks),
            "tasks": task_means,
            "infeasible": sum(episode["feasible"] < 1 for episode in episodes),
            "decision_s": fmean(episode["decision_s"] for episode in episodes),
        }
        if not self.against_bounds:
            return row
        differences = _differences_to_planner(episodes)
        worst_task = min(task_means, key=lambda task: task_means[task])
        return row | {
            "mean_interval": row["interval"],
            "worst": task_means[worst_task],
            "worst_task": worst_task,
            "worst_interval": stratified_interval(strata, least_mean),
            "difference": float(mean_of_means(*differences)),
            "difference_interval": stratified_interval(differences, mean_of_means),
        }

    def to_json(self, path: FilePath) -> None:
        """Save everything, so that `from_json` and `satselect bench --from` can open it.

        Args:
            path: The file to write.
        """
        write_document(path, "suite-results", {"summary": self.summary, **vars(self)})

    def to_csv(self, path: FilePath) -> None:
        """Write a row for each episode, and then one for each skip, with its reason.

        Args:
            path: The file to write.
        """
        blank = dict.fromkeys([*self.episodes[0], "skipped"], "")
        skips = [
            {"task": skip["task"], "policy": skip["policy"], "skipped": skip["reason"]}
            for skip in self.skipped
        ]
        write_csv(path, [blank | row for row in (*self.episodes, *skips)])

    @classmethod
    def from_json(cls, path: FilePath) -> Self:
        """Open results that this or an earlier release saved.

        Args:
            path: The file to read.

        Returns:
            The results, as they were saved.
        """
        cure = "Run the suite again."
        document = read_document(path, "suite-results")
        check_document(path, document, StoredSuiteResults, cure)
        names = [field.name for field in dataclasses.fields(cls)]
        results = cls(**{name: document[name] for name in names if name in document})
        scoring = ScoredAgainstBounds if results.against_bounds else ScoredAgainstReferences
        check_document(path, document, scoring, cure)
        played = {episode["policy"] for episode in results.episodes}
        unplayed = [policy for policy in results.policies if policy not in played]
        if unplayed:
            raise InputError(f"{path} is damaged: it has no episode of {unplayed[0]}. {cure}")
        return results


def _differences_to_planner(episodes: list[dict[str, Any]]) -> list[list[float]]:
    """For each task, each episode's score less that of `planner` on the same seed."""
    by_task: dict[str, list[float]] = {}
    for episode in episodes:
        by_task.setdefault(episode["task"], []).append(episode["score"] - episode["planner_score"])
    return list(by_task.values())
