"""Tables of results, as text cells for the terminal and the report alike."""

import functools
import io
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from baselines.bounds.verdicts import VERDICTS
from baselines.evaluation.results import Results, SweepPoint
from satenv.inputs import counted
from satenv.tasks import Score

ONE_STEP_NOTE = (
    "Steps are linked here, and a certificate judges one step with what earlier steps left.\n"
    "It does not rank policies: one that saves for later looks worse here, and may score better."
)
RUNS_NOTE = "With several runs, an interval covers the choice of runs as well as of episodes."

# A size from each of these has 0, 1, 2, … decimals. Anything smaller is all but zero.
_DECADES = (1000, 100, 10, 1, 0.1, 0.01, 0.001)
_DECIMALS_NEAR_ZERO = 4
_UNWRAPPED_WIDTH = 10_000  # characters


class TextTable(NamedTuple):
    """The first column is text, and the others are figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def __str__(self) -> str:
        text = io.StringIO()
        self._write(file=text, color_system=None, force_jupyter=False)
        return text.getvalue()

    def print(self) -> None:
        self._write()

    def _write(self, **options: Any) -> None:
        """No cell is cut or wrapped, however narrow the terminal, and none is read as markup."""
        from rich import box, table
        from rich.console import Console

        grid = table.Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for index, name in enumerate(self.header):
            grid.add_column(name, justify="right" if index else "left")
        for row in self.rows:
            grid.add_row(*row)
        console = Console(
            width=_UNWRAPPED_WIDTH, markup=False, highlight=False, emoji=False, **options
        )
        console.print(self.title, style="bold")
        console.print(grid)
        console.print(f"{self.note}\n" if self.note else "", style="dim")


def figure(value: float, like: float | None = None, sign: str = "") -> str:
    """A number with the decimals that give four digits to `like`, or to itself."""
    size = abs(value if like is None else like)
    return f"{value:{sign},.{_decimals(size)}f}"


def _decimals(size: float) -> int:
    for decimals, least in enumerate(_DECADES):
        if size >= least:
            return decimals
    return 0 if math.isnan(size) else _DECIMALS_NEAR_ZERO


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        amount, unit = seconds * 1e6, "µs"
    elif seconds < 1:
        amount, unit = seconds * 1e3, "ms"
    else:
        amount, unit = seconds, "s"
    return f"{amount:.0f} {unit}" if amount >= 10 else f"{amount:.1f} {unit}"


def title_of(env: str, group: SweepPoint) -> str:
    setting = "".join(f", {name}={value}" for name, value in group.setting.items())
    better = "higher" if group.score.higher_is_better else "lower"
    episodes = counted(group.rows[0]["episodes"], "episode")
    return f"{env}{setting}: {episodes}, {better} {group.score.label} is better"


def tables_of(results: Results) -> list[TextTable]:
    """Those that `satselect bench` prints."""
    tables = []
    for group in results.groups():
        tables.append(leaderboard(results.env, group))
        if results.check:
            tables += check_tables(group, results.check)
    return tables


def leaderboard(env: str, group: SweepPoint) -> TextTable:
    best = group.rows[0]
    extras = _extra_columns(group.score)
    if "images" in best:
        extras = {"images": "images", "decisions": "decisions"}
    if any(row.get("overspend") for row in group.rows):
        extras["overspend"] = "overspend"
    header = ["policy", group.score.label, "95% interval", "to best", "95% interval"]
    header += [*extras, "feasible", "time", "evaluations"]
    rows = []
    for row in group.rows:
        like = max(abs(best["score"]), abs(row["score"]))
        cells = [row["policy"], figure(row["score"], like), _span(row["interval"], like)]
        if row is best:
            cells += ["best" if row["feasible"] == 1 else "", ""]
        else:
            cells += [figure(row["difference"], like, "+"), _span(row["difference_interval"], like)]
        cells += [figure(row[key]) if key in row else "–" for key in extras.values()]
        cells += [_share(row["feasible"]), duration(row["decision_s"])]
        rows.append([*cells, f"{row['evaluations']:,.0f}" if "evaluations" in row else "–"])
    notes = ["Differences are paired by seed. Time and evaluations are for one decision."]
    if any(len(row.get("runs", ())) > 1 for row in group.rows):
        notes.append(RUNS_NOTE)
    for row in group.rows:
        sentences = [] if row["kind"] == "algorithm" else [f"{row['kind']}."]
        sentences += row.get("notes", [])
        if "runs" in row:
            sentences.append(runs_text([figure(score) for score in row["runs"]]))
        if sentences:
            notes.append(f"{row['policy']}: {' '.join(sentences)}")
    return TextTable(title_of(env, group), header, rows, "\n".join(notes))


def runs_text(scores: list[str]) -> str:
    if len(scores) == 1:
        return "It has one run, so its intervals cover the episodes alone."
    return f"Its {len(scores)} runs scored {', '.join(scores[:-1])} and {scores[-1]}."


def _extra_columns(score: Score) -> dict[str, str]:
    """The headings of the figures that stand beside a score, and their keys in a row."""
    if score.name == "mse":
        return {"realised": "squared_error", "cost": "cost"}
    if score.name == "cost":
        return {"value": "value"}
    return {"cost": "cost"}


def check_tables(group: SweepPoint, check: dict[str, Any]) -> list[TextTable]:
    """The shares of the bounds on whole episodes, if there are any, and then the steps' checks."""
    tables = [share_table(group)] if group.episode_bounds else []
    return [*tables, bound_table(group, check)] if group.has_certificates else tables


def share_table(group: SweepPoint) -> TextTable:
    bounds = group.episode_bounds
    rows = [
        [
            row["policy"] if row["feasible"] == 1 else f"{row['policy']} (overspends)",
            figure(row["return"], max(map(abs, bounds.values()))),
            *(f"{row['share'][kind]:.1%}" for kind in bounds),
            duration(row["decision_s"]),
        ]
        for row in group.rows
    ]
    means = ", ".join(f"{kind} {figure(mean)}" for kind, mean in bounds.items())
    note = "No policy within the budget can beat the hindsight bound on any episode."
    if "expected" in bounds and bounds["expected"] != bounds.get("hindsight"):
        note += "\nNone can beat the expected bound on average over the skies, but one episode may."
    header = ["policy", "return", *(f"of {kind}" for kind in bounds), "time"]
    return TextTable(f"Shares of the proven bounds on whole episodes: {means}", header, rows, note)


def bound_table(group: SweepPoint, check: dict[str, Any]) -> TextTable:
    """The gaps, then the verdicts, and then the ratios on which those rest."""
    prefix = "one-step " if group.linked else ""
    totals = group.rows[0]["bound"]
    quantity = rewarded_quantity(group)
    columns: dict[str, Callable[[dict[str, Any]], str]] = {"policy": lambda row: row["policy"]}
    notes = []
    if group.has_gaps:
        columns[f"{prefix}gap"] = _gap_cell
        columns[quantity.label] = lambda row: figure(row[quantity.name])
        columns["best possible"] = lambda row: _finite(row["bound"]["best_possible"])
        side = "below the highest" if quantity.higher_is_better else "above the lowest"
        notes.append(
            f"The gap is how far the {quantity.label} is {side} that any selection could reach, by "
            "a proven bound.\nThat bound is for each step, given the policy's own past."
        )
    elif "lowest_mse" in totals:
        columns[f"{prefix}lowest MSE"] = lambda row: figure(row["bound"]["lowest_mse"])
    for verdict in VERDICTS:
        columns[verdict] = functools.partial(_count, verdict=verdict, group=group)
    columns[f"{prefix}certified ratio"] = lambda row: f"{row['bound']['ratio']:.4f}"
    if quantity.name == "cost":
        meaning = "cost over a proven lower"
    elif quantity.name == "mse":
        meaning = "fall in the MSE over a proven upper"
    else:
        meaning = "value over a proven upper"
    notes.append(f"The certified ratio is the mean of each step's {meaning} bound on its optimum.")
    if "alpha" in totals:
        columns["α needed"] = functools.partial(_promise, name="alpha", group=group)
        notes.append("The theorem promises the optimum only to a policy that may spend α budgets.")
    elif "guarantee" in totals:
        columns["promised"] = functools.partial(_promise, name="guarantee", group=group)
        notes.append("A step holds if that ratio is as good as the theorem promised.")
    if group.linked:
        notes.append(ONE_STEP_NOTE)
    if group.without_theorem:
        notes.append("A dash marks a policy that has no theorem to violate.")
    title = "Bound checks, one step at a time" if group.linked else "Bound checks"
    title += f": oracle {check['oracle']}, δ = {check['delta']:g}"
    rows = [[cell(row) for cell in columns.values()] for row in group.rows]
    return TextTable(title, list(columns), rows, "\n".join(notes))


def rewarded_quantity(group: SweepPoint) -> Score:
    """What the gaps of a group's checks are measured in."""
    if "lowest_mse" in group.rows[0]["bound"]:
        return Score("mse", "MSE", higher_is_better=False)
    if group.score.name == "cost":
        return Score("cost", "cost", higher_is_better=False)
    return Score("value", "value", higher_is_better=True)


def gap_text(gap: float) -> str:
    """A percentage, and from 100% also the multiple of the bound that it stands for."""
    if gap == math.inf:
        return "no bound"
    return f"{gap:,.0%} ({1 + gap:,.1f} times)" if gap > 1 else f"{gap:z.1%}"


def _gap_cell(row: dict[str, Any]) -> str:
    if row["bound"]["best_possible"] == math.inf:
        return "out of reach"
    text = gap_text(row["bound"]["gap"])
    return text if row["feasible"] == 1 else f"{text}, not feasible"


def _promise(row: dict[str, Any], name: str, group: SweepPoint) -> str:
    return "–" if row["policy"] in group.without_theorem else _finite(row["bound"][name])


def _finite(value: float) -> str:
    return figure(value) if math.isfinite(value) else "infinite"


def _count(row: dict[str, Any], verdict: str, group: SweepPoint) -> str:
    if row["policy"] in group.without_theorem and verdict != "infeasible":
        return "–"
    return f"{row['bound'][verdict]:,}"


def _span(interval: list[float] | None, like: float) -> str:
    if interval is None:
        return "–"
    low, high = interval
    return f"{figure(low, like)} to {figure(high, like)}"


def _share(share: float) -> str:
    """Only a share of exactly 1 is shown as 100%."""
    return f"{share:.0%}" if share in (0, 1) else f"{min(share, 0.999):.1%}"
