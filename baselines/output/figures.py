"""Charts, drawn with matplotlib and without a screen."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from baselines.writing import atomic_write
from satenv.errors import require_extra
from satenv.inputs import FilePath

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
MARKERS = "osD^vP*Xph"
DASHES = ("-", "--", "-.", ":")


def new_axes(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (6.4, 4.0)
) -> tuple[Any, list[Any]]:
    """A figure and its axes, in reading order."""
    require_extra("plot", "Drawing a chart", "matplotlib")
    from matplotlib.figure import Figure

    figure = Figure(size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(alpha=0.25)
    return figure, axes


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index // 2 % len(DASHES)]}


def log_if_wide(axes: Any, axis: str, values: Sequence[float]) -> None:
    """Use a log scale, with plain numbers on it, if the values span more than a factor of 8."""
    from matplotlib import ticker

    if min(values) > 0 and max(values) > 8 * min(values):
        axes.set(**{f"{axis}scale": "log"})
        scale = getattr(axes, f"{axis}axis")
        few_decades = max(values) < 100 * min(values)
        scale.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        scale.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        scale.set_minor_formatter(ticker.NullFormatter())


def save_figure(figure: Any, path: FilePath) -> None:
    with atomic_write(path, "wb") as file:
        figure.savefig(file, format=Path(path).suffix[1:], dpi=110)


def learning_curve(curve: Sequence[dict[str, float]], label: str) -> Any:
    """The validation score against training steps, beside greedy's."""
    figure, (axes,) = new_axes()
    scores, greedy = [point["score"] for point in curve], curve[0]["greedy"]
    axes.plot(
        [point["steps"] for point in curve], scores, marker="o", label="agent", **line_style(0)
    )
    axes.axhline(greedy, label="greedy", color=COLOURS[1], linestyle="--")
    short = [point for point in curve if point["feasible"] < 1]
    if short:
        steps, values = zip(*((point["steps"], point["score"]) for point in short), strict=True)
        axes.plot(steps, values, "kx", markersize=11, label="not always feasible")
    axes.set(xlabel="training steps", ylabel=f"{label} on the validation seeds")
    log_if_wide(axes, "y", [*scores, greedy])
    axes.legend(frameon=False)
    return figure
