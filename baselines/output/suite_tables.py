"""The tables of a suite's results, for the terminal, the report and the docs alike."""

from typing import Any

from baselines.evaluation.suite_results import SuiteResults
from baselines.output.tables import TextTable, duration, figure


def title_of(results: SuiteResults) -> str:
    return f"Suite {results.suite}, version {results.version}"


def leaderboard(results: SuiteResults) -> TextTable:
    summary = results.summary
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
        "An episode scores 0 at random and 1 at its task's best shipped policy.",
        "IQM is the interquartile mean of all episodes. Time is for one decision.",
        "Infeasible counts the episodes with an infeasible step, which score at most 0.",
    ]
    if not all(row["comparable"] for row in summary):
        notes.append("† Not comparable: it is over fewer tasks.")
    if results.wrappers:
        notes.append(f"Wrappers: {', '.join(results.wrappers)}.")
    header = ["policy", "IQM", "95% interval", "mean", "tasks", "infeasible", "time"]
    return TextTable(title_of(results), header, rows, "\n".join([*notes, *_stand_ins(results)]))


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


def tasks(results: SuiteResults) -> TextTable:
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
    changes = ", ".join(f"{name}={value}" for name, value in task["keywords"].items())
    return f"{task['name']} sets {changes}."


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
