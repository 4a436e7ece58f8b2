"""The page itself. All text is escaped, and every picture is embedded."""

import base64
import io
from collections.abc import Iterator
from html import escape

from baselines.evaluation import tables
from baselines.evaluation.policy_names import is_known
from baselines.evaluation.results import Results, SweepPoint
from baselines.output import pictures, web
from baselines.output.report.charts import Chart, check_charts, score_charts
from baselines.output.report.command import bench_command
from satenv import InputError
from satenv.inputs import FilePath
from satenv.scenario import make_scenario


def write_report(results: Results, path: FilePath) -> None:
    web.require_plotting()
    parts = web.heading(results.env, results.versions)
    for group in results.groups():
        parts += _sections(results, group)
    parts += ["<h2>Map</h2>", _map_figure(results)]
    parts += web.reproduction(bench_command(results))
    web.write_page(results.env, parts, path)


def _sections(results: Results, group: SweepPoint) -> list[str]:
    """The gaps come first, unless steps are linked: then they do not rank the policies."""
    leaderboard = web.table(tables.leaderboard(results.env, group))
    scores = _drawn(score_charts(results, group))
    if not results.check:
        return [leaderboard, scores]
    checks = [web.table(table) for table in tables.check_tables(group, results.check)]
    checks.append(_drawn(check_charts(group)))
    if group.linked:
        return [leaderboard, *checks, scores]
    setting = ", ".join(f"{name}={value}" for name, value in group.setting.items())
    heading = [f"<h2>{escape(setting)}</h2>"] if setting else []
    return [*heading, *checks, leaderboard, scores]


def _drawn(charts: Iterator[Chart]) -> str:
    with web.plain_text():
        figures = [web.figure(chart.caption, "svg+xml", web.svg(chart.figure)) for chart in charts]
    return f'<div class="charts">{"".join(figures)}</div>'


def _map_figure(results: Results) -> str:
    try:
        picture = results.picture or map_of(results)
    except InputError as error:
        return web.note(f"It cannot be drawn here. {error}")
    return web.figure(picture["caption"], "png", picture["png"])


def map_of(results: Results) -> dict[str, str]:
    """The best built-in policy, half way through the first episode. No saved agent is loaded."""
    group = next(results.groups())
    seed = results.episodes[0]["seed"]
    names = [row["policy"] for row in group.rows if "runs" not in row]
    policy = next(filter(is_known, names), "greedy")
    scenario = make_scenario(results.env, results.scenario)
    step = pictures.middle_step(scenario)
    buffer = io.BytesIO()
    next(pictures.frames(scenario, [policy], seed, [step])).save(buffer, "PNG", optimize=True)
    caption = f"{policy} at step {step} of the episode with seed {seed}."
    return {"caption": caption, "png": base64.b64encode(buffer.getvalue()).decode()}
