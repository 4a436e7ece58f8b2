"""What `evaluate` returns, and its files."""

import dataclasses
import json
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from baselines.bounds.episodes import steps_are_linked
from baselines.documents import check_document, read_document, write_document
from baselines.evaluation.schemas import StoredResults
from baselines.evaluation.summary import summarise
from baselines.writing import write_csv
from satenv import InputError
from satenv.inputs import FilePath
from satenv.jit import F1
from satenv.tasks import SCORES, Score

# Results from before 0.3.0 do not say which policies have a theorem.
_WITH_THEOREMS = ("mrg", "drg", "wssa", "greedy", "polished", "rounded", "optimal", "randomwssa")


class SweepPoint(NamedTuple):
    """The episodes at one point of a sweep."""

    setting: dict[str, Any]
    score: Score
    indices: list[int]  # into `episodes`
    rows: list[dict[str, Any]]  # of the summary
    linked: bool = False  # whether its steps are
    without_theorem: frozenset[str] = frozenset()  # the policies that no step's guarantee binds

    @property
    def has_certificates(self) -> bool:
        """Whether each step was checked. The agile id has only a bound on the episode."""
        return "bound" in self.rows[0]

    @property
    def has_gaps(self) -> bool:
        """Whether the steps were checked, by a release that saves the gaps."""
        return all("gap" in row.get("bound", ()) for row in self.rows)

    @property
    def episode_bounds(self) -> dict[str, float]:
        """The mean of each bound on a whole episode, if the check gave any."""
        return self.rows[0]["episode_bound"] if all("share" in row for row in self.rows) else {}


@dataclasses.dataclass(repr=False)
class Results:
    """What `evaluate` returns. `str` gives the tables that `satselect bench` prints.

    Attributes:
        env: The environment's id.
        keywords: The keywords as they were given, without the swept ones.
        scenario: All keywords with their defaults filled in. In a sweep, these are of the first
            setting.
        episodes: A dict for each policy and seed, with `policy`, `seed`, `return`, the `objective`
            that it is judged by, the means of the figures in the steps' info, and in a sweep its
            `setting`. `total_cost` is what it spent, and `overspend` is by how much that passed
            `total_budget`, or 0. An episode of a method with several runs has its `run`, from 0.
            Playing the same seeds again gives equal episodes.
        curves: For each episode, the score at each step.
        decision_s: For each episode, the mean time of a decision.
        kinds: A few words on what kind each policy is, for the tables.
        versions: The versions of satenv and of its libraries.
        check: The `oracle` and `delta` of the bound checks, if there were any.
        picture: The report's map, as a `caption` and a `png` in base 64.
        scenarios: In a sweep, the scenario of each setting in turn.
        wrappers: The names of the wrappers.
        theorems: Whether each policy has a theorem.
        runs: For each method that was given as a list of runs, what each run was.
        notes: Sentences on some policies, such as what decides in a learned one.

    Example:
        >>> import baselines
        >>> baselines.evaluate("SatSelect-v0", "greedy", episodes=2).to_json("results.json")
        >>> results = baselines.Results.from_json("results.json")
        >>> [episode["seed"] for episode in results.episodes], results.summary[0]["objective"]
        ([0, 1], 'MSE')
    """

    env: str
    keywords: dict[str, Any]
    scenario: dict[str, Any]
    episodes: list[dict[str, Any]]
    curves: list[list[float]]
    decision_s: list[float]
    kinds: dict[str, str]
    versions: dict[str, str]
    check: dict[str, Any] | None = None
    picture: dict[str, str] | None = None
    scenarios: list[dict[str, Any]] | None = None
    wrappers: list[str] = dataclasses.field(default_factory=list)
    theorems: dict[str, bool] = dataclasses.field(default_factory=dict)
    runs: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    notes: dict[str, list[str]] = dataclasses.field(default_factory=dict)

    def __str__(self) -> str:
        from baselines.evaluation.tables import tables_of  # which imports this module

        return "".join(map(str, tables_of(self)))

    def __repr__(self) -> str:
        return f"<Results of {len(self.episodes)} episodes on {self.env}>"

    def groups(self) -> Iterator[SweepPoint]:
        indices_by_setting: dict[str, list[int]] = {}
        for index, episode in enumerate(self.episodes):
            setting_json = json.dumps(episode.get("setting", {}))
            indices_by_setting.setdefault(setting_json, []).append(index)
        for place, (setting_json, indices) in enumerate(indices_by_setting.items()):
            setting = json.loads(setting_json)
            scenario = self.scenarios[place] if self.scenarios else self.scenario | setting
            yield self._sweep_point(setting, indices, steps_are_linked(scenario))

    def _sweep_point(self, setting: dict[str, Any], indices: list[int], linked: bool) -> SweepPoint:
        episodes = [self.episodes[index] for index in indices]
        decision_s = [self.decision_s[index] for index in indices]
        score = SCORES[episodes[0]["objective"]]
        rows = summarise(episodes, decision_s, score)
        without_theorem = set()
        for row in rows:
            row["kind"] = self.kinds[row["policy"]]
            if row["policy"] in self.notes:
                row["notes"] = self.notes[row["policy"]]
            if linked and not self._has_theorem(row["policy"]):
                without_theorem.add(row["policy"])
        return SweepPoint(setting, score, indices, rows, linked, frozenset(without_theorem))

    def _has_theorem(self, policy: str) -> bool:
        by_name = policy.partition(":")[0].lower() in _WITH_THEOREMS
        return self.theorems.get(policy, by_name)

    def mean_curves(self, group: SweepPoint) -> dict[str, F1]:
        """Each policy's score at each step, averaged over its episodes."""
        curves: dict[str, list[list[float]]] = {}
        for index in group.indices:
            curves.setdefault(self.episodes[index]["policy"], []).append(self.curves[index])
        return {policy: np.mean(curves[policy], axis=0) for policy in curves}

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A dict for each policy and setting, the best policy first.

        It has the mean `score` with its 95% `interval`, the paired `difference` to the best policy
        with its `difference_interval`, and the means of the episodes' figures. For a method with
        several runs, `runs` has each one's score, and the intervals cover the choice of runs too.
        With checks, `bound` sums up the certificates, their `gap` first, and `share` is the return
        over each kind of `episode_bound`.
        """
        rows = []
        for group in self.groups():
            setting = {"setting": group.setting} if group.setting else {}
            rows += [row | setting for row in group.rows]
        return rows

    def to_json(self, path: FilePath) -> None:
        """Save everything, so that `from_json` and `satselect bench --from` can open it.

        Args:
            path: The file to write.
        """
        write_document(path, "results", {"summary": self.summary, **vars(self)})

    def to_csv(self, path: FilePath) -> None:
        """Write a row for each episode.

        Args:
            path: The file to write.
        """
        pairs = zip(self.episodes, self.decision_s, strict=True)
        write_csv(path, [_flat(episode) | {"decision_s": seconds} for episode, seconds in pairs])

    @classmethod
    def from_json(cls, path: FilePath) -> Self:
        """Open results that this or an earlier release saved.

        Args:
            path: The file to read.

        Returns:
            The results, as they were saved.
        """
        cure = "Run the benchmark again."
        document = read_document(path, "results")
        check_document(path, document, StoredResults, cure)
        names = [field.name for field in dataclasses.fields(cls)]
        results = cls(**{name: document[name] for name in names if name in document})
        try:
            list(results.groups())  # which pairs the episodes, and looks up their policies
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{path} is damaged: its episodes are incomplete. {cure}") from None
        return results


def _flat(episode: dict[str, Any]) -> dict[str, Any]:
    """A column for each item of a dict or a list, such as `bound_holds` or `utilities_1`."""
    row: dict[str, Any] = {}
    for name, value in episode.items():
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value, 1)
            row |= {f"{name}_{key}": item for key, item in items}
        else:
            row[name] = value
    return row
