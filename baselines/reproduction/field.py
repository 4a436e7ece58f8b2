"""The paper's table of sample sizes and budgets, on real weather: MRG on the pressure field."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from baselines.bounds.submodularity import estimate_constant
from baselines.evaluation.results import Results
from baselines.evaluation.tables import TextTable, duration, figure
from baselines.output.figures import line_style, new_axes, save_figure
from baselines.policies.classic import MRG
from satenv.env import SatSelectEnv

ENV = "SatSelectField-v0"
# The paper's fleet, with no batteries and no alerts.
KEYWORDS: dict[str, Any] = {
    "constellation": "60:240/12/1",
    "half_angle_deg": 30,
    "battery_use": 0,
    "alert_probability": 0,
    "horizon": 25,
    "start_window_s": 0,
}
_SAMPLES = 2000  # of (S, T, j), in an estimate of w_f
_CONSTANT_BUDGET = 25  # at which w_f is estimated
_MOST_CONSTANT_SEEDS = 5


def tables(results: Results) -> list[TextTable]:
    groups = list(results.groups())
    header = ["policy", *(f"B = {group.setting['budget']}" for group in groups)]
    columns = [{row["policy"]: row for row in group.rows} for group in groups]

    def table(title: str, cell: Callable[[dict[str, Any]], str]) -> TextTable:
        rows = [[name, *(cell(column[name]) for column in columns)] for name in results.kinds]
        return TextTable(f"MRG on sea-level pressure: {title}", header, rows)

    return [
        table("MSE", lambda row: figure(row["mse"])),
        table(
            "time (evaluations)",
            lambda row: f"{duration(row['decision_s'])} ({row['evaluations']:,.0f})",
        ),
    ]


def constants(seeds: int) -> TextTable:
    """The weak-submodularity constant w_f of each episode's last decision."""
    env = SatSelectEnv(ENV, budget=_CONSTANT_BUDGET, **KEYWORDS)
    policy = MRG(env)
    sampled = []
    proven = []
    for seed in range(min(seeds, _MOST_CONSTANT_SEEDS)):
        observation, _ = env.reset(seed=seed)
        for _ in range(KEYWORDS["horizon"] - 1):
            action, _ = policy.predict(observation)
            observation, *_ = env.step(action)
        objective: Any = env.problem.objective
        sampled.append(estimate_constant(objective, len(env.constellation), _SAMPLES, seed))
        proven.append(objective.submodularity_bound())
    return TextTable(
        title=f"w_f at the last step, at B = {_CONSTANT_BUDGET}",
        header=["w_f", "least", "median", "most"],
        rows=[
            ["found by sampling", *_least_median_most(sampled)],
            ["proven at most", *_least_median_most(proven)],
        ],
        note="A submodular function has 1. Sampling gives a lower bound.",
    )


def _least_median_most(values: list[float]) -> list[str]:
    ordered = np.sort(values)
    chosen = ordered[0], ordered[len(ordered) // 2], ordered[-1]
    return [figure(value) if np.isfinite(value) else "none" for value in chosen]


def save_plot(path: Path, results: Results) -> None:
    picture, (axes,) = new_axes(1, size=(7.2, 4.2))
    for index, group in enumerate(results.groups()):
        mse_by_size = {
            int(row["policy"].removeprefix("mrg:")): row["mse"]
            for row in group.rows
            if row["policy"].startswith("mrg:")
        }
        sizes = sorted(mse_by_size)
        full_greedy = mse_by_size[sizes[-1]]
        excess = [100 * (mse_by_size[size] / full_greedy - 1) for size in sizes]
        label = f"B = {group.setting['budget']}"
        axes.plot(sizes, excess, marker="o", label=label, **line_style(index))
    axes.set(xlabel="sample size", ylabel="MSE above the full greedy's (%)", xticks=sizes)
    axes.set(title="MRG on sea-level pressure")
    axes.legend(frameon=False)
    save_figure(picture, path)
