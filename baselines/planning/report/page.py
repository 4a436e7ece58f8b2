"""A plan as one self-contained page."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from html import escape
from typing import Any, NamedTuple

import numpy as np

from baselines.evaluation.tables import TextTable
from baselines.output import web
from baselines.planning.report import charts, timeline, world_map
from baselines.planning.report.charts import BLUE, GREEN, GREY, INK, ORANGE
from baselines.planning.report.map_extent import stations_in_view
from baselines.planning.report.page_content import PlanPage
from satenv.inputs import FilePath

MOST_ROWS = 500
_WIDE, _NARROW = 11.0, 3.8  # inches


class _Key(NamedTuple):
    """An entry of a legend."""

    shape: str  # a class of the style sheet
    colour: str
    meaning: str


def write_plan_page(page: PlanPage, path: FilePath) -> None:
    web.require_plotting()
    end = page.start + timedelta(seconds=len(page.recorded) * page.step_s)
    period = f"{page.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"
    if not page.is_agile:
        period += f", in steps of {page.step_s:g} s"
    totals = "".join(
        f"<div><dt>{escape(label)}</dt><dd>{escape(text)}</dd></div>" for label, text in page.totals
    )
    parts = [
        f"<h1>{escape(page.title)}</h1>",
        f'<p class="note">{period}</p>',
        f'<dl class="totals">{totals}</dl>',
    ]
    for title, sentences in (("read", page.columns), ("assumed", page.assumptions)):
        if sentences:
            items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
            parts += [f"<h2>What was {title}</h2>", f"<ul>{items}</ul>"]
    with web.plain_text():
        parts += [_map(page), _timeline(page, "Timeline")]
        if page.close_up:
            parts.append(_timeline(page._replace(**page.close_up), "The busiest ten minutes"))
        parts.append(_budget_curve(page))
    parts += [
        _table("Schedule", page.schedule_header, page.schedule_rows, "Nothing is recorded."),
        _table("Targets", page.summary_header, page.summary_rows, "There are none."),
    ]
    if page.command:
        parts += ["<h2>To reproduce</h2>", f"<pre>{escape(page.command)}</pre>"]
    web.write_page(page.title, parts, path)


def _map(page: PlanPage) -> str:
    counts = Counter(page.target_status)
    keys = [
        _Key("dot", colour, f"{status} ({counts[status]:,})")
        for status, colour in world_map.colours_of(page).items()
    ]
    if len(page.tracks):
        keys.append(_Key("line", BLUE, "ground track while recording"))
    if page.stations:
        shown = f"{len(stations_in_view(page))} of {len(page.stations)} in view"
        keys.append(_Key("triangle", GREEN, f"ground station ({shown})"))
    caption = (
        "Ringed targets are named: the most valuable that have room, imaged ones first. "
        "Point at any other for its name."
    )
    if page.areas:
        caption += " An area's name is followed by the share of it that is imaged."
    picture = _picture(page, world_map.draw_map, "Map of the targets and the ground tracks")
    return _section("Map", keys, picture + world_map.tooltips(page), caption)


def _timeline(page: PlanPage, title: str) -> str:
    if not page.recorded.size:
        return ""
    if page.is_agile:
        keys = [_Key("bar", BLUE, "imaging"), _Key("line", ORANGE, "slewing and settling")]
        counted = "images"
    else:
        keys = [_Key("bar", BLUE, "recording")]
        counted = "recordings"
    caption = f"Times are UTC. The figure on the right counts a satellite's {counted}."
    if page.battery is not None:
        keys.append(_Key("line", INK, "battery, full at the top of its row"))
    if page.contact is not None:
        keys.append(_Key("line", GREEN, "contact with a station"))
    if page.stored is not None:
        keys.append(_Key("area", GREY, "storage in use"))
        full = np.unique(timeline.full_storage(page))
        size = f"{full[0]:g} stored" if len(full) == 1 else "that satellite's capacity"
        caption += f" Grey at full height means {size}."
    picture = _picture(page, timeline.draw_timeline, "Timeline of each satellite")
    return _section(title, keys, picture, caption)


def _budget_curve(page: PlanPage) -> str:
    if not len(page.budgets):
        return ""
    title = "Value against total budget"
    picture = _picture(page, charts.draw_budget_curve, title)
    return _section(title, [], picture, "Only the marked budgets were planned.")


def _picture(page: PlanPage, draw: Callable[[PlanPage, float], Any], alt: str) -> str:
    """Drawn twice, since a wide chart shrunk to a phone cannot be read."""
    wide = f"data:image/svg+xml;base64,{web.svg(draw(page, _WIDE))}"
    narrow = f"data:image/svg+xml;base64,{web.svg(draw(page, _NARROW))}"
    return (
        f'<picture><source media="(max-width: 40rem)" srcset="{narrow}">'
        f'<img alt="{escape(alt)}" src="{wide}"></picture>'
    )


def _section(title: str, keys: list[_Key], picture: str, caption: str) -> str:
    legend = "".join(
        f'<span><i class="{shape}" style="background: {colour}"></i>{escape(meaning)}</span>'
        for shape, colour, meaning in keys
    )
    return (
        f'<h2>{escape(title)}</h2>\n<figure><div class="keys">{legend}</div>'
        f'<div class="layers">{picture}</div><figcaption>{escape(caption)}</figcaption></figure>'
    )


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], if_empty: str) -> str:
    if not rows:
        return f"<h2>{escape(title)}</h2>\n<p>{escape(if_empty)}</p>"
    note = ""
    if len(rows) > MOST_ROWS:
        note = f"Only the first {MOST_ROWS:,} of {len(rows):,} rows are shown."
    table = TextTable(title, list(header), [list(row) for row in rows[:MOST_ROWS]], note)
    return f'<section class="listing">{web.table(table, labelled=True)}</section>'
