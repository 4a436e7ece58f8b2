"""A suite's report: one self-contained page."""

import shlex
from html import escape
from typing import Any

from baselines.evaluation.suite_results import SuiteResults
from baselines.output import suite_tables, web
from baselines.output.figures import COLOURS, new_axes
from satenv.inputs import FilePath

_CAPTION = (
    "Each policy's {} with its 95% interval, above a tick for its mean on each "
    "task. A hollow mark, with †, is over fewer tasks and is not comparable."
)
_ROOM_CAPTION = "The best score on each task, and the room to its bound. ‡ marks a mere reference."
_LONGEST_LABEL = 32


def write_suite_report(results: SuiteResults, path: FilePath) -> None:
    web.require_plotting()
    title = suite_tables.title_of(results)
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    with web.plain_text():
        caption = _CAPTION.format("mean" if results.against_bounds else "interquartile mean")
        chart = web.figure(caption, "svg+xml", web.svg(_chart(results)))
        if results.against_bounds:
            chart += web.figure(_ROOM_CAPTION, "svg+xml", web.svg(_room_chart(results)))
    parts = [
        f"<h1>{escape(title)}</h1>",
        f'<p class="note">{escape(versions)}</p>',
        web.table(suite_tables.leaderboard(results)._replace(title="Leaderboard")),
        chart,
        web.table(suite_tables.by_task(results)),
        web.table(suite_tables.tasks(results)),
        "<h2>To reproduce</h2>",
        f"<pre>{escape(suite_command(results))}</pre>",
    ]
    web.write_page(title, parts, path)


def suite_command(results: SuiteResults) -> str:
    words = ["satselect", "bench", "--suite", results.suite]
    settings = [f"{name}={value}" for name, value in results.keywords.items()]
    flags = {"--policy": results.policies, "--wrapper": results.wrappers, "--set": settings}
    for flag, values in flags.items():
        for value in values:
            words += [flag, value]
    return shlex.join(words)


def _chart(results: SuiteResults) -> Any:
    summary, labels = results.summary, []
    chart, (axes,) = new_axes(size=(10, 0.9 + 0.36 * len(summary)))
    for place, row in enumerate(summary):
        colour = COLOURS[0] if row["comparable"] else COLOURS[-1]
        means = list(row["tasks"].values())
        axes.plot(means, [place + 0.27] * len(means), "|", color=COLOURS[1], markersize=6)
        if row["interval"]:
            axes.plot(row["interval"], [place] * 2, color=colour, linewidth=2.5)
        face = colour if row["comparable"] else "white"
        axes.plot(
            row["mean" if results.against_bounds else "iqm"],
            place,
            "o",
            color=colour,
            markerfacecolor=face,
            markersize=5,
        )
        name = row["policy"]
        name = name if len(name) <= _LONGEST_LABEL else f"…{name[-_LONGEST_LABEL:]}"
        labels.append(name if row["comparable"] else f"{name} †")
    for reference in (0, 1):
        axes.axvline(reference, color=COLOURS[-1], linewidth=0.8, linestyle="--", zorder=1)
    axes.set_yticks(range(len(summary)), labels)
    axes.set_ylim(len(summary) - 0.4, -0.6)
    scale = (
        "1 is the bound" if results.against_bounds else "0 is random, and 1 is the best of 0.2.0"
    )
    axes.set_xlabel(f"score: {scale}")
    return chart


def _room_chart(results: SuiteResults) -> Any:
    best, proven = (
        suite_tables.best_scores(results),
        {t["name"]: t["proven"] for t in results.tasks},
    )
    chart, (axes,) = new_axes(size=(10, 0.9 + 0.3 * len(best)))
    scores = [score for score, _ in best.values()]
    labels = [name + ("" if proven[name] else " ‡") for name in best]
    axes.barh(labels, scores, color=COLOURS[0])
    room = axes.barh(labels, [max(1 - score, 0) for score in scores], left=scores, color="#DDDDDD")
    axes.bar_label(room, [f"{1 - score:z.1%}" for score in scores], padding=4)
    axes.set(xlim=(0, 1.08 * max(1, *scores)), xlabel="score")
    axes.invert_yaxis()
    return chart
