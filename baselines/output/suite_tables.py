"""The tables of a suite's results, for the terminal, the report and the docs alike."""

from typing import Any

from baselines.evaluation.suite_results import SuiteResults
from baselines.output.tables import TextTable, duration, figure


def title_of(results: SuiteResults) -> str:
    return f"Suite {results.suite}, version {results.version}"


def leaderboard(results: SuiteResults) -> TextTable:
    summary = results.summary
    header, rows, notes = (_against_bounds if results.against_bounds else _against_references)(
        results, summary
    )
    if not all(row["comparable"] for row in summary):
        notes.append("† Not comparable: it is over fewer tasks.")
    if results.wrappers:
        notes.append(f"Wrappers: {', '.join(results.wrappers)}.")
    if results.keywords:
        notes.append(f"Users' agents had {_settings(results.keywords)}.")
    return TextTable(title_of(results), header, rows, "\n".join([*notes, *_stand_ins(results)]))


def _against_bounds(results: SuiteResults, summary: list[dict[str, Any]]) -> Any:
    def cell(row: dict[str, Any], name: str, sign: str = "") -> str:
        ends = ", ".join(f"{end:{sign}z.3f}" for end in row[f"{name}_interval"] or ())
        return f"{row[name]:{sign}z.3f}" + f" ({ends})" * bool(ends)

    rows = [
        [
            row["policy"] + ("" if row["comparable"] else " †"),
            cell(row, "mean"),
            cell(row, "worst"),
            row["worst_task"],
            cell(row, "difference", "+"),
            duration(row["decision_s"]),
        ]
        for row in summary
    ]
    notes = [
        "An episode scores its return over the bound, or the bound over its MSE.",
        "The difference to planner is paired by episode. Intervals are 95%. Time is for one "
        "decision.",
    ]
    return ["policy", "mean", "worst", "on the task", "to planner", "time"], rows, notes


def _against_references(results: SuiteResults, summary: list[dict[str, Any]]) -> Any:
    rows = [
        [
            row["policy"],
            _score(row["iqm"]) + ("" if row["comparable"] else " †"),
            " to ".join(map(_score, row["interval"])) if row["interval"] else "–",
            _score(row["mean"]),
            f"{len(row['tasks'])} of {len(results.tasks)}",
            str(row["infeasible"]),
            duration(row["decision_s"]),
        ]
        for row in summary
    ]
    notes = [
        "An episode scores 0 at random and 1 at its task's best policy of 0.2.0.",
        "IQM is the interquartile mean of all episodes. Time is for one decision.",
        "Infeasible counts the episodes with an infeasible step, which score at most 0.",
    ]
    return ["policy", "IQM", "95% interval", "mean", "tasks", "infeasible", "time"], rows, notes


def by_task(results: SuiteResults) -> TextTable:
    summary = results.summary
    rows = [
        [
            task["name"],
            *(
                _score(row["tasks"][task["name"]]) if task["name"] in row["tasks"] else "skipped"
                for row in summary
            ),
        ]
        for task in results.tasks
    ]
    reasons: dict[tuple[str, str], list[str]] = {}
    for skip in results.skipped:
        reasons.setdefault((skip["policy"], skip["reason"]), []).append(skip["task"])
    notes = [
        f"{policy} skipped {', '.join(tasks)}: {reason}"
        for (policy, reason), tasks in sorted(reasons.items(), key=lambda item: item[0][0])
    ]
    header = ["task", *(row["policy"] for row in summary)]
    return TextTable("Mean score on each task", header, rows, "\n".join(notes))


def best_scores(results: SuiteResults) -> dict[str, tuple[float, str]]:
    """On each task that was played, the highest mean score and whose it is."""
    summary = results.summary
    scores = {
        task["name"]: [
            (row["tasks"][task["name"]], row["policy"])
            for row in summary
            if task["name"] in row["tasks"]
        ]
        for task in results.tasks
    }
    return {task: max(own) for task, own in scores.items() if own}


def _room(results: SuiteResults) -> TextTable:
    best, rows = best_scores(results), []
    for task in results.tasks:
        score, policy = best.get(task["name"], (0.0, "–"))
        bound = figure(task["bound"]) + ("" if task["proven"] else " ‡")
        shift = _settings(task["keywords"]) or "none *"
        rows.append(
            [task["name"], shift, f"{task['objective']} {bound}", policy, f"{1 - score:z.1%}"]
        )
    notes = [
        "Room is how far the best policy here is from the bound.",
        "* A preset, which lies within the range that its shipped agent was trained on.",
        "‡ A reference and no proof: polished with no batteries and no total budget.",
    ]
    header = ["task", "shift", "mean bound", "best policy", "room"]
    return TextTable("The tasks, and the room that is left", header, rows, "\n".join(notes))


def tasks(results: SuiteResults) -> TextTable:
    if results.against_bounds:
        return _room(results)
    rows = [
        [
            task["name"],
            task["env"],
            task["objective"] + (", log scale" if task["logarithmic"] else ""),
            figure(task["random"]),
            figure(task["best"]),
            task["best_policy"],
        ]
        for task in results.tasks
    ]
    notes = [_changes(task) for task in results.tasks if task["keywords"]]
    header = ["task", "id", "figure", "random", "best", "best policy"]
    return TextTable("The tasks and their mean references", header, rows, "\n".join(notes))


def _changes(task: dict[str, Any]) -> str:
    return f"{task['name']} sets {_settings(task['keywords'])}."


def _settings(keywords: dict[str, Any]) -> str:
    return ", ".join(
        f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in keywords.items()
    )


def _stand_ins(results: SuiteResults) -> list[str]:
    """A sentence for each name that stands for other policies."""
    players: dict[str, dict[str, dict[str, None]]] = {}
    for episode in results.episodes:
        if episode["played_by"] != episode["policy"]:
            own = players.setdefault(episode["policy"], {})
            own.setdefault(episode["played_by"], {})[episode["task"]] = None
    return [
        f"{name} is {player} on {', '.join(played)}."
        for name, own in players.items()
        for player, played in own.items()
    ]


def _score(value: float) -> str:
    return f"{value:z.3f}"
