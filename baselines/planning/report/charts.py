"""What a plan's charts share, and its chart of value against budget. Widths are in inches."""

import unicodedata
from typing import Any

import numpy as np

from baselines.output.figures import new_axes
from baselines.planning.report.page_content import PlanPage

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
GREY = "#c9ced6"
INK = "#1a1a1a"
FRAME = "#bbbbbb"
FONT_PT = 8.5
POINTS_PER_INCH = 72


def shortened(name: str, longest: int = 24) -> str:
    """One line, without the control characters that would spoil an SVG, or a long name's middle."""
    name = "".join(" " if _spoils_svg(character) else character for character in name)
    if len(name) <= longest:
        return name
    head = longest // 2
    tail = longest - head - 1
    return f"{name[:head]}…{name[-tail:]}"


def _spoils_svg(character: str) -> bool:
    return unicodedata.category(character) == "Cc" or character in "\ufffe\uffff"


def text_width(text: str) -> float:
    """In points. A glyph that matplotlib lacks counts as a wide one."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=FONT_PT)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def draw_budget_curve(page: PlanPage, width: float) -> Any:
    figure, (axes,) = new_axes(size=(width, 3.2))
    order = np.argsort(page.budgets)
    budgets = np.asarray(page.budgets)[order]
    values = np.asarray(page.budget_values)[order]
    bounds = np.asarray(page.budget_bounds, float)[order]
    axes.plot(budgets, values, "o-", color=BLUE, label="best found")
    if np.isfinite(bounds).any():
        axes.plot(budgets, bounds, "_", color=INK, ms=16, mew=1.5, label="proven bound")
    axes.plot(page.spent, page.value, "D", color=ORANGE, ms=8, label="this plan", clip_on=False)
    axes.set(xlabel="total budget", ylabel="value", xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.legend(loc="lower right", frameon=False)
    return figure
