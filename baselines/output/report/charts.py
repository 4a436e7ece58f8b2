"""The report's charts, for one point of a sweep."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from baselines.evaluation import tables
from baselines.evaluation.results import Results, SweepPoint
from baselines.output.figures import MARKERS, colour, line_style, log_if_wide, new_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_SIZE = (5.4, 4.2)
_WIDE_SIZE = (7.5, 4.2)
_LONGEST_LABEL = 24
_MOST_LEVEL_LETTERS = 60  # of all the names along an axis; with more they are slanted
_LONGEST_NARROW_LABEL = 10  # with which a legend has four columns, and not two


class Chart(NamedTuple):
    caption: str
    figure: Figure


class _Axis(NamedTuple):
    key: str  # in a row of the summary
    label: str
    scale: float = 1.0  # from the row's unit to the label's


def check_charts(group: SweepPoint) -> Iterator[Chart]:
    """The charts of the proven bounds."""
    if group.episode_bounds:
        yield Chart("The proven bound's share that each mean return reaches.", _shares(group))
    if not group.has_certificates:
        return
    caveat = f" {' '.join(tables.ONE_STEP_NOTE.splitlines())}" if group.linked else ""
    optimum = "its own step's optimum" if group.linked else "the optimum"
    if group.has_gaps:
        label = tables.rewarded_quantity(group).label
        caption = f"Each policy's mean {label} (dot), and the proven bound on {optimum} (bar)."
        yield Chart(f"{caption} The label is the gap between them.{caveat}", _gaps(group))
    else:
        caption = f"The most by which a decision can be short of {optimum}, on average."
        yield Chart(f"{caption}{caveat}", _ratios(group))


def score_charts(results: Results, group: SweepPoint) -> Iterator[Chart]:
    label = group.score.label
    score = _Axis("score", label)
    cost = _Axis("images", "images") if "images" in group.rows[0] else _Axis("cost", "cost")
    time = _Axis("decision_s", "time for a decision (ms)", scale=1e3)
    so_far = " so far" if group.score.name == "return" else ""
    yield Chart(f"Mean {label}{so_far} at each {_unit_of_time(group)}.", _over_time(results, group))
    if group.score.name == "cost":
        yield Chart("Mean value against cost.", _scatter(group, cost, _Axis("value", "value")))
    else:
        yield Chart(f"Mean {label} against {cost.label}.", _scatter(group, cost, score))
    yield Chart(f"Mean {label} against decision time.", _scatter(group, time, score))


def _unit_of_time(group: SweepPoint) -> str:
    """The agile id's steps take different times, so its curves go by the minute."""
    return "minute" if "decisions" in group.rows[0] else "step"


def _label(row: dict[str, Any]) -> str:
    name = row["policy"]
    return name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}"


def _feasible_rows(group: SweepPoint) -> list[dict[str, Any]]:
    """Those of the policies that kept their constraint, since no bound holds for the others.

    Each gets the `colour` that its policy has in all charts.
    """
    return [
        row | {"colour": colour(index)}
        for index, row in enumerate(group.rows)
        if row["feasible"] == 1
    ]


def _add_legend(figure: Figure, lines: list[Line2D], group: SweepPoint) -> None:
    labels = [_label(row) for row in group.rows]
    columns = 4 if max(map(len, labels)) <= _LONGEST_NARROW_LABEL else 2
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False)


def _over_time(results: Results, group: SweepPoint) -> Figure:
    figure, (axes,) = new_axes(size=_SIZE)
    curves = results.mean_curves(group)
    means = [curves[row["policy"]] for row in group.rows]
    lines = []
    for index, mean in enumerate(means):
        lines += axes.plot(np.arange(len(mean)) + 1, mean, **line_style(index))
    axes.set(xlabel=_unit_of_time(group), ylabel=group.score.label)
    if group.score.name != "return":  # a running total starts from nothing
        log_if_wide(axes, "y", np.ravel(means).tolist())
    _add_legend(figure, lines, group)
    return figure


def _scatter(group: SweepPoint, x: _Axis, y: _Axis) -> Figure:
    figure, (axes,) = new_axes(size=_SIZE)
    x_values = [x.scale * row[x.key] for row in group.rows]
    y_values = [y.scale * row[y.key] for row in group.rows]
    points = []
    for index in range(len(group.rows)):
        points += axes.plot(
            x_values[index],
            y_values[index],
            linestyle="none",
            marker=MARKERS[index % len(MARKERS)],
            color=colour(index),
            markersize=9,
            fillstyle="none",
            markeredgewidth=1.8,
        )
    axes.set(xlabel=x.label, ylabel=y.label)
    log_if_wide(axes, "x", x_values)
    log_if_wide(axes, "y", y_values)
    _add_legend(figure, points, group)
    return figure


def _shares(group: SweepPoint) -> Figure:
    figure, (axes,) = new_axes(size=_SIZE)
    rows = _feasible_rows(group)
    kind = next(iter(group.episode_bounds))
    shares = [100 * row["share"][kind] for row in rows]
    bars = axes.barh(range(len(rows)), shares, color=[row["colour"] for row in rows])
    axes.bar_label(bars, fmt="%.1f%%", padding=3, bbox={"color": "white", "pad": 1})
    axes.axvline(100, color="black", linestyle="--", linewidth=1, zorder=1)
    axes.set_yticks(range(len(rows)), [_label(row) for row in rows])
    axes.set_title("Whole episodes", fontsize="medium")
    axes.set(xlabel=f"share of the {kind} bound (%)", xlim=(0, 1.15 * max([100, *shares])))
    axes.invert_yaxis()
    return figure


def _gaps(group: SweepPoint) -> Figure:
    figure, (axes,) = new_axes(size=_WIDE_SIZE)
    quantity = tables.rewarded_quantity(group)
    rows = _feasible_rows(group)
    heights = []
    for place, row in enumerate(rows):
        attained = row[quantity.name]
        bound = row["bound"]["best_possible"]
        axes.plot([place, place], [bound, attained], color=row["colour"])
        axes.plot(place, attained, "o", color=row["colour"], markersize=8)
        axes.plot(place, bound, "_", color="black", markersize=30, markeredgewidth=1.5)
        axes.annotate(
            tables.gap_text(row["bound"]["gap"]).replace(" (", "\n("),
            (place, max(attained, bound)),
            xytext=(0, 8),
            textcoords="offset points",
            horizontalalignment="center",
        )
        heights += [attained, bound]
    names = [_label(row) for row in rows]
    is_crowded = sum(map(len, names)) > _MOST_LEVEL_LETTERS
    slant: dict[str, Any] = {"rotation": 30, "horizontalalignment": "right"} if is_crowded else {}
    axes.set_xticks(range(len(rows)), names, **slant)
    if heights:
        log_if_wide(axes, "y", heights)
    axes.set(ylabel=quantity.label, xlim=(-0.6, len(rows) - 0.4), ymargin=0.2)
    axes.autoscale(axis="y")
    if group.linked:
        axes.set_title("One step at a time: not a ranking", fontsize="medium")
    return figure


def _ratios(group: SweepPoint) -> Figure:
    """For results that were saved without gaps."""
    figure, (axes,) = new_axes(size=_SIZE)
    rows = [row for row in _feasible_rows(group) if np.isfinite(row["bound"]["ratio"])]
    gaps = [100 * abs(1 - row["bound"]["ratio"]) for row in rows]
    bars = axes.barh(range(len(rows)), gaps, color=[row["colour"] for row in rows])
    axes.bar_label(bars, fmt="%.1f%%", padding=3)
    names = [_label(row) for row in rows]
    if group.linked:  # with each score at hand, a short bar is not taken for a good policy
        scores = [f"{group.score.label} {tables.figure(row['score'])}" for row in rows]
        names = [f"{name}\n{score}" for name, score in zip(names, scores, strict=True)]
        axes.set_title("One step at a time: not a ranking", fontsize="medium")
    axes.set_yticks(range(len(rows)), names, fontsize="small" if group.linked else None)
    prefix = "one-step " if group.linked else ""
    axes.set(xlabel=f"{prefix}distance of the certified ratio from 1 (%)", xmargin=0.15)
    axes.invert_yaxis()
    return figure
