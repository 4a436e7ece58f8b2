"""A plan's timeline and its value against budget. Each is drawn to a width in inches."""

import math
import unicodedata
from datetime import timedelta
from typing import Any

import numpy as np

from baselines.output.figures import new_axes
from baselines.planning.report.page_content import PlanPage

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#c9ced6"
INK, FONT_PT = "#1a1a1a", 8.5


def short(name: str, longest: int = 24) -> str:
    """One line, without the control characters that would spoil an SVG."""
    name = "".join(
        " " if unicodedata.category(c) == "Cc" or c in "\ufffe\uffff" else c for c in name
    )
    kept = longest // 2
    return name if len(name) <= longest else f"{name[:kept]}…{name[kept + 1 - longest :]}"


def text_width(text: str) -> float:
    """In points. A glyph that matplotlib lacks counts as a wide one."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=FONT_PT)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def draw_timeline(page: PlanPage, width: float) -> Any:
    """A row for each satellite: storage as an area, recordings over it, and contacts beneath."""
    from matplotlib.figure import Figure

    steps, count = page.recorded.shape
    names = [short(name, 24 if width > 6 else 14) for name in page.satellites]
    has_levels = page.stored is not None or page.battery is not None
    row = 0.17 if count > 30 else 0.42 if has_levels else 0.26
    top = 0.35 if count > 15 else 0.05  # a tall chart has the times above it too
    left, height = (max(map(text_width, names)) + 10) / 72, count * row + 0.3 + top
    figure = Figure(figsize=(width, height))
    box = left / width, 0.3 / height, 1 - (left + 0.4) / width, count * row / height
    axes = figure.add_axes(box)
    times = np.arange(steps + 1) * page.step_s
    # A step may be far less than a pixel, so no mark is thinner than this.
    least = (times[-1] - times[0]) * 0.018 / (width - left - 0.4)

    def bars(flags: np.ndarray, top: float, depth: float, colour: str) -> None:
        runs = times[np.flatnonzero(np.diff(flags, prepend=False, append=False))].reshape(-1, 2)
        if len(runs):
            spans = [(min(a, times[-1] - least), max(b - a, least)) for a, b in runs]
            axes.broken_barh(spans, (top, depth), color=colour, lw=0, zorder=3)

    full = np.broadcast_to(full_storage(page), count)
    for index in range(count):
        if page.stored is not None and page.stored[:, index].any():
            level = page.stored[:, index] / full[index]
            moves = np.diff(level) != 0
            bends = np.append(True, moves) | np.append(moves, True)
            floor = index + 0.74
            axes.fill_between(times[bends], floor, floor - 0.64 * level[bends], color=GREY, lw=0)
        if page.battery is not None:
            axes.plot(
                times, index + 0.74 - 0.64 * page.battery[:, index], color=INK, lw=0.8, zorder=4
            )
        if page.slewing is not None:
            bars(page.slewing[:, index], index + 0.3, 0.24, ORANGE)
        bars(page.recorded[:, index] > 0, index + 0.1, 0.64, BLUE)
        if page.contact is not None:
            bars(page.contact[:, index] > 0, index + 0.78, 0.14, GREEN)
    axes.hlines(range(count + 1), times[0], times[-1], color="#dddddd", lw=0.6)
    axes.set(xlim=(times[0], times[-1]), ylim=(count, 0))
    totals = (page.recorded > 0).sum(0) if page.counts is None else page.counts
    for index, (name, total) in enumerate(zip(names, totals, strict=True)):
        for text, x, shift, side in ((name, 0, -5, "right"), (f"{total:,}", 1, 5, "left")):
            axes.annotate(
                text, (x, index + 0.5), (shift, 0), xycoords=axes.get_yaxis_transform(),
                textcoords="offset points", ha=side, va="center", fontsize=FONT_PT,
            )  # fmt: skip
    axes.set_xticks(*_time_marks(page, max(round(width), 4)))
    axes.set_yticks([])
    axes.tick_params(labelsize=FONT_PT, top=count > 15, labeltop=count > 15)
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    axes.spines[:].set_color("#bbbbbb")
    return figure


def _time_marks(page: PlanPage, most: int) -> tuple[list[float], list[str]]:
    """Round times, as seconds from the start and as text. Midnight shows the date."""
    span = len(page.recorded) * page.step_s
    gaps = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, *(3600 * h for h in (1, 2, 3, 6, 12)))
    gap = next((g for g in gaps if span / g <= most), 86400 * math.ceil(span / most / 86400))
    midnight = page.start.replace(hour=0, minute=0, second=0, microsecond=0)
    first = (midnight - page.start).total_seconds() % min(gap, 86400)
    marks = np.arange(first, span + 1e-6, gap).tolist()
    times = [page.start + timedelta(seconds=mark) for mark in marks]
    clock = "%H:%M" if gap >= 60 else "%H:%M:%S"
    return marks, [f"{t:{clock if t.time() != midnight.time() else '%b %d'}}" for t in times]


def full_storage(page: PlanPage) -> np.ndarray:
    """The recordings that fill a row: the capacity, or without one the most that any holds."""
    most = 1.0 if page.stored is None else float(page.stored.max(initial=0)) or 1.0
    capacity = np.asarray(np.inf if page.capacity is None else page.capacity, float)
    return np.where(np.isfinite(capacity) & (capacity > 0), capacity, most)


def draw_budget_curve(page: PlanPage, width: float) -> Any:
    figure, (axes,) = new_axes(size=(width, 3.2))
    order = np.argsort(page.budgets)
    budgets, bounds = np.asarray(page.budgets)[order], np.asarray(page.budget_bounds, float)[order]
    axes.plot(budgets, np.asarray(page.budget_values)[order], "o-", color=BLUE, label="best found")
    if np.isfinite(bounds).any():
        axes.plot(budgets, bounds, "_", color=INK, ms=16, mew=1.5, label="proven bound")
    axes.plot(page.spent, page.value, "D", color=ORANGE, ms=8, label="this plan", clip_on=False)
    axes.set(xlabel="total budget", ylabel="value", xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.legend(loc="lower right", frameon=False)
    return figure
