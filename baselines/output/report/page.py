"""The page itself. All text is escaped, and every picture is embedded."""

import base64
import io
import warnings
from html import escape
from pathlib import Path
from typing import Any

from baselines.evaluation.results import Results
from baselines.output import pictures, tables
from baselines.output.report.charts import charts
from baselines.output.report.command import bench_command
from baselines.policies.names import is_known
from satenv import InputError
from satenv.inputs import FilePath, atomic_write, require_extra
from satenv.scenario import make_scenario

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def require_plotting() -> None:
    require_extra("plot", "The report", "matplotlib", "cartopy")


def write_report(results: Results, path: FilePath) -> None:
    require_plotting()
    import matplotlib

    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    parts = [f"<h1>{escape(results.env)}</h1>", f'<p class="note">{escape(versions)}</p>']
    for group in results.groups():
        parts.append(_table(tables.leaderboard(results.env, group)))
        if results.check:
            parts += map(_table, tables.check_tables(group, results.check))
        # The browser sets the charts' text, so a glyph that matplotlib lacks does no harm.
        with (
            matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}),
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", "Glyph")
            drawn = [
                _figure(caption, "svg+xml", _svg(chart))
                for caption, chart in charts(results, group)
            ]
        parts.append(f'<div class="charts">{"".join(drawn)}</div>')
    try:
        picture = results.picture or map_of(results)
        parts += ["<h2>Map</h2>", _figure(picture["caption"], "png", picture["png"])]
    except InputError as error:
        parts += [
            "<h2>Map</h2>",
            f'<p class="note">It cannot be drawn here. {escape(str(error))}</p>',
        ]
    parts += ["<h2>To reproduce</h2>", f"<pre>{escape(bench_command(results))}</pre>"]

    style = (Path(__file__).parent / "style.css").read_text(encoding="utf-8")
    with atomic_write(path) as file:
        file.write(
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            f"<title>satenv: {escape(results.env)}</title>\n<style>\n{style}</style>\n"
        )
        file.write("\n".join([*parts, "</html>\n"]))


def map_of(results: Results) -> dict[str, str]:
    """The best built-in policy, half way through the first episode. No saved agent is loaded."""
    group, seed = next(results.groups()), results.episodes[0]["seed"]
    policy = next((row["policy"] for row in group.rows if is_known(row["policy"])), "greedy")
    scenario = make_scenario(results.env, results.scenario)
    step, buffer = (scenario.horizon + 1) // 2, io.BytesIO()
    next(pictures.frames(scenario, [policy], seed, [step])).save(buffer, "PNG", optimize=True)
    caption = f"{policy} at step {step} of the episode with seed {seed}."
    return {"caption": caption, "png": base64.b64encode(buffer.getvalue()).decode()}


def _table(table: tables.Table) -> str:
    lines = [f"<h2>{escape(table.title)}</h2>", '<div class="scroll"><table><thead><tr>']
    lines += [*(f'<th scope="col">{escape(name)}</th>' for name in table.header), "</tr></thead>"]
    for name, *cells in table.rows:
        figures = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        lines.append(f'<tr><th scope="row">{escape(name)}</th>{figures}</tr>')
    return "\n".join([*lines, "</table></div>", f'<p class="note">{escape(table.note)}</p>'])


def _svg(chart: Any) -> str:
    buffer = io.BytesIO()
    chart.savefig(buffer, format="svg", metadata={"Date": None})
    return base64.b64encode(buffer.getvalue()).decode()


def _figure(caption: str, image_type: str, encoded: str) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/{image_type};base64,{escape(encoded)}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>\n"
