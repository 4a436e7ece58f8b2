"""The tables of a suite's results, for the terminal, the report and the docs alike."""

from typing import Any, NamedTuple

from baselines.evaluation.suite_results import STORED_MARK, SuiteResults
from baselines.evaluation.tables import RUNS_NOTE, TextTable, duration, figure, runs_text


class BestScore(NamedTuple):
    score: float
    policy: str


def title_of(results: SuiteResults) -> str:
    title = f"Suite {results.suite}, version {results.version}"
    return title if results.family is None else f"{title}, family {results.family}"


def tables_of(results: SuiteResults) -> list[TextTable]:
    """Those that `satselect bench --suite` prints."""
    results = results.with_stored()
    tables = [leaderboard(results), by_task(results)]
    return [*tables, tasks(results)] if results.against_bounds else tables


def leaderboard(results: SuiteResults) -> TextTable:
    summary = results.summary
    make_table = _against_bounds if results.against_bounds else _against_references
    table = make_table(results, summary)
    notes = [table.note]
    if not all(row["comparable"] for row in summary):
        notes.append("† Not comparable: it is over fewer tasks.")
    if results.wrappers:
        notes.append(f"Wrappers: {', '.join(results.wrappers)}.")
    if results.keywords:
        notes.append(f"Users' agents had {_settings(results.keywords)}.")
    if any(policy.endswith(STORED_MARK) for policy in results.policies):
        notes.append("A stored policy was played on the same episodes, and timed on our machine.")
    if any(len(row.get("runs", ())) > 1 for row in summary):
        notes.append(RUNS_NOTE)
    for row in summary:
        if "runs" in row:
            notes.append(f"{row['policy']}: {runs_text(list(map(_score, row['runs'])))}")
    notes += _notes_on_policies(results)
    notes += _stand_ins(results)
    return table._replace(note="\n".join(notes))


def marked(text: str, row: dict[str, Any]) -> str:
    """With a dagger, if the row's policy skipped a task."""
    return text if row["comparable"] else f"{text} †"


def _with_interval(row: dict[str, Any], name: str, sign: str = "") -> str:
    text = _score(row[name], sign)
    interval = row[f"{name}_interval"]
    if interval is None:
        return text
    low, high = interval
    return f"{text} ({_score(low, sign)}, {_score(high, sign)})"


def _against_bounds(results: SuiteResults, summary: list[dict[str, Any]]) -> TextTable:
    rows = [
        [
            marked(row["policy"], row),
            _with_interval(row, "mean"),
            _with_interval(row, "worst"),
            row["worst_task"],
            _with_interval(row, "difference", "+"),
            duration(row["decision_s"]),
        ]
        for row in summary
    ]
    notes = [
        "An episode scores its return over the bound, or the bound over its MSE.",
        "The difference to planner is paired by episode. Intervals are 95%. Time is for one "
        "decision.",
    ]
    header = ["policy", "mean", "worst", "on the task", "to planner", "time"]
    return TextTable(title_of(results), header, rows, "\n".join(notes))


def _against_references(results: SuiteResults, summary: list[dict[str, Any]]) -> TextTable:
    rows = [
        [
            row["policy"],
            marked(_score(row["iqm"]), row),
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
    header = ["policy", "IQM", "95% interval", "mean", "tasks", "infeasible", "time"]
    return TextTable(title_of(results), header, rows, "\n".join(notes))


def by_task(results: SuiteResults) -> TextTable:
    summary = results.summary
    rows = []
    for task in results.tasks:
        means = [row["tasks"].get(task["name"]) for row in summary]
        rows.append([task["name"], *("–" if mean is None else _score(mean) for mean in means)])
    skipped_tasks: dict[tuple[str, str], list[str]] = {}  # by policy and reason
    for skip in sorted(results.skipped, key=lambda skip: skip["policy"]):
        skipped_tasks.setdefault((skip["policy"], skip["reason"]), []).append(skip["task"])
    notes = [
        f"{policy} skipped {', '.join(names)}: {reason}"
        for (policy, reason), names in skipped_tasks.items()
    ]
    header = ["task", *(row["policy"] for row in summary)]
    return TextTable("Mean score on each task", header, rows, "\n".join(notes))


def best_scores(results: SuiteResults) -> dict[str, BestScore]:
    """On each task that was played, the highest mean score and whose it is."""
    summary = results.summary
    best_by_task = {}
    for task in results.tasks:
        name = task["name"]
        played = [row for row in summary if name in row["tasks"]]
        if played:
            best_by_task[name] = max(BestScore(row["tasks"][name], row["policy"]) for row in played)
    return best_by_task


def _distances(results: SuiteResults) -> TextTable:
    """Only the distance to a proven bound is room."""
    best_by_task = best_scores(results)
    rows = []
    for task in results.tasks:
        shift = _settings(task["keywords"]) or "none *"
        bound = f"{task['objective']} {figure(task['bound'])}"
        best = best_by_task.get(task["name"])
        cells = ["–", "–"] if best is None else [best.policy, _score(best.score)]
        cells.append(f"{1 - best.score:z.1%}" if best is not None and task["proven"] else "–")
        rows.append([task["name"], shift, bound if task["proven"] else f"{bound} ‡", *cells])
    header = ["task", "shift", "mean bound", "best policy", "its score", "room"]
    notes = ["* A preset, which lies within the range that its shipped agent was trained on."]
    proven = [task["proven"] for task in results.tasks]
    if any(proven):
        notes.insert(0, "Room is how far the best policy here is from a proven bound.")
    else:
        header.pop()
        rows = [row[:-1] for row in rows]
    if not all(proven):
        notes.append(
            "‡ A reference and no proof: polished with no batteries and no total budget. It may "
            "be far out of any policy's reach."
        )
    return TextTable("The tasks and their bounds", header, rows, "\n".join(notes))


def tasks(results: SuiteResults) -> TextTable:
    if results.against_bounds:
        return _distances(results)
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
    return ", ".join(_setting(name, value) for name, value in keywords.items())


def _setting(name: str, value: Any) -> str:
    """A table is only named, since `satselect list suites` has it in full."""
    if isinstance(value, list):
        return f"other {name}"
    return f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"


def _stand_ins(results: SuiteResults) -> list[str]:
    """A sentence for each name that stands for other policies."""
    played_tasks: dict[str, dict[str, list[str]]] = {}  # by that name, and then by the policy
    for episode in results.episodes:
        if episode["played_by"] != episode["policy"].removesuffix(STORED_MARK):
            by_policy = played_tasks.setdefault(episode["policy"], {})
            by_policy.setdefault(episode["played_by"], []).append(episode["task"])
    sentences = []
    for name, by_policy in played_tasks.items():
        parts = [f"{policy} on {_listed(names)}" for policy, names in by_policy.items()]
        sentences.append(f"{name} is {'; '.join(parts)}.")
    return sentences


def _notes_on_policies(results: SuiteResults) -> list[str]:
    """Each note once. It names its tasks, unless it holds on all that the policy played."""
    noted_tasks: dict[tuple[str, str], list[str]] = {}  # by policy and note
    for note in sorted(results.notes, key=lambda note: note["policy"]):
        noted_tasks.setdefault((note["policy"], note["note"]), []).append(note["task"])
    lines = []
    for (policy, text), names in noted_tasks.items():
        played = {episode["task"] for episode in results.episodes if episode["policy"] == policy}
        place = "" if set(names) == played else f" on {_listed(names)}"
        lines.append(f"{policy}{place}: {text}")
    return lines


def _listed(names: list[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def _score(value: float, sign: str = "") -> str:
    return f"{value:{sign}z.3f}"
