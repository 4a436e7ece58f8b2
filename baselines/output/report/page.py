"""The page itself. All text is escaped, and every picture is embedded."""

import base64
import io
from collections.abc import Iterator
from html import escape
from typing import Any

from baselines.evaluation.policy_names import is_known
from baselines.evaluation.results import Results, SweepPoint
from baselines.output import pictures, tables, web
from baselines.output.report.charts import check_charts, score_charts
from baselines.output.report.command import bench_command
from baselines.output.web import require_plotting
from satenv import InputError
from satenv.inputs import FilePath
from satenv.scenario import make_scenario


def write_report(results: Results, path: FilePath) -> None:
    require_plotting()
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    parts = [f"<h1>{escape(results.env)}</h1>", f'<p class="note">{escape(versions)}</p>']
    for group in results.groups():
        parts += _sections(results, group)
    try:
        picture = results.picture or map_of(results)
        parts += ["<h2>Map</h2>", web.figure(picture["caption"], "png", picture["png"])]
    except InputError as error:
        parts += [
            "<h2>Map</h2>",
            f'<p class="note">It cannot be drawn here. {escape(str(error))}</p>',
        ]
    parts += ["<h2>To reproduce</h2>", f"<pre>{escape(bench_command(results))}</pre>"]
    web.write_page(results.env, parts, path)


def _sections(results: Results, group: SweepPoint) -> list[str]:
    """The gaps come first, unless steps are linked: then they do not rank the policies."""
    scores = [
        web.table(tables.leaderboard(results.env, group)),
        _drawn(score_charts(results, group)),
    ]
    if not results.check:
        return scores
    checks = [*map(web.table, tables.check_tables(group, results.check))]
    checks.append(_drawn(check_charts(group)))
    if group.linked:
        return [scores[0], *checks, scores[1]]
    setting = ", ".join(f"{name}={value}" for name, value in group.setting.items())
    heading = [f"<h2>{escape(setting)}</h2>"] if setting else []
    return [*heading, *checks, *scores]


def _drawn(charts: Iterator[tuple[str, Any]]) -> str:
    with web.plain_text():
        figures = [web.figure(caption, "svg+xml", web.svg(chart)) for caption, chart in charts]
    return f'<div class="charts">{"".join(figures)}</div>'


def map_of(results: Results) -> dict[str, str]:
    """The best built-in policy, half way through the first episode. No saved agent is loaded."""
    group, seed = next(results.groups()), results.episodes[0]["seed"]
    policy = next((row["policy"] for row in group.rows if is_known(row["policy"])), "greedy")
    scenario = make_scenario(results.env, results.scenario)
    step, buffer = (scenario.horizon + 1) // 2, io.BytesIO()
    next(pictures.frames(scenario, [policy], seed, [step])).save(buffer, "PNG", optimize=True)
    caption = f"{policy} at step {step} of the episode with seed {seed}."
    return {"caption": caption, "png": base64.b64encode(buffer.getvalue()).decode()}
