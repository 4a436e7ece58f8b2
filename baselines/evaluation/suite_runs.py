"""`evaluate_suite`: every policy on every task of a suite that it can play."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from baselines.evaluation.players import Entry, Player, no_input_warnings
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
from baselines.evaluation.runs import runs_of, sources_of_runs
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
TUNED_SHORT = "short:tuned"  # stands for `short` with the number that was tuned for a task
SHIPPED = ("ppo", "planner", "paced", "priced", "capped", "polished", "greedy", "topk", "random")
LINE_UP = (RULE, *SHIPPED)
BOUND_LINE_UP = ("planner", "ppo", "paced", TUNED_SHORT, "short", RULE, "greedy", "random")
VIEW_KEYWORDS = ("observation", "lookahead", "action_mode", "observe_visibility", "steady_info")


class _Assignment(NamedTuple):
    """The policy that plays a task for one name of the line-up."""

    played_by: str  # that name, except where it stands for another
    policy: Any


class _Played(NamedTuple):
    episodes: list[dict[str, Any]]
    skipped: list[dict[str, str]]
    notes: list[dict[str, str]]
    versions: dict[str, str]


def evaluate_suite(
    policies: Iterable[Any] | Mapping[str, Any] | str = LINE_UP,
    suite: str | Suite = "standard",
    *,
    family: str | None = None,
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
        policies: As for `evaluate`, lists of training runs included. By default, those of the
            suite's leaderboard. The name "rule" stands for the simple rule of each task: `priced`,
            `capped` or `polished`. On "challenge", "short:tuned" stands for `short` with the
            number that was tuned for each task.
        suite: "challenge" and "agile" score an episode as a share of a bound. "standard" scores it
            from 0 at `random` to 1 at the best policy of 0.2.0.
        family: Plays only the four tasks of "ops", "imaging" or "field", on "challenge". The score
            is comparable within that family, and the printed tables add the built-in policies from
            their stored scores.
        wrappers: As for `evaluate`.
        jobs: How many local processes run the episodes.
        scheduler: The address of a Dask scheduler to run on.
        journal: A file of finished episodes, from which a second call resumes.
        progress: Whether to draw a bar on standard error.
        **view: Any of `observation`, `lookahead`, `action_mode`, `observe_visibility` and
            `steady_info`. They apply to your own agents alone, on the tasks that have them.
            `lookahead` applies to imaging, and to Ops only with `family="ops"`.

    Returns:
        `SuiteResults`, whose `summary` has a row for each policy.

    Example:
        >>> import baselines
        >>> (row,) = baselines.evaluate_suite("priced", "standard").summary
        >>> list(row["tasks"]), row["comparable"]
        (['imaging', 'imaging-small', 'imaging-inclined'], False)
    """
    suite = suite_of(suite).of_family(family)
    if policies is LINE_UP and suite.line_up:
        policies = suite.line_up
    elif policies is LINE_UP and suite.against_bounds:
        policies = [name for name in BOUND_LINE_UP if name != TUNED_SHORT or suite.tuned_short]
    named = named_policies(policies)
    fixed = [name for name in view if name not in VIEW_KEYWORDS]
    if fixed:
        raise InputError(
            f"A suite's episodes are fixed, so {fixed[0]} cannot be set. Only what your agent sees "
            f"and how it acts can: {', '.join(VIEW_KEYWORDS)}."
        )
    views = _views_by_task(suite, family, view)
    references = read_references(suite)
    wrappers = checked_wrappers(wrappers)
    played = _play(
        suite,
        named,
        wrappers=wrappers,
        views=views,
        progress=progress,
        jobs=jobs,
        scheduler=scheduler,
        journal=journal,
    )
    planner_names = {name for name, policy in named.items() if policy == "planner"}
    for task in suite.tasks:
        _add_scores(task, _episodes_of(task, played), references[task.name], planner_names)
    results = SuiteResults(
        suite=suite.name,
        version=suite.version,
        tasks=[_description(task, references[task.name]) for task in suite.tasks],
        policies=list(named),
        wrappers=[wrapper_name(wrapper) for wrapper in wrappers],
        episodes=played.episodes,
        skipped=played.skipped,
        versions=played.versions,
        keywords=jsonable(view),
        family=family,
        runs=sources_of_runs(named),
        notes=played.notes,
    )
    if family is not None and suite.stored_scores is not None:
        built_in = {name for name, policy in named.items() if name == policy}
        results.add_stored(SuiteResults.from_json(suite.stored_scores), leaving_out=built_in)
    return results


def _views_by_task(suite: Suite, family: str | None, view: dict[str, Any]) -> dict[str, SuiteTask]:
    """Each task as a user's agent sees it, with those of the keywords that apply to it."""
    views = {}
    used: set[str] = set()
    for task in suite.tasks:
        scenario = task.scenario()
        changes = {name: value for name, value in view.items() if name in scenario.values()}
        if scenario.values().get("lookahead") == 0 and family is None:  # agents of 0.3.0 had none
            changes.pop("lookahead", None)
        views[task.name] = task._replace(keywords={**task.keywords, **changes})
        views[task.name].scenario()  # a bad value is an error, and no reason to skip
        used.update(changes)
    for name in view.keys() - used:
        message = f"{name} applies to none of these tasks, and is not used. Leave it out."
        warnings.warn(message, InputWarning, stacklevel=3)
    return views


def measure_references(
    suite: Suite, policies: Iterable[str] = SHIPPED, *, progress: bool = False, **run_options: Any
) -> dict[str, Reference | Bounds]:
    """Each task's bounds, or its references from built-in policies that include `random`."""
    named = named_policies("planner" if suite.against_bounds else policies)
    views = _views_by_task(suite, None, {})
    played = _play(suite, named, wrappers=(), views=views, progress=progress, **run_options)
    if suite.against_bounds:
        return {task.name: _bounds_of(task, _episodes_of(task, played)) for task in suite.tasks}
    return {task.name: reference_of(task, played.episodes) for task in suite.tasks}


def _episodes_of(task: SuiteTask, played: _Played) -> list[dict[str, Any]]:
    return [episode for episode in played.episodes if episode["task"] == task.name]


def _bounds_of(task: SuiteTask, planner_episodes: list[dict[str, Any]]) -> Bounds:
    pairs = [bound_of(task, episode["seed"]) for episode in planner_episodes]
    return Bounds(
        proven=all(proven for proven, _ in pairs),
        bound=[bound for _, bound in pairs],
        planner=[episode["figure"] for episode in planner_episodes],
    )


def _add_scores(
    task: SuiteTask,
    episodes: list[dict[str, Any]],
    reference: Reference | Bounds,
    planner_names: set[str],
) -> None:
    """Give each episode its `score` and, against bounds, that of `planner` on the same seed.

    The planner's figure is from this run if it played, and otherwise the stored one.
    """
    score = task.scenario().score
    planner_figures = {
        episode["seed"]: episode["figure"]
        for episode in episodes
        if episode["policy"] in planner_names
    }
    for episode in episodes:
        index = episode["seed"] - task.seed
        is_feasible = episode["feasible"] == 1
        episode["score"] = reference.scaled(score, index, episode["figure"], is_feasible)
        if isinstance(reference, Bounds):
            figure = planner_figures.get(episode["seed"], reference.planner[index])
            episode["planner_score"] = reference.scaled(score, index, figure, feasible=True)


def _play(
    suite: Suite,
    named: dict[str, Any],
    *,
    wrappers: tuple[Any, ...],
    views: dict[str, SuiteTask],
    progress: bool,
    **run_options: Any,
) -> _Played:
    """`run_options` are arguments of `evaluate`."""
    assignments_by_task, skipped = _assign_policies(suite, named, wrappers, views)
    run_options["wrappers"] = wrappers
    episodes: list[dict[str, Any]] = []
    notes = []
    versions: dict[str, str] = {}
    with progress_bar("tasks", len(suite.tasks), show=progress) as advance:
        for task, assignments in zip(suite.tasks, assignments_by_task, strict=True):
            policies = dict(assignments.values())
            results = _run_task(task, policies, views[task.name], suite.episodes, run_options)
            for name, (played_by, _) in assignments.items():
                episodes += _rows(task, name, played_by, results[played_by])
                for note in results[played_by].notes.get(played_by, []):
                    notes.append({"task": task.name, "policy": name, "note": note})
                versions = results[played_by].versions
            advance(1)
    return _Played(episodes, skipped, notes, versions)


def _run_task(
    task: SuiteTask,
    policies: dict[str, Any],
    view: SuiteTask,
    episodes: int,
    run_options: dict[str, Any],
) -> dict[str, Results]:
    """The results that hold each policy's episodes. Those that see the task alike run together."""
    variants = {name: _as_seen_by(policy, task, view) for name, policy in policies.items()}
    results: dict[str, Results] = {}
    for name, variant in variants.items():
        if name not in results:
            alike = {other: policies[other] for other in policies if variants[other] == variant}
            results |= dict.fromkeys(alike, _evaluate(variant, alike, episodes, run_options))
    return results


def _as_seen_by(policy: Any, task: SuiteTask, view: SuiteTask) -> SuiteTask:
    """A user's agent gets the `view`. The shipped policies get the task as it is."""
    is_shipped = all(isinstance(run, str) and is_known(run) for _, run in runs_of(policy))
    return task if is_shipped else view


def _assign_policies(
    suite: Suite, named: dict[str, Any], wrappers: tuple[Any, ...], views: dict[str, SuiteTask]
) -> tuple[list[dict[str, _Assignment]], list[dict[str, str]]]:
    """For each task, who plays it for each name; and then the skips.

    A method skips a task that any of its runs cannot play.
    """
    assignments_by_task = []
    skipped = []
    for task in suite.tasks:
        assignments = {}
        for name in named:
            played_by, policy = _assignment(suite, task, name, named)
            scenario = _as_seen_by(policy, task, views[task.name]).scenario()
            entries = (
                Entry(played_by, run, scenario, scenario.keywords(), wrappers=wrappers)
                for _, run in runs_of(policy)
            )
            if reason := next(filter(None, map(_obstacle, entries)), None):
                skipped.append({"task": task.name, "policy": name, "reason": reason})
            else:
                assignments[name] = _Assignment(played_by, policy)
        assignments_by_task.append(assignments)
    for name in named:
        if not any(name in assignments for assignments in assignments_by_task):
            reason = next(skip["reason"] for skip in skipped if skip["policy"] == name)
            raise InputError(f"{name} can play no task of the suite. {reason}")
    return assignments_by_task, skipped


def _assignment(suite: Suite, task: SuiteTask, name: str, named: dict[str, Any]) -> _Assignment:
    policy = named[name]
    if not isinstance(policy, str) or policy.lower() not in (RULE, TUNED_SHORT):
        return _Assignment(name, policy)
    if policy.lower() == RULE:
        rule = record_of(task.scenario()).rule
    elif task.name in suite.tuned_short:
        rule = suite.tuned_short[task.name]
    else:
        raise InputError(f'{policy} was tuned only for the suite "challenge". Use short.')
    is_name_taken = rule in named and named[rule] != rule  # by some other policy of the user's
    return _Assignment(name if is_name_taken else rule, rule)


def _obstacle(entry: Entry) -> str | None:
    """Why a policy cannot play a task. It is only built here, and makes no decision."""
    try:
        with no_input_warnings():
            player = Player(entry)
    except InputError as error:
        return str(error)
    if player.policy.overspends and entry.scenario.budget is not None:
        return "It ignores the budget."
    return None


def _evaluate(
    task: SuiteTask, policies: dict[str, Any], episodes: int, run_options: dict[str, Any]
) -> Results:
    try:
        keywords = run_options | unswept(task.keywords)
        return evaluate(task.env, policies, episodes, task.seed, fair=True, **keywords)
    except InputError as error:
        raise InputError(f"On the task {task.name}: {error}") from error
    except Exception as error:
        error.add_note(f"This happened on the suite's task {task.name}.")
        raise


def _rows(task: SuiteTask, name: str, played_by: str, results: Results) -> list[dict[str, Any]]:
    score = task.scenario().score
    return [
        {
            "task": task.name,
            "policy": name,
            "played_by": played_by,
            **({"run": episode["run"]} if "run" in episode else {}),
            "seed": episode["seed"],
            "objective": score.label,
            "figure": episode[score.name],
            "feasible": episode["feasible"],
            "total_cost": episode["total_cost"],
            "overspend": episode["overspend"],
            "decision_s": seconds,
        }
        for episode, seconds in zip(results.episodes, results.decision_s, strict=True)
        if episode["policy"] == played_by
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
