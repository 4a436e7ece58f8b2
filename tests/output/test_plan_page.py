"""A plan's page, from made-up data."""

import base64
import itertools
import re
from datetime import UTC, datetime
from html import escape
from xml.etree import ElementTree

import numpy as np
import pytest

from baselines.output import web
from baselines.planning.report import map_extent, world_map
from baselines.planning.report.page import MOST_ROWS, write_plan_page
from baselines.planning.report.page_content import PlanPage, Station


def made_up(lon, lat, imaged, satellites=2, steps=120, **changes):
    """The first `imaged` targets are imaged, and each is worth less than the one before."""
    rng, count = np.random.default_rng(0), len(lon)
    recorded = np.zeros((steps, satellites), bool)
    recorded.flat[rng.choice(recorded.size, imaged, replace=False)] = True
    contact = (np.arange(steps)[:, None] + rng.integers(95, size=satellites)) % 190 < 8
    stored = np.zeros((steps + 1, satellites))
    for step in range(steps):
        stored[step + 1] = np.clip(stored[step] + recorded[step] - 0.3 * contact[step], 0, 8)
    names = [f"Target {i}" for i in range(count)]
    status = ["imaged" if i < imaged else ("outbid", "no pass")[i % 2] for i in range(count)]
    tracks = [
        np.array([[(x + 180.5) % 360 - 180, y + 2], [(x + 179.5) % 360 - 180, y - 2]])
        for x, y in zip(lon[:imaged], lat[:imaged], strict=True)
    ]
    return PlanPage(
        title="A plan", totals=[("Value", "12"), ("Proven gap", "0.4%")],
        assumptions=["Skies are clear."], command="satselect plan",
        start=datetime(2026, 3, 1, tzinfo=UTC), step_s=60,
        satellites=[f"SKYSAT-C{i}" for i in range(satellites)], recorded=recorded,
        contact=contact * 1.0, stored=stored, capacity=8, tracks=tracks, target_names=names,
        target_lat=np.array(lat), target_lon=np.array(lon), target_status=status,
        target_value=np.arange(count, 0, -1), stations=[Station("Svalbard", 78.2, 15.4)],
        budgets=[0, 10, 20], budget_values=[0, 12, 15], budget_bounds=[0, 12.5, np.nan], spent=10,
        value=12, schedule_header=["satellite", "targets"],
        schedule_rows=[["SKYSAT-C0", name] for name in names[:imaged]],
        summary_header=["target", "status"], summary_rows=list(zip(names, status, strict=True)),
    )._replace(**changes)  # fmt: skip


def written(page, folder):
    write_plan_page(page, folder / "plan.html")
    return (folder / "plan.html").read_text(encoding="utf-8")


def chart_texts(html):
    charts = re.findall(r'svg\+xml;base64,([^"]+)', html)
    return [set(ElementTree.fromstring(base64.b64decode(chart)).itertext()) for chart in charts]


@pytest.mark.parametrize("name", ["<b>$x^{$ & co", "富士山 جبل हिमालय", "a\x01b"])
def test_names_stay_text(name, tmp_path):
    page = made_up([10], [45], 1, 1, title=name, target_names=[name])._replace(satellites=[name])
    html = written(page._replace(totals=[(name, name)], assumptions=[name], command=name), tmp_path)
    assert "<b>" not in html
    assert f"<title>{escape(name)}: imaged</title>" in html
    shown = [name.replace("\x01", " ") in texts for texts in chart_texts(html)]
    assert shown == [True] * 4 + [False] * 2  # the map and the timeline, each narrow and wide


def test_an_empty_plan_has_a_self_contained_page(tmp_path):
    page = made_up([10], [45], 0, contact=None, stored=None, capacity=None, budgets=[])
    html = written(page, tmp_path)
    assert "Nothing is recorded." in html
    assert "total budget" not in html
    assert set(re.findall(r'(?:src|srcset|href)="(\w+)', html)) == {"data"}


def test_a_long_table_is_cut_and_the_map_keeps_every_name(tmp_path):
    count = MOST_ROWS + 1
    html = written(made_up(np.linspace(0, 50, count), np.zeros(count), 3), tmp_path)
    assert f"first {MOST_ROWS} of {count} rows" in html
    assert f">Target {MOST_ROWS}</th>" not in html
    assert html.count("<title>Target ") == count


def test_the_map_zooms_across_the_antimeridian():
    west, east, south, north = map_extent.extent_of(made_up([178, -172], [-18, -14], 2))
    assert 160 < west < 178
    assert 188 < east < 205
    assert -30 < south < -20 < -12 < north < 0


@pytest.mark.parametrize("width", [3.8, 11])
def test_the_most_valuable_are_named_without_overlaps(width):
    lon, lat = np.random.default_rng(1).uniform((-120, 25), (-70, 50), (400, 2)).T
    with web.plain_text():
        figure = world_map.draw_map(made_up(lon, lat, 200), width)
        figure.draw_without_rendering()
    boxes = {
        text.get_text(): text.get_window_extent()
        for text in figure.axes[0].texts
        if text.get_text().startswith("Target")
    }
    assert "Target 0" in boxes
    assert len(boxes) >= 10
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes.values(), 2))


@pytest.mark.parametrize(("steps", "mark"), [(1, "00:00:30"), (100, "01:00"), (4320, "Mar 03")])
def test_the_timeline_marks_round_times(steps, mark, tmp_path):
    narrow, wide = chart_texts(written(made_up([], [], 0, steps=steps, budgets=[]), tmp_path))[2:]
    assert mark in narrow
    assert mark in wide
