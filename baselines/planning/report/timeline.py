"""A plan's timeline, which has a row for each satellite. Sizes are in inches."""

import math
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from baselines.planning.report.charts import (
    BLUE,
    FONT_PT,
    FRAME,
    GREEN,
    GREY,
    INK,
    ORANGE,
    POINTS_PER_INCH,
    shortened,
    text_width,
)
from baselines.planning.report.page_content import PlanPage
from satenv.jit import B1, F1


class _Band(NamedTuple):
    """A strip of a row, in shares of the row's height and from its top."""

    top: float
    depth: float
    colour: str


_RECORDING = _Band(top=0.1, depth=0.64, colour=BLUE)
_SLEWING = _Band(top=0.3, depth=0.24, colour=ORANGE)
_CONTACT = _Band(top=0.78, depth=0.14, colour=GREEN)
_LEVEL_FLOOR, _LEVEL_HEIGHT = 0.74, 0.64  # of storage and the battery, in the same shares

_BOTTOM_MARGIN = 0.3
_RIGHT_MARGIN = 0.4
_THINNEST_MARK = 0.018  # since a step may be far less than a pixel
_TALL_ROWS = 15  # a chart with more has the times above it too
_CROWDED_ROWS = 30  # a chart with more has thin ones
_DAY_S = 86400
_TICK_SPACINGS_S = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


def draw_timeline(page: PlanPage, width: float) -> Any:
    """In each row: storage as an area, recordings over it, and contacts beneath."""
    from matplotlib.figure import Figure

    steps, rows = page.recorded.shape
    names = [shortened(name, 24 if width > 6 else 14) for name in page.satellites]
    is_tall = rows > _TALL_ROWS
    top_margin = 0.35 if is_tall else 0.05
    left_margin = (max(map(text_width, names)) + 10) / POINTS_PER_INCH
    rows_height = rows * _row_height(page)
    height = rows_height + _BOTTOM_MARGIN + top_margin
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes(
        (
            left_margin / width,
            _BOTTOM_MARGIN / height,
            1 - (left_margin + _RIGHT_MARGIN) / width,
            rows_height / height,
        )
    )

    times_s = np.arange(steps + 1) * page.step_s
    span_s = times_s[-1] - times_s[0]
    thinnest_s = span_s * _THINNEST_MARK / (width - left_margin - _RIGHT_MARGIN)
    _draw_rows(axes, page, times_s, thinnest_s)
    axes.hlines(range(rows + 1), times_s[0], times_s[-1], color="#dddddd", lw=0.6)
    axes.set(xlim=(times_s[0], times_s[-1]), ylim=(rows, 0))
    _label_rows(axes, page, names)
    axes.set_xticks(*_time_ticks(page, most=max(round(width), 4)))
    axes.set_yticks([])
    axes.tick_params(labelsize=FONT_PT, top=is_tall, labeltop=is_tall)
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    axes.spines[:].set_color(FRAME)
    return figure


def full_storage(page: PlanPage) -> np.ndarray:
    """The recordings that fill a row: the capacity, or without one the most that any holds."""
    most_held = 0.0 if page.stored is None else float(page.stored.max(initial=0))
    capacity = np.asarray(np.inf if page.capacity is None else page.capacity, float)
    return np.where(np.isfinite(capacity) & (capacity > 0), capacity, most_held or 1.0)


def _row_height(page: PlanPage) -> float:
    if len(page.satellites) > _CROWDED_ROWS:
        return 0.17
    has_levels = page.stored is not None or page.battery is not None
    return 0.42 if has_levels else 0.26


def _draw_rows(axes: Any, page: PlanPage, times_s: F1, thinnest_s: float) -> None:
    def draw_bars(row: int, band: _Band, flags: B1) -> None:
        changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
        bars = [
            (min(start_s, times_s[-1] - thinnest_s), max(end_s - start_s, thinnest_s))
            for start_s, end_s in times_s[changes].reshape(-1, 2)
        ]
        if bars:
            axes.broken_barh(bars, (row + band.top, band.depth), color=band.colour, lw=0, zorder=3)

    full = np.broadcast_to(full_storage(page), len(page.satellites))
    for row in range(len(page.satellites)):
        floor = row + _LEVEL_FLOOR
        if page.stored is not None and page.stored[:, row].any():
            level = page.stored[:, row] / full[row]
            changes = np.diff(level) != 0
            is_corner = np.append(True, changes) | np.append(changes, True)
            surface = floor - _LEVEL_HEIGHT * level[is_corner]
            axes.fill_between(times_s[is_corner], floor, surface, color=GREY, lw=0)
        if page.battery is not None:
            charge = floor - _LEVEL_HEIGHT * page.battery[:, row]
            axes.plot(times_s, charge, color=INK, lw=0.8, zorder=4)
        if page.slewing is not None:
            draw_bars(row, _SLEWING, page.slewing[:, row])
        draw_bars(row, _RECORDING, page.recorded[:, row] > 0)
        if page.contact is not None:
            draw_bars(row, _CONTACT, page.contact[:, row] > 0)


def _label_rows(axes: Any, page: PlanPage, names: list[str]) -> None:
    """Each satellite's name on the left, and its count on the right."""
    style = {
        "xycoords": axes.get_yaxis_transform(),
        "textcoords": "offset points",
        "va": "center",
        "fontsize": FONT_PT,
    }
    counts = (page.recorded > 0).sum(axis=0) if page.counts is None else page.counts
    for row, (name, count) in enumerate(zip(names, counts, strict=True)):
        axes.annotate(name, xy=(0, row + 0.5), xytext=(-5, 0), ha="right", **style)
        axes.annotate(f"{count:,}", xy=(1, row + 0.5), xytext=(5, 0), ha="left", **style)


def _time_ticks(page: PlanPage, most: int) -> tuple[list[float], list[str]]:
    """Round times, as seconds from the start and as text. Midnight shows the date."""
    span_s = len(page.recorded) * page.step_s
    whole_days_s = _DAY_S * math.ceil(span_s / most / _DAY_S)
    wide_enough = [spacing for spacing in _TICK_SPACINGS_S if span_s / spacing <= most]
    spacing_s = min(wide_enough, default=whole_days_s)
    midnight = page.start.replace(hour=0, minute=0, second=0, microsecond=0)
    first_s = (midnight - page.start).total_seconds() % min(spacing_s, _DAY_S)
    ticks_s = np.arange(first_s, span_s + 1e-6, spacing_s).tolist()  # the end included
    clock_format = "%H:%M" if spacing_s >= 60 else "%H:%M:%S"
    labels = []
    for tick_s in ticks_s:
        moment = page.start + timedelta(seconds=tick_s)
        is_midnight = moment.time() == midnight.time()
        labels.append(moment.strftime("%b %d" if is_midnight else clock_format))
    return ticks_s, labels
