"""Our figures in the shape of the paper's tables, with its own in parentheses."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from baselines.evaluation.results import Results, SweepPoint
from baselines.output.tables import TextTable, duration
from baselines.reproduction import published

Figures = Mapping[str, Sequence[float]]  # by policy, one for each B or F
_SYMBOLS = {"budget": "B", "min_fraction": "F"}


def label_of(policy: str) -> str:
    """What the paper calls a policy."""
    return {"topk": "Top-K", "all": "entire set"}.get(policy) or f"r = {policy.partition(':')[2]}"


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
        policy: [own - least for own, least in zip(row, mse["all"], strict=True)]
        for policy, row in mse.items()
        if policy != "all"
    }


def mse_tables(reading: str, results: Results) -> list[TextTable]:
    ours, theirs = figures_of(results), published.MRG_MSE
    excess = f"MSE above the entire set's, {reading}"
    return [
        _beside(f"Mean MSE, {reading}", results, ours, theirs),
        _beside(excess, results, excesses(ours), excesses(theirs)),
    ]


def cost_table(results: Results) -> TextTable:
    return _beside("Mean cost of coverage", results, figures_of(results), published.DRG_COST)


def worst_task_table(results: Results) -> TextTable:
    ours = figures_of(results)
    note = "The paper plots these, and has no table of them."
    return _table("Mean worst task", results, list(ours), lambda p, i: f"{ours[p][i]:.3f}", note)


def time_table(algorithm: str, results: Results, theirs: Figures) -> TextTable:
    seconds, calls = figures_of(results, "decision_s"), figures_of(results, "evaluations")
    return _table(
        f"Time and evaluations for a decision of {algorithm}",
        results,
        list(theirs),
        lambda p, i: f"{duration(seconds[p][i])} ({theirs[p][i]:,.2f} s), {calls[p][i]:,.0f}",
        "The paper's times, in parentheses, are from its own hardware.",
    )


def _beside(title: str, results: Results, ours: Figures, theirs: Figures) -> TextTable:
    furthest = max(abs(a / b - 1) for p in theirs for a, b in zip(ours[p], theirs[p], strict=True))
    note = f"The paper's figures are in parentheses. Ours differ by up to {furthest:.1%}."
    return _table(
        title, results, list(theirs), lambda p, i: f"{ours[p][i]:.2f} ({theirs[p][i]:.2f})", note
    )


def _table(
    title: str, results: Results, policies: list[str], cell: Callable[[str, int], str], note: str
) -> TextTable:
    headings = [heading_of(group) for group in results.groups()]
    rows = [[label_of(p), *(cell(p, i) for i in range(len(headings)))] for p in policies]
    return TextTable(title, ["", *headings], rows, note)
