"""Charts, drawn with matplotlib and without a screen."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baselines.writing import atomic_write
from satenv.errors import require_extra
from satenv.inputs import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
BLUE = COLOURS[0]
VERMILION = COLOURS[1]
GREY = COLOURS[-1]
MARKERS = "osD^vP*Xph"
DASHES = ("-", "--", "-.", ":")
_LARGEST_LINEAR_SPAN = 8  # the largest value over the smallest
_LARGEST_FINELY_TICKED_SPAN = 100


def new_axes(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.0)
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, in reading order."""
    require_extra("plot", "Drawing a chart", "matplotlib")
    from matplotlib.figure import Figure

    figure = Figure(size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, panels


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line_style(index: int) -> dict[str, Any]:
    return {"color": colour(index), "linestyle": DASHES[index // 2 % len(DASHES)]}


def log_if_wide(axes: Axes, axis: str, values: Sequence[float]) -> None:
    """Use a log scale, with plain numbers on it, if the values span more than a factor of 8."""
    from matplotlib import ticker

    if min(values) > 0 and max(values) > _LARGEST_LINEAR_SPAN * min(values):
        axes.set(**{f"{axis}scale": "log"})
        scale = getattr(axes, f"{axis}axis")
        few_decades = max(values) < _LARGEST_FINELY_TICKED_SPAN * min(values)
        scale.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        scale.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        scale.set_minor_formatter(ticker.NullFormatter())


def save_figure(figure: Figure, path: FilePath) -> None:
    with atomic_write(path, "wb") as file:
        figure.savefig(file, format=Path(path).suffix[1:], dpi=110)


def learning_curve(curve: Sequence[dict[str, float]], label: str) -> Figure:
    """The validation score against training steps, beside greedy's."""
    figure, (axes,) = new_axes()
    steps = [point["steps"] for point in curve]
    scores = [point["score"] for point in curve]
    greedy = curve[0]["greedy"]
    axes.plot(steps, scores, marker="o", label="agent", **line_style(0))
    axes.axhline(greedy, label="greedy", color=VERMILION, linestyle="--")
    infeasible = [point for point in curve if point["feasible"] < 1]
    if infeasible:
        axes.plot(
            [point["steps"] for point in infeasible],
            [point["score"] for point in infeasible],
            "kx",
            markersize=11,
            label="not always feasible",
        )
    axes.set(xlabel="training steps", ylabel=f"{label} on the validation seeds")
    log_if_wide(axes, "y", [*scores, greedy])
    axes.legend(frameon=False)
    return figure
