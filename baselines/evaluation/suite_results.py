"""What `evaluate_suite` returns, and its files."""

import dataclasses
import itertools
from collections.abc import Callable, Collection
from statistics import fmean
from typing import Any, Self

from baselines.documents import check_document, read_document, write_document
from baselines.evaluation.intervals import (
    interquartile_mean,
    least_mean,
    margin_of_runs,
    mean_of_means,
    pooled,
    stratified_interval,
    widened,
)
from baselines.evaluation.runs import by_run_and_seed
from baselines.evaluation.schemas import (
    ScoredAgainstBounds,
    ScoredAgainstReferences,
    StoredSuiteResults,
)
from baselines.writing import write_csv
from satenv import InputError
from satenv.inputs import FilePath
from satenv.jit import F2

STORED_MARK = " (stored)"  # ends the name of a built-in policy that was not played again


@dataclasses.dataclass(repr=False)
class SuiteResults:
    """What `evaluate_suite` returns. `str` gives the tables that `satselect bench` prints.

    Attributes:
        suite: The suite's name.
        version: The suite's version.
        tasks: A dict for each task, with its mean `bound`, or with the figures of `random` and of
            the `best` policy.
        policies: The policies' names.
        wrappers: The names of the wrappers.
        episodes: A dict for each task, policy and seed. Its `figure` is in the task's own unit, and
            its `score` is on the suite's scale. That of a method with several runs has its `run`.
        skipped: A dict of `task`, `policy` and `reason` for each task that a policy could not play.
        versions: The versions of satenv and of its libraries.
        keywords: The keywords that changed what the agents saw.
        family: The one family that was played, or None for the whole suite.
        runs: For each method that was given as a list of runs, what each run was.
        notes: A dict of `task`, `policy` and `note` for each sentence on a policy, such as what
            decides in a learned one.
        stored: With a family, the episodes of the built-in policies that only the tables add.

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
    family: str | None = None
    runs: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    notes: list[dict[str, str]] = dataclasses.field(default_factory=list)
    stored: list[dict[str, Any]] = dataclasses.field(default_factory=list)

    def __str__(self) -> str:
        from baselines.evaluation.suite_tables import tables_of  # which imports this module

        return "".join(map(str, tables_of(self)))

    def __repr__(self) -> str:
        return f"<Results of {len(self.episodes)} episodes on the suite {self.suite}>"

    @property
    def against_bounds(self) -> bool:
        return "bound" in self.tasks[0]

    def add_stored(self, built_in: "SuiteResults", leaving_out: Collection[str]) -> None:
        """Take these tasks' episodes, and their notes, from the built-in policies' results."""
        names = {task["name"] for task in self.tasks}

        def marked(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
            return [
                record | {"policy": record["policy"] + STORED_MARK}
                for record in records
                if record["task"] in names and record["policy"] not in leaving_out
            ]

        self.stored = marked(built_in.episodes)
        self.notes += marked(built_in.notes)

    def with_stored(self) -> Self:
        """As if the stored episodes had been played."""
        stored_policies = dict.fromkeys(episode["policy"] for episode in self.stored)
        return dataclasses.replace(
            self,
            policies=[*self.policies, *stored_policies],
            episodes=self.episodes + self.stored,
            stored=[],
        )

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A dict for each policy, the best first. Those that skipped a task come last.

        It has the `mean` and the interquartile mean `iqm` of the scores, the 95% `interval` of the
        suite's main figure, the mean on each of the `tasks`, and whether the policy played them all
        and so is `comparable`. On "challenge" it also has the `worst` task's score, and the
        `difference` to `planner`. For a method with several runs, `runs` has each one's main
        figure, and the intervals cover the choice of runs too.
        """
        rows = [self._row(policy) for policy in self.policies]
        headline = "mean" if self.against_bounds else "iqm"
        return sorted(rows, key=lambda row: (not row["comparable"], -row[headline]))

    def _row(self, policy: str) -> dict[str, Any]:
        episodes = [episode for episode in self.episodes if episode["policy"] == policy]
        scores = [episode["score"] for episode in episodes]
        scores_by_task = _by_task(episodes, "score")
        strata = list(scores_by_task.values())
        task_means = {task: fmean(stratum.flat) for task, stratum in scores_by_task.items()}
        statistic = mean_of_means if self.against_bounds else interquartile_mean
        row: dict[str, Any] = {
            "policy": policy,
            "mean": fmean(scores),
            "iqm": float(interquartile_mean(scores)),
            "interval": _interval(strata, statistic),
            "comparable": len(strata) == len(self.tasks),
            "tasks": task_means,
            "infeasible": sum(episode["feasible"] < 1 for episode in episodes),
            "decision_s": fmean(episode["decision_s"] for episode in episodes),
        }
        for name in ("total_cost", "overspend"):
            if all(name in episode for episode in episodes):
                row[name] = fmean(episode[name] for episode in episodes)
        if "run" in episodes[0]:
            row["runs"] = [float(statistic(*run)) for run in zip(*strata, strict=True)]
        if not self.against_bounds:
            return row
        of_planner = _by_task(episodes, "planner_score")
        differences = [scores_by_task[task] - of_planner[task] for task in scores_by_task]
        worst_task = min(task_means, key=lambda task: task_means[task])
        return row | {
            "mean_interval": row["interval"],
            "worst": task_means[worst_task],
            "worst_task": worst_task,
            "worst_interval": _interval(strata, least_mean),
            "difference": pooled(differences, mean_of_means),
            "difference_interval": _interval(differences, mean_of_means),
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
        blank = dict.fromkeys([*itertools.chain(*self.episodes), "skipped"], "")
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
        for policy in results.policies:
            episodes = [episode for episode in results.episodes if episode["policy"] == policy]
            if not _has_whole_runs(episodes):
                raise InputError(f"{path} is damaged: a run of {policy} is incomplete. {cure}")
        return results


def _by_task(episodes: list[dict[str, Any]], name: str) -> dict[str, F2]:
    """For each task, one figure of one policy's episodes, by run and seed."""
    by_task: dict[str, list[dict[str, Any]]] = {}
    for episode in episodes:
        by_task.setdefault(episode["task"], []).append(episode)
    return {task: by_run_and_seed(its_episodes, name) for task, its_episodes in by_task.items()}


def _has_whole_runs(episodes: list[dict[str, Any]]) -> bool:
    """Whether all runs of one policy have the same episodes."""
    played: dict[int, set[tuple[str, int]]] = {}
    for episode in episodes:
        played.setdefault(episode.get("run", 0), set()).add((episode["task"], episode["seed"]))
    first, *others = played.values()
    return all(other == first for other in others)


def _interval(strata: list[F2], statistic: Callable[..., Any]) -> list[float] | None:
    """Over the episodes of each task, and over the runs."""
    over_episodes = stratified_interval(strata, statistic)
    return widened(over_episodes, pooled(strata, statistic), margin_of_runs(strata, statistic))
