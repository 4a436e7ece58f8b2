"""`evaluate_suite`: every policy on every task of a suite that it can play."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from baselines.evaluation.episodes import Entry, Player
from baselines.evaluation.policy_names import is_known
from baselines.evaluation.references import (
    Bounds,
    Reference,
    bound_of,
    is_logarithmic,
    read_references,
    reference_of,
)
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
BOUND_LINE_UP = ("planner", "ppo", "paced", RULE, "greedy", "random")
VIEW_KEYWORDS = ("observation", "lookahead", "action_mode", "observe_visibility", "steady_info")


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
    **view: Any,
) -> SuiteResults:
    """Run policies on the fixed episodes of a suite, and give each policy one score.

    A policy skips a task if building it there raises `InputError`, or if it ignores the budget. One
    that can play no task is an error, and so is any failure within an episode. Policies are held to
    the rules of `evaluate(..., fair=True)`.

    Args:
        policies: As for `evaluate`. By default, those of the suite's leaderboard. One more name,
            "rule", stands for the simple rule of each task: `priced`, `capped` or `polished`.
        suite: "challenge" scores an episode as a share of a bound. "standard" scores it from 0 at
            `random` to 1 at the best policy of 0.2.0.
        wrappers: As for `evaluate`.
        jobs: How many local processes run the episodes.
        scheduler: The address of a Dask scheduler to run on.
        journal: A file of finished episodes, from which a second call resumes.
        progress: Whether to draw a bar on standard error.
        **view: Any of `observation`, `lookahead`, `action_mode`, `observe_visibility` and
            `steady_info`. They apply to your own agents alone, on the tasks that have them.

    Returns:
        `SuiteResults`, whose `summary` has a row for each policy.

    Example:
        >>> import baselines
        >>> (row,) = baselines.evaluate_suite("priced", "standard").summary
        >>> list(row["tasks"]), row["comparable"]
        (['imaging', 'imaging-small', 'imaging-inclined'], False)
    """
    suite = suite_of(suite)
    is_default = policies is LINE_UP and suite.against_bounds
    named = named_policies(BOUND_LINE_UP if is_default else policies)
    for name in view.keys() - VIEW_KEYWORDS:
        raise InputError(
            f"A suite's episodes are fixed, so {name} cannot be set. Only what your agent sees and "
            f"how it acts can: {', '.join(VIEW_KEYWORDS)}."
        )
    references, views = read_references(suite), checked_wrappers(wrappers)
    running = {"jobs": jobs, "scheduler": scheduler, "journal": journal}
    played = _play(suite, named, views, view, progress, **running)
    tasks = {task.name: (task.seed, task.scenario().score) for task in suite.tasks}
    planned = {
        (one["task"], one["seed"]): one["figure"]
        for one in played.episodes
        if named[one["policy"]] == "planner"
    }
    for episode in played.episodes:
        (first, score), own = tasks[episode["task"]], references[episode["task"]]
        at = episode["seed"] - first
        episode["score"] = own.scaled(score, at, episode["figure"], episode["feasible"] == 1)
        if suite.against_bounds:
            figure = planned.get((episode["task"], episode["seed"]), own.planner[at])
            episode["planner_score"] = own.scaled(score, at, figure, True)
    return SuiteResults(
        suite=suite.name,
        version=suite.version,
        tasks=[_description(task, references[task.name]) for task in suite.tasks],
        policies=list(named),
        wrappers=[wrapper_name(one) for one in views],
        keywords=jsonable(view),
        **played._asdict(),
    )


def measure_references(
    suite: Suite, policies: Iterable[str] = SHIPPED, *, progress: bool = False, **running: Any
) -> dict[str, Any]:
    """Each task's bounds, or its references from built-in policies that include `random`."""
    named = named_policies("planner" if suite.against_bounds else policies)
    episodes, references = _play(suite, named, (), {}, progress, **running).episodes, {}
    if not suite.against_bounds:
        return {task.name: reference_of(task, episodes) for task in suite.tasks}
    for task in suite.tasks:
        own = [episode for episode in episodes if episode["task"] == task.name]
        proven, bounds = zip(*(bound_of(task, episode["seed"]) for episode in own), strict=True)
        references[task.name] = Bounds(all(proven), list(bounds), [one["figure"] for one in own])
    return references


def _play(
    suite: Suite,
    named: dict[str, Any],
    wrappers: tuple[Any, ...],
    view: dict[str, Any],
    progress: bool,
    **running: Any,
) -> _Played:
    casts, skipped = _casts(suite, named, wrappers, view)
    running["wrappers"] = wrappers
    episodes: list[dict[str, Any]] = []
    versions: dict[str, str] = {}
    with progress_bar("tasks", len(suite.tasks), show=progress) as advance:
        for task, cast in zip(suite.tasks, casts, strict=True):
            results: dict[str, Results] = {}
            for name, (player, policy) in cast.items():
                if player not in results:  # with all the others that see the task as it does
                    seen = _as_seen(task, policy, view)
                    alike = {k: v for k, v in cast.values() if _as_seen(task, v, view) == seen}
                    results |= dict.fromkeys(alike, _run(seen, alike, suite.episodes, running))
                versions = results[player].versions
                episodes += _rows(task, name, player, results[player])
            advance(1)
    return _Played(episodes, skipped, versions)


def _as_seen(task: SuiteTask, policy: Any, view: dict[str, Any]) -> SuiteTask:
    """With the keywords of a user's agent. The shipped policies get the task as it is."""
    if not view or (isinstance(policy, str) and is_known(policy)):
        return task
    known = task.scenario().values()
    return task._replace(
        keywords={**task.keywords, **{k: v for k, v in view.items() if k in known}}
    )


def _casts(
    suite: Suite, named: dict[str, Any], wrappers: tuple[Any, ...], view: dict[str, Any]
) -> tuple[list[dict[str, tuple[str, Any]]], list[dict[str, str]]]:
    """For each task, the name and the policy that play for each name; and then the skips."""
    casts, skipped = [], []
    for task in suite.tasks:
        _as_seen(task, None, view).scenario()  # a bad value is an error, and no reason to skip
        cast = {}
        for name, policy in named.items():
            player = name
            if isinstance(policy, str) and policy.lower() == RULE:
                policy = record_of(task.scenario()).rule
                player = policy if named.get(policy, policy) == policy else name
            scenario = _as_seen(task, policy, view).scenario()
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


def _description(task: SuiteTask, reference: Reference | Bounds) -> dict[str, Any]:
    score = task.scenario().score
    common = task._asdict() | {"keywords": jsonable(dict(task.keywords)), "objective": score.label}
    if isinstance(reference, Bounds):
        means = {"bound": fmean(reference.bound), "planner": fmean(reference.planner)}
        return common | means | {"proven": reference.proven}
    return common | {
        "logarithmic": is_logarithmic(score),
        "random": fmean(reference.random),
        "best": fmean(reference.best),
        "best_policy": reference.best_policy,
    }
