"""The figures that each episode of a suite is scored against, and the scale that they set."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from baselines.bounds.episodes import episode_bound
from baselines.documents import check_document, read_document, write_document
from baselines.evaluation.players import new_env
from baselines.evaluation.schemas import StoredBounds, StoredReferences
from baselines.evaluation.suites import Suite, SuiteTask
from baselines.evaluation.sweeps import evaluate, unswept
from baselines.policies.records import record_of
from satenv import InputError
from satenv.tasks import Score

_CURE = (
    "Make it again with `python benchmarks/results/suite.py SUITE --references`, or reinstall "
    "satenv."
)
_BOUND_TIME_LIMIT_S = 600


class Reference(NamedTuple):
    """A task's own figure under `random` and under the best shipped policy, for each seed."""

    best_policy: str
    random: list[float]
    best: list[float]

    def scaled(self, score: Score, episode: int, figure: float, feasible: bool) -> float:
        """0 at `random` and 1 at the best. An episode with an infeasible step gets at most 0."""
        low = merit(score, self.random[episode])
        high = merit(score, self.best[episode])
        value = (merit(score, figure) - low) / (high - low)
        return value if feasible else min(value, 0.0)


class Bounds(NamedTuple):
    """The best that a task's own figure could be, and what `planner` makes it, for each seed."""

    proven: bool  # or only a reference, which a policy may pass
    bound: list[float]
    planner: list[float]

    def scaled(self, score: Score, episode: int, figure: float, feasible: bool) -> float:
        """The return over the bound, or the bound over an error. An infeasible episode gets 0."""
        if not feasible:
            return 0.0
        bound = self.bound[episode]
        return figure / bound if score.higher_is_better else bound / figure


def bound_of(task: SuiteTask, seed: int) -> tuple[bool, float]:
    """Whether it is proven, and the bound on the figure of one episode.

    Where none is known, the reference is `polished` with no batteries and no total budget.
    """
    scenario = task.scenario()
    if record_of(scenario).episode_bound is None:
        keywords = unswept({**task.keywords, "battery_use": 0, "total_budget": None})
        (episode,) = evaluate(task.env, "polished", 1, seed, **keywords).episodes
        return False, episode[scenario.score.name]
    env = new_env(scenario)
    env.reset(seed=seed)
    kind = "expected" if "expected" in record_of(scenario).bound_kinds else "hindsight"
    best_return = episode_bound(env, kind, time_limit_s=_BOUND_TIME_LIMIT_S)
    if scenario.score.higher_is_better:
        return True, best_return
    return True, -best_return / scenario.horizon  # the return is minus the sum of the errors


def is_logarithmic(score: Score) -> bool:
    """Errors span orders of magnitude, so a linear scale would put every fair policy at 1."""
    return score.name == "mse"


def merit(score: Score, figure: float) -> float:
    """A figure on its task's scale, where higher is better."""
    value = math.log(figure) if is_logarithmic(score) else figure
    return value if score.higher_is_better else -value


def reference_of(task: SuiteTask, episodes: Sequence[Mapping[str, Any]]) -> Reference:
    """From a line-up's episodes. The best has the best mean merit of those always feasible."""
    score = task.scenario().score
    task_episodes = [episode for episode in episodes if episode["task"] == task.name]
    task_episodes.sort(key=lambda episode: episode["seed"])
    figures: dict[str, list[float]] = {}
    for episode in task_episodes:
        figures.setdefault(episode["policy"], []).append(episode["figure"])
    infeasible = {episode["policy"] for episode in task_episodes if episode["feasible"] < 1}
    best = max(
        (name for name in figures if name not in infeasible),
        key=lambda name: fmean(merit(score, figure) for figure in figures[name]),
    )
    pairs = zip(figures["random"], figures[best], strict=True)
    if any(merit(score, high) <= merit(score, low) for low, high in pairs):
        raise InputError(
            f"{best} does not beat random on every episode of the task {task.name!r}, so it has "
            "no scale. Change the task."
        )
    return Reference(best, figures["random"], figures[best])


def write_references(suite: Suite, references: Mapping[str, Reference | Bounds]) -> None:
    tasks = {name: reference._asdict() for name, reference in references.items()}
    content = {"suite": suite.name, "version": suite.version, "tasks": tasks}
    write_document(suite.references, "suite-references", content)


def read_references(suite: Suite) -> dict[str, Reference | Bounds]:
    path = suite.references
    misfit = InputError(f"{path} does not fit the suite {suite.name!r}. {_CURE}")
    document = read_document(path, "suite-references", "suite", "version")
    if (document["suite"], document["version"]) != (suite.name, suite.version):
        raise misfit
    schema = StoredBounds if suite.against_bounds else StoredReferences
    check_document(path, document, schema, _CURE)

    references: dict[str, Reference | Bounds] = {}
    for task in suite.tasks:
        stored = document["tasks"].get(task.name)
        if stored is None:
            raise misfit
        if suite.against_bounds:
            references[task.name] = Bounds(stored["proven"], stored["bound"], stored["planner"])
            counts = {len(stored["bound"]), len(stored["planner"])}
        else:
            references[task.name] = Reference(
                stored["best_policy"], stored["random"], stored["best"]
            )
            counts = {len(stored["random"]), len(stored["best"])}
        if counts != {suite.episodes}:
            raise misfit
    return references
