"""The paper's three experiments, and its first again on real weather."""

from pathlib import Path
from typing import Any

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

    def run(name: str, env_id: str, rows: published.Rows, **keywords: Any) -> Results:
        results = evaluate(env_id, list(rows), seeds, jobs=jobs, progress=True, **keywords)
        results.to_json(folder / f"{name}.json")
        return results

    for reading, kappa in _KAPPAS.items():
        name = f"atmosphere-{reading.replace(' ', '-')}"
        atmosphere = run(
            name, "SatSelect-v0", published.MRG_MSE, budget=published.MRG_BUDGETS, kappa=kappa
        )
        plots.save_curves(folder / f"{name}.png", f"MRG, {reading}", atmosphere)
        for table in comparison.mse_tables(reading, atmosphere):
            table.print()
        comparison.time_table(f"MRG, {reading}", atmosphere, published.MRG_SECONDS).print()

    fractions = published.DRG_FRACTIONS
    coverage = run("coverage", "SatSelectCoverage-v0", published.DRG_COST, min_fraction=fractions)
    comparison.cost_table(coverage).print()
    comparison.time_table("DRG", coverage, published.DRG_SECONDS).print()

    robust = run(
        "robust", "SatSelectRobust-v0", published.WSSA_SECONDS, budget=published.WSSA_BUDGETS
    )
    title = f"Random-WSSA, averaged over {_ROBUST_WINDOW} steps"
    plots.save_curves(folder / "robust.png", title, robust, _ROBUST_WINDOW)
    comparison.worst_task_table(robust).print()
    comparison.time_table("Random-WSSA", robust, published.WSSA_SECONDS).print()

    pressure = run(
        "field", field.ENV, published.MRG_MSE, budget=published.MRG_BUDGETS, **field.KEYWORDS
    )
    for table in (*field.tables(pressure), field.constants(seeds)):
        table.print()
    field.save_plot(folder / "field.png", pressure)

    plots.save_maps(folder)
    print(f"These are means over {seeds} seeds. The results and the figures are in {folder}.")
