"""Our figures in the shape of the paper's tables, with its own in parentheses."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from baselines.evaluation.results import Results, SweepPoint
from baselines.evaluation.tables import TextTable, duration
from baselines.reproduction import published

Figures = Mapping[str, Sequence[float]]  # by policy, one for each B or F
_SYMBOLS = {"budget": "B", "min_fraction": "F"}
_LABELS = {"topk": "Top-K", "all": "entire set"}


def label_of(policy: str) -> str:
    """What the paper calls a policy."""
    _, _, sample_size = policy.partition(":")
    return _LABELS.get(policy, f"r = {sample_size}")


def heading_of(group: SweepPoint) -> str:
    """What the paper calls a point of a sweep, such as "B = 25"."""
    ((name, value),) = group.setting.items()
    return f"{_SYMBOLS[name]} = {value:g}"


def figures_of(results: Results, name: str = "score") -> dict[str, list[float]]:
    """One column of the summary."""
    figures: dict[str, list[Any]] = {policy: [] for policy in results.kinds}
    for row in results.summary:
        figures[row["policy"]].append(row[name])
    return figures


def excesses(mse: Figures) -> dict[str, list[float]]:
    """Each MSE less that of the entire set."""
    return {
        policy: [error - least for error, least in zip(row, mse["all"], strict=True)]
        for policy, row in mse.items()
        if policy != "all"
    }


def mse_tables(reading: str, results: Results) -> list[TextTable]:
    ours = figures_of(results)
    theirs = published.MRG_MSE
    excess = f"MSE above the entire set's, {reading}"
    return [
        _beside(f"Mean MSE, {reading}", results, ours, theirs),
        _beside(excess, results, excesses(ours), excesses(theirs)),
    ]


def cost_table(results: Results) -> TextTable:
    return _beside("Mean cost of coverage", results, figures_of(results), published.DRG_COST)


def worst_task_table(results: Results) -> TextTable:
    ours = figures_of(results)

    def cell(policy: str, column: int) -> str:
        return f"{ours[policy][column]:.3f}"

    note = "The paper plots these, and has no table of them."
    return _table("Mean worst task", results, list(ours), cell, note)


def time_table(algorithm: str, results: Results, theirs: Figures) -> TextTable:
    seconds = figures_of(results, "decision_s")
    evaluations = figures_of(results, "evaluations")

    def cell(policy: str, column: int) -> str:
        times = f"{duration(seconds[policy][column])} ({theirs[policy][column]:,.2f} s)"
        return f"{times}, {evaluations[policy][column]:,.0f}"

    title = f"Time and evaluations for a decision of {algorithm}"
    note = "The paper's times, in parentheses, are from its own hardware."
    return _table(title, results, list(theirs), cell, note)


def _beside(title: str, results: Results, ours: Figures, theirs: Figures) -> TextTable:
    def cell(policy: str, column: int) -> str:
        return f"{ours[policy][column]:.2f} ({theirs[policy][column]:.2f})"

    furthest = max(
        abs(our_figure / their_figure - 1)
        for policy in theirs
        for our_figure, their_figure in zip(ours[policy], theirs[policy], strict=True)
    )
    note = f"The paper's figures are in parentheses. Ours differ by up to {furthest:.1%}."
    return _table(title, results, list(theirs), cell, note)


def _table(
    title: str, results: Results, policies: list[str], cell: Callable[[str, int], str], note: str
) -> TextTable:
    headings = [heading_of(group) for group in results.groups()]
    rows = []
    for policy in policies:
        cells = [cell(policy, column) for column in range(len(headings))]
        rows.append([label_of(policy), *cells])
    return TextTable(title, ["", *headings], rows, note)
