"""A suite's report: one self-contained page."""

from __future__ import annotations

import shlex
from typing import TYPE_CHECKING

from baselines.evaluation import suite_tables
from baselines.evaluation.runs import policy_flag
from baselines.evaluation.suite_results import SuiteResults
from baselines.output import web
from baselines.output.figures import BLUE, GREY, VERMILION, new_axes
from satenv.inputs import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CAPTION = (
    "Each policy's {} with its 95% interval, above a tick for its mean on each "
    "task. A hollow mark, with †, is over fewer tasks and is not comparable."
)
_ROOM_CAPTION = (
    "The best score on each task, and in grey the distance to a proven bound. ‡ marks a task that "
    "has only a reference."
)
_LONGEST_LABEL = 32
_TICK_OFFSET = 0.27  # of a row's height, below the policy's mark
_LIGHT_GREY = "#DDDDDD"


def write_suite_report(results: SuiteResults, path: FilePath) -> None:
    web.require_plotting()
    command = suite_command(results)
    results = results.with_stored()
    title = suite_tables.title_of(results)
    with web.plain_text():
        caption = _CAPTION.format("mean" if results.against_bounds else "interquartile mean")
        chart = web.figure(caption, "svg+xml", web.svg(_score_chart(results)))
        if results.against_bounds:
            chart += web.figure(_ROOM_CAPTION, "svg+xml", web.svg(_room_chart(results)))
    parts = [
        *web.heading(title, results.versions),
        web.table(suite_tables.leaderboard(results)._replace(title="Leaderboard")),
        chart,
        web.table(suite_tables.by_task(results)),
        web.table(suite_tables.tasks(results)),
        *web.reproduction(command),
    ]
    web.write_page(title, parts, path)


def suite_command(results: SuiteResults) -> str:
    words = ["satselect", "bench", "--suite", results.suite]
    settings = [f"{name}={value}" for name, value in results.keywords.items()]
    if results.family is not None:
        words += ["--family", results.family]
    policies = [policy_flag(name, results.runs) for name in results.policies]
    flags = {"--policy": policies, "--wrapper": results.wrappers, "--set": settings}
    for flag, values in flags.items():
        for value in values:
            words += [flag, value]
    return shlex.join(words)


def _score_chart(results: SuiteResults) -> Figure:
    summary = results.summary
    if results.against_bounds:
        statistic = "mean"
        scale = "1 is the bound"
    else:
        statistic = "iqm"
        scale = "0 is random, and 1 is the best of 0.2.0"
    chart, (axes,) = new_axes(size=(10, 0.9 + 0.36 * len(summary)))
    for place, row in enumerate(summary):
        colour = BLUE if row["comparable"] else GREY
        means = list(row["tasks"].values())
        axes.plot(means, [place + _TICK_OFFSET] * len(means), "|", color=VERMILION, markersize=6)
        if row["interval"]:
            axes.plot(row["interval"], [place, place], color=colour, linewidth=2.5)
        face = colour if row["comparable"] else "white"
        axes.plot(row[statistic], place, "o", color=colour, markerfacecolor=face, markersize=5)
    for reference in (0, 1):
        axes.axvline(reference, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    labels = [suite_tables.marked(_shortened(row["policy"]), row) for row in summary]
    axes.set_yticks(range(len(summary)), labels)
    axes.set_ylim(len(summary) - 0.4, -0.6)
    axes.set_xlabel(f"score: {scale}")
    return chart


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"…{name[-_LONGEST_LABEL:]}"


def _room_chart(results: SuiteResults) -> Figure:
    best_by_task = suite_tables.best_scores(results)
    is_proven = {task["name"]: task["proven"] for task in results.tasks}
    scores = [best.score for best in best_by_task.values()]
    labels = [name if is_proven[name] else f"{name} ‡" for name in best_by_task]
    chart, (axes,) = new_axes(size=(10, 0.9 + 0.3 * len(scores)))
    axes.barh(labels, scores, color=BLUE)
    for label, (name, best) in zip(labels, best_by_task.items(), strict=True):
        if is_proven[name]:
            room = axes.barh(label, max(1 - best.score, 0), left=best.score, color=_LIGHT_GREY)
            axes.bar_label(room, [f"{1 - best.score:z.1%}"], padding=4)
    axes.set(xlim=(0, 1.08 * max(1, *scores)), xlabel="score")
    axes.invert_yaxis()
    return chart
