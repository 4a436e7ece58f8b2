"""The paper's three experiments, and its first again on real weather."""

from pathlib import Path
from typing import Any, NamedTuple

from baselines.evaluation.results import Results
from baselines.evaluation.sweeps import evaluate
from baselines.reproduction import comparison, field, plots, published
from baselines.writing import make_folder
from satenv.errors import require_extra

_KAPPAS = {"as written": 0.005, "slow": 0.005 / 60}  # 0.005 for each second, or for each step
_ROBUST_WINDOW = 10  # steps, as in the paper's moving average


def reproduce_paper(folder: Path, seeds: int, jobs: int = 1) -> None:
    """Print the tables, and save the results and the figures in `folder`."""
    require_extra("plot", "Reproducing the paper", "matplotlib", "cartopy")
    make_folder(folder)
    runner = _Runner(folder, seeds, jobs)
    for reading, kappa in _KAPPAS.items():
        _atmosphere(runner, reading, kappa)
    _coverage(runner)
    _robust(runner)
    _pressure_field(runner)
    plots.save_maps(folder)
    print(f"These are means over {seeds} seeds. The results and the figures are in {folder}.")


class _Runner(NamedTuple):
    folder: Path
    seeds: int
    jobs: int

    def run(self, name: str, env_id: str, rows: published.Rows, **keywords: Any) -> Results:
        """Play the policies of one of the paper's tables, and save the results under `name`."""
        results = evaluate(
            env_id, list(rows), self.seeds, jobs=self.jobs, progress=True, **keywords
        )
        results.to_json(self.folder / f"{name}.json")
        return results


def _atmosphere(runner: _Runner, reading: str, kappa: float) -> None:
    name = f"atmosphere-{reading.replace(' ', '-')}"
    title = f"MRG, {reading}"
    results = runner.run(
        name, "SatSelect-v0", published.MRG_MSE, budget=published.MRG_BUDGETS, kappa=kappa
    )
    plots.save_curves(runner.folder / f"{name}.png", title, results)
    for table in comparison.mse_tables(reading, results):
        table.print()
    comparison.time_table(title, results, published.MRG_SECONDS).print()


def _coverage(runner: _Runner) -> None:
    results = runner.run(
        "coverage", "SatSelectCoverage-v0", published.DRG_COST, min_fraction=published.DRG_FRACTIONS
    )
    comparison.cost_table(results).print()
    comparison.time_table("DRG", results, published.DRG_SECONDS).print()


def _robust(runner: _Runner) -> None:
    results = runner.run(
        "robust", "SatSelectRobust-v0", published.WSSA_SECONDS, budget=published.WSSA_BUDGETS
    )
    title = f"Random-WSSA, averaged over {_ROBUST_WINDOW} steps"
    plots.save_curves(runner.folder / "robust.png", title, results, _ROBUST_WINDOW)
    comparison.worst_task_table(results).print()
    comparison.time_table("Random-WSSA", results, published.WSSA_SECONDS).print()


def _pressure_field(runner: _Runner) -> None:
    results = runner.run(
        "field", field.ENV, published.MRG_MSE, budget=published.MRG_BUDGETS, **field.KEYWORDS
    )
    for table in (*field.tables(results), field.constants(runner.seeds)):
        table.print()
    field.save_plot(runner.folder / "field.png", results)
