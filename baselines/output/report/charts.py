"""The report's charts, for one point of a sweep."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines.evaluation.results import Results, SweepPoint
from baselines.output import tables
from baselines.output.figures import COLOURS, MARKERS, line_style, log_if_wide, new_axes

_SIZE = (5.4, 4.2)
_WIDE_SIZE = (7.5, 4.2)
_LONGEST_LABEL = 24
_MOST_LEVEL_LETTERS = 60  # of all the names along an axis; with more they are slanted


def check_charts(group: SweepPoint) -> Iterator[tuple[str, Any]]:
    """The caption and the figure of each chart of the proven bounds."""
    if group.episode_bounds:
        yield "The proven bound's share that each mean return reaches.", _shares(group)
    caveat = f" {' '.join(tables.ONE_STEP_NOTE.splitlines())}" if group.linked else ""
    optimum = "its own step's optimum" if group.linked else "the optimum"
    if group.has_gaps:
        label = tables.rewarded_quantity(group).label
        caption = f"Each policy's mean {label} (dot), and the proven bound on {optimum} (bar)."
        yield f"{caption} The label is the gap between them.{caveat}", _gaps(group)
    else:
        caption = f"The most by which a decision can be short of {optimum}, on average."
        yield f"{caption}{caveat}", _ratios(group)


def score_charts(results: Results, group: SweepPoint) -> Iterator[tuple[str, Any]]:
    """The caption and the figure of each chart of the scores."""
    label = group.score.label
    group = group._replace(
        rows=[row | {"decision_ms": 1e3 * row["decision_s"]} for row in group.rows]
    )
    so_far = " so far" if group.score.name == "return" else ""
    yield f"Mean {label}{so_far} at each step.", _over_time(results, group)
    if group.score.name == "cost":
        yield "Mean value against cost.", _scatter(group, ("cost", "cost"), ("value", "value"))
    else:
        yield f"Mean {label} against cost.", _scatter(group, ("cost", "cost"), ("score", label))
    time = "decision_ms", "time for a decision (ms)"
    yield f"Mean {label} against decision time.", _scatter(group, time, ("score", label))


def _label(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}"


def _add_legend(figure: Any, lines: list[Any], group: SweepPoint) -> None:
    labels = [_label(row["policy"]) for row in group.rows]
    columns = 4 if max(map(len, labels)) < 11 else 2
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, frameon=False)


def _over_time(results: Results, group: SweepPoint) -> Any:
    figure, (axes,) = new_axes(size=_SIZE)
    curves = results.mean_curves(group)
    lines, means = [], [curves[row["policy"]] for row in group.rows]
    for index, mean in enumerate(means):
        lines += axes.plot(np.arange(len(mean)) + 1, mean, **line_style(index))
    axes.set(xlabel="step", ylabel=group.score.label)
    if group.score.name != "return":  # a running total starts from nothing
        log_if_wide(axes, "y", np.ravel(means).tolist())
    _add_legend(figure, lines, group)
    return figure


def _scatter(group: SweepPoint, x: tuple[str, str], y: tuple[str, str]) -> Any:
    figure, (axes,) = new_axes(size=_SIZE)
    points = []
    for index, row in enumerate(group.rows):
        style = {"marker": MARKERS[index % len(MARKERS)], "color": COLOURS[index % len(COLOURS)]}
        points += axes.plot(
            row[x[0]],
            row[y[0]],
            linestyle="none",
            markersize=9,
            fillstyle="none",
            markeredgewidth=1.8,
            **style,
        )
    for axis, (key, label) in (("x", x), ("y", y)):
        axes.set(**{f"{axis}label": label})
        log_if_wide(axes, axis, [row[key] for row in group.rows])
    _add_legend(figure, points, group)
    return figure


def _shares(group: SweepPoint) -> Any:
    figure, (axes,) = new_axes(size=_SIZE)
    shown = [(i, row) for i, row in enumerate(group.rows) if row["feasible"] == 1]
    kind = next(iter(group.episode_bounds))
    shares = [100 * row["share"][kind] for _, row in shown]
    bars = axes.barh(range(len(shown)), shares, color=[COLOURS[i % len(COLOURS)] for i, _ in shown])
    axes.bar_label(bars, fmt="%.1f%%", padding=3, bbox={"color": "white", "pad": 1})
    axes.axvline(100, color="black", linestyle="--", linewidth=1, zorder=1)
    axes.set_yticks(range(len(shown)), [_label(row["policy"]) for _, row in shown])
    axes.set_title("Whole episodes", fontsize="medium")
    axes.set(xlabel=f"share of the {kind} bound (%)", xlim=(0, 1.15 * max([100, *shares])))
    axes.invert_yaxis()
    return figure


def _gaps(group: SweepPoint) -> Any:
    """A policy that broke its constraint is left out, since the bound does not hold for it."""
    figure, (axes,) = new_axes(size=_WIDE_SIZE)
    quantity = tables.rewarded_quantity(group)
    shown = [(index, row) for index, row in enumerate(group.rows) if row["feasible"] == 1]
    heights = []
    for place, (index, row) in enumerate(shown):
        colour = COLOURS[index % len(COLOURS)]
        attained = row[quantity.name]
        bound = row["bound"]["best_possible"]
        axes.plot([place, place], [bound, attained], color=colour)
        axes.plot(place, attained, "o", color=colour, markersize=8)
        axes.plot(place, bound, "_", color="black", markersize=30, markeredgewidth=1.5)
        axes.annotate(
            tables.gap_text(row["bound"]["gap"]).replace(" (", "\n("),
            (place, max(attained, bound)),
            xytext=(0, 8),
            textcoords="offset points",
            horizontalalignment="center",
        )
        heights += [attained, bound]
    names = [_label(row["policy"]) for _, row in shown]
    is_crowded = sum(map(len, names)) > _MOST_LEVEL_LETTERS
    slant = {"rotation": 30, "horizontalalignment": "right"} if is_crowded else {}
    axes.set_xticks(range(len(shown)), names, **slant)
    if heights:
        log_if_wide(axes, "y", heights)
    axes.set(ylabel=quantity.label, xlim=(-0.6, len(shown) - 0.4), ymargin=0.2)
    axes.autoscale(axis="y")
    if group.linked:
        axes.set_title("One step at a time: not a ranking", fontsize="medium")
    return figure


def _ratios(group: SweepPoint) -> Any:
    """For results that were saved without gaps."""
    figure, (axes,) = new_axes(size=_SIZE)
    shown = [
        (i, row)
        for i, row in enumerate(group.rows)
        if row["feasible"] == 1 and np.isfinite(row["bound"]["ratio"])
    ]
    gaps = [100 * abs(1 - row["bound"]["ratio"]) for _, row in shown]
    bars = axes.barh(range(len(shown)), gaps, color=[COLOURS[i % len(COLOURS)] for i, _ in shown])
    axes.bar_label(bars, fmt="%.1f%%", padding=3)
    names = [_label(row["policy"]) for _, row in shown]
    if group.linked:  # with each score at hand, a short bar is not taken for a good policy
        scores = [f"{group.score.label} {tables.figure(row['score'])}" for _, row in shown]
        names = [f"{name}\n{score}" for name, score in zip(names, scores, strict=True)]
        axes.set_title("One step at a time: not a ranking", fontsize="medium")
    axes.set_yticks(range(len(shown)), names, fontsize="small" if group.linked else None)
    axes.set(
        xlabel=f"{'one-step ' if group.linked else ''}distance of the certified ratio from 1 (%)",
        xmargin=0.15,
    )
    axes.invert_yaxis()
    return figure
