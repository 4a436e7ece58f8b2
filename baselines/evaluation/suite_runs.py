"""`evaluate_suite`: every policy on every task of a suite that it can play."""

from __future__ import annotations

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
from baselines.evaluation.suite_results import SuiteResults
from baselines.evaluation.suites import Suite, SuiteTask, suite_of
from baselines.evaluation.sweeps import evaluate, named_policies, unswept
from baselines.evaluation.wrapping import checked_wrappers, wrapper_name
from baselines.policies.records import record_of
from baselines.progress import progress_bar
from satenv import InputError
from satenv.inputs import FilePath
from satenv.scenario import jsonable

RULE = "rule"  # stands for whichever simple rule suits a task
SHIPPED = ("ppo", "planner", "paced", "priced", "capped", "polished", "greedy", "topk", "random")
LINE_UP = (RULE, *SHIPPED)
BOUND_LINE_UP = ("planner", "ppo", "paced", RULE, "greedy", "random")
VIEW_KEYWORDS = ("observation", "lookahead", "action_mode", "observe_visibility", "steady_info")


class _Assignment(NamedTuple):
    """The policy that plays a task for one name of the line-up."""

    played_by: str  # that name, except where "rule" stands for another
    policy: Any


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
    if policies is LINE_UP and suite.against_bounds:
        policies = BOUND_LINE_UP
    named = named_policies(policies)
    fixed = [name for name in view if name not in VIEW_KEYWORDS]
    if fixed:
        raise InputError(
            f"A suite's episodes are fixed, so {fixed[0]} cannot be set. Only what your agent sees "
            f"and how it acts can: {', '.join(VIEW_KEYWORDS)}."
        )
    references = read_references(suite)
    wrappers = checked_wrappers(wrappers)
    played = _play(
        suite,
        named,
        wrappers=wrappers,
        view=view,
        progress=progress,
        jobs=jobs,
        scheduler=scheduler,
        journal=journal,
    )
    planner_names = {name for name, policy in named.items() if policy == "planner"}
    for task in suite.tasks:
        _add_scores(task, _episodes_of(task, played), references[task.name], planner_names)
    return SuiteResults(
        suite=suite.name,
        version=suite.version,
        tasks=[_description(task, references[task.name]) for task in suite.tasks],
        policies=list(named),
        wrappers=[wrapper_name(wrapper) for wrapper in wrappers],
        episodes=played.episodes,
        skipped=played.skipped,
        versions=played.versions,
        keywords=jsonable(view),
    )


def measure_references(
    suite: Suite, policies: Iterable[str] = SHIPPED, *, progress: bool = False, **run_options: Any
) -> dict[str, Reference | Bounds]:
    """Each task's bounds, or its references from built-in policies that include `random`."""
    named = named_policies("planner" if suite.against_bounds else policies)
    played = _play(suite, named, wrappers=(), view={}, progress=progress, **run_options)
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
    view: dict[str, Any],
    progress: bool,
    **run_options: Any,
) -> _Played:
    """`run_options` are arguments of `evaluate`."""
    assignments_by_task, skipped = _assign_policies(suite, named, wrappers, view)
    run_options["wrappers"] = wrappers
    episodes: list[dict[str, Any]] = []
    versions: dict[str, str] = {}
    with progress_bar("tasks", len(suite.tasks), show=progress) as advance:
        for task, assignments in zip(suite.tasks, assignments_by_task, strict=True):
            policies = dict(assignments.values())
            results = _run_task(task, policies, view, suite.episodes, run_options)
            for name, (played_by, _) in assignments.items():
                episodes += _rows(task, name, played_by, results[played_by])
                versions = results[played_by].versions
            advance(1)
    return _Played(episodes, skipped, versions)


def _run_task(
    task: SuiteTask,
    policies: dict[str, Any],
    view: dict[str, Any],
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


def _as_seen_by(policy: Any, task: SuiteTask, view: dict[str, Any]) -> SuiteTask:
    """A user's agent gets the keywords of `view`. The shipped policies get the task as it is."""
    if isinstance(policy, str) and is_known(policy):
        return task
    return _with_view(task, view)


def _with_view(task: SuiteTask, view: dict[str, Any]) -> SuiteTask:
    if not view:
        return task
    task_keywords = task.scenario().values()
    changes = {name: value for name, value in view.items() if name in task_keywords}
    return task._replace(keywords={**task.keywords, **changes})


def _assign_policies(
    suite: Suite, named: dict[str, Any], wrappers: tuple[Any, ...], view: dict[str, Any]
) -> tuple[list[dict[str, _Assignment]], list[dict[str, str]]]:
    """For each task, who plays it for each name; and then the skips."""
    assignments_by_task = []
    skipped = []
    for task in suite.tasks:
        _with_view(task, view).scenario()  # a bad value is an error, and no reason to skip
        assignments = {}
        for name in named:
            played_by, policy = _assignment(task, name, named)
            scenario = _as_seen_by(policy, task, view).scenario()
            entry = Entry(played_by, policy, scenario, scenario.keywords(), wrappers=wrappers)
            if reason := _obstacle(entry):
                skipped.append({"task": task.name, "policy": name, "reason": reason})
            else:
                assignments[name] = _Assignment(played_by, policy)
        assignments_by_task.append(assignments)
    for name in named:
        if not any(name in assignments for assignments in assignments_by_task):
            reason = next(skip["reason"] for skip in skipped if skip["policy"] == name)
            raise InputError(f"{name} can play no task of the suite. {reason}")
    return assignments_by_task, skipped


def _assignment(task: SuiteTask, name: str, named: dict[str, Any]) -> _Assignment:
    policy = named[name]
    if not isinstance(policy, str) or policy.lower() != RULE:
        return _Assignment(name, policy)
    rule = record_of(task.scenario()).rule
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
            "seed": episode["seed"],
            "objective": score.label,
            "figure": episode[score.name],
            "feasible": episode["feasible"],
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
