"""A suite's report: one self-contained page."""

import shlex
from html import escape
from typing import Any

from baselines.evaluation.suite_results import SuiteResults
from baselines.output import suite_tables, web
from baselines.output.figures import COLOURS, new_axes
from satenv.inputs import FilePath

_CAPTION = (
    "Each policy's interquartile mean with its 95% interval, above a tick for its mean on each "
    "task. A hollow mark, with †, is over fewer tasks and is not comparable."
)
_LONGEST_LABEL = 32


def write_suite_report(results: SuiteResults, path: FilePath) -> None:
    web.require_plotting()
    title = suite_tables.title_of(results)
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    with web.plain_text():
        chart = web.figure(_CAPTION, "svg+xml", web.svg(_chart(results)))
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
    for flag, values in (("--policy", results.policies), ("--wrapper", results.wrappers)):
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
        axes.plot(row["iqm"], place, "o", color=colour, markerfacecolor=face, markersize=5)
        name = row["policy"]
        name = name if len(name) <= _LONGEST_LABEL else f"…{name[-_LONGEST_LABEL:]}"
        labels.append(name if row["comparable"] else f"{name} †")
    for reference in (0, 1):
        axes.axvline(reference, color=COLOURS[-1], linewidth=0.8, linestyle="--", zorder=1)
    axes.set_yticks(range(len(summary)), labels)
    axes.set_ylim(len(summary) - 0.4, -0.6)
    axes.set_xlabel("score: 0 is random, and 1 is each task's best shipped policy")
    return chart
