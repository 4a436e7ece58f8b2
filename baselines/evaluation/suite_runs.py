"""`evaluate_suite`: every policy on every task of a suite that it can play."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from baselines.evaluation.episodes import Entry, Player
from baselines.evaluation.references import Reference, is_logarithmic, read_references, reference_of
from baselines.evaluation.results import Results
from baselines.evaluation.suite_results import SuiteResults
from baselines.evaluation.suites import Suite, SuiteTask, suite_of
from baselines.evaluation.sweeps import evaluate, named_policies, unswept
from baselines.evaluation.wrapping import checked_wrappers, wrapper_name
from baselines.policies.records import record_of
from baselines.progress import progress_bar
from satenv import InputError, InputWarning
from satenv.inputs import FilePath
from satenv.scenario import jsonable

RULE = "rule"  # stands for whichever simple rule suits a task
SHIPPED = ("ppo", "planner", "paced", "priced", "capped", "polished", "greedy", "topk", "random")
LINE_UP = (RULE, *SHIPPED)


class _Played(NamedTuple):
    episodes: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    versions: dict[str, str]


def evaluate_suite(
    policies: Iterable[Any] | Mapping[str, Any] | str = LINE_UP,
    suite: str | Suite = "standard",
    *,
    wrappers: Sequence[Any] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    journal: FilePath | None = None,
    progress: bool = False,
) -> SuiteResults:
    """Run policies on a suite's episodes, and score each from 0 at `random` to 1 at the best.

    The arguments are those of `evaluate`. One more name, "rule", stands for `priced` on an order
    book, `capped` where there are batteries, and `polished` elsewhere.

    A policy skips a task if building it there raises `InputError`, or if it ignores the budget.
    One that can play no task is an error, and so is any failure within an episode. Policies
    are held to the rules of `evaluate(..., fair=True)`.
    """
    suite, named = suite_of(suite), named_policies(policies)
    references, views = read_references(suite), checked_wrappers(wrappers)
    played = _play(suite, named, views, progress, jobs=jobs, scheduler=scheduler, journal=journal)
    tasks = {task.name: (task.seed, task.scenario().score) for task in suite.tasks}
    for episode in played.episodes:
        first, score = tasks[episode["task"]]
        episode["score"] = references[episode["task"]].scaled(
            score, episode["seed"] - first, episode["figure"], episode["feasible"] == 1
        )
    return SuiteResults(
        suite=suite.name,
        version=suite.version,
        tasks=[_description(task, references[task.name]) for task in suite.tasks],
        policies=list(named),
        wrappers=[wrapper_name(one) for one in views],
        **played._asdict(),
    )


def measure_references(
    suite: Suite, policies: Iterable[str] = SHIPPED, *, progress: bool = False, **running: Any
) -> dict[str, Reference]:
    """Each task's references, from a run of built-in policies that include `random`."""
    played = _play(suite, named_policies(policies), (), progress, **running)
    return {task.name: reference_of(task, played.episodes) for task in suite.tasks}


def _play(
    suite: Suite, named: dict[str, Any], wrappers: tuple[Any, ...], progress: bool, **running: Any
) -> _Played:
    casts, skipped = _casts(suite, named, wrappers)
    running["wrappers"] = wrappers
    episodes: list[dict[str, Any]] = []
    versions: dict[str, str] = {}
    with progress_bar("tasks", len(suite.tasks), show=progress) as advance:
        for task, cast in zip(suite.tasks, casts, strict=True):
            if cast:
                results = _run(task, dict(cast.values()), suite.episodes, running)
                versions = results.versions
                for name, (player, _) in cast.items():
                    episodes += _rows(task, name, player, results)
            advance(1)
    return _Played(episodes, skipped, versions)


def _casts(
    suite: Suite, named: dict[str, Any], wrappers: tuple[Any, ...]
) -> tuple[list[dict[str, tuple[str, Any]]], list[dict[str, str]]]:
    """For each task, the name and the policy that play for each name; and then the skips."""
    casts, skipped = [], []
    for task in suite.tasks:
        scenario, cast = task.scenario(), {}
        for name, policy in named.items():
            player = name
            if isinstance(policy, str) and policy.lower() == RULE:
                policy = record_of(scenario).rule
                player = policy if named.get(policy, policy) == policy else name
            entry = Entry(player, policy, scenario, scenario.keywords(), wrappers=wrappers)
            if reason := _obstacle(entry):
                skipped.append({"task": task.name, "policy": name, "reason": reason})
            else:
                cast[name] = player, policy
        casts.append(cast)
    for name in named:
        if not any(name in cast for cast in casts):
            reason = next(skip["reason"] for skip in skipped if skip["policy"] == name)
            raise InputError(f"{name} can play no task of the suite. {reason}")
    return casts, skipped


def _obstacle(entry: Entry) -> str | None:
    """Why a policy cannot play a task. It is only built here, and makes no decision."""
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # `evaluate` warns
            player = Player(entry)
    except InputError as error:
        return str(error)
    if player.policy.overspends and entry.scenario.budget is not None:
        return "It ignores the budget."
    return None


def _run(
    task: SuiteTask, policies: dict[str, Any], episodes: int, running: dict[str, Any]
) -> Results:
    try:
        keywords = running | unswept(task.keywords)
        return evaluate(task.env, policies, episodes, task.seed, fair=True, **keywords)
    except InputError as error:
        raise InputError(f"On the task {task.name}: {error}") from error
    except Exception as error:
        error.add_note(f"This happened on the suite's task {task.name}.")
        raise


def _rows(task: SuiteTask, name: str, player: str, results: Results) -> list[dict[str, Any]]:
    score = task.scenario().score
    return [
        {
            "task": task.name,
            "policy": name,
            "played_by": player,
            "seed": episode["seed"],
            "objective": score.label,
            "figure": episode[score.name],
            "feasible": episode["feasible"],
            "decision_s": seconds,
        }
        for episode, seconds in zip(results.episodes, results.decision_s, strict=True)
        if episode["policy"] == player
    ]


def _description(task: SuiteTask, reference: Reference) -> dict[str, Any]:
    score = task.scenario().score
    return task._asdict() | {
        "keywords": jsonable(dict(task.keywords)),
        "objective": score.label,
        "logarithmic": is_logarithmic(score),
        "random": fmean(reference.random),
        "best": fmean(reference.best),
        "best_policy": reference.best_policy,
    }
