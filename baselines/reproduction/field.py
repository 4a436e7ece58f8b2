"""The paper's table of sample sizes and budgets, on real weather: MRG on the pressure field."""

from pathlib import Path
from typing import Any

import numpy as np

from baselines.bounds.submodularity import estimate_constant
from baselines.evaluation.results import Results
from baselines.output.figures import line_style, new_axes, save_figure
from baselines.output.tables import TextTable, duration, figure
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


def tables(results: Results) -> list[TextTable]:
    groups = list(results.groups())
    header = ["policy", *(f"B = {group.setting['budget']}" for group in groups)]
    by_policy = [{row["policy"]: row for row in group.rows} for group in groups]

    def table(title: str, cell: Any) -> TextTable:
        rows = [[name, *(cell(own[name]) for own in by_policy)] for name in results.kinds]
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
    env, found = SatSelectEnv(ENV, budget=25, **KEYWORDS), []
    policy = MRG(env)
    for seed in range(min(seeds, 5)):
        observation, _ = env.reset(seed=seed)
        for _ in range(KEYWORDS["horizon"] - 1):
            observation = env.step(policy.predict(observation)[0])[0]
        f: Any = env.problem.objective
        found.append([estimate_constant(f, 240, _SAMPLES, seed), f.submodularity_bound()])
    rows = [
        [
            name,
            *(
                figure(one) if np.isfinite(one) else "none"
                for one in np.sort(own)[[0, len(own) // 2, -1]]
            ),
        ]
        for name, own in zip(
            ("found by sampling", "proven at most"), np.transpose(found), strict=True
        )
    ]
    note = "A submodular function has 1. Sampling gives a lower bound."
    return TextTable(
        "w_f at the last step, at B = 25", ["w_f", "least", "median", "most"], rows, note
    )


def save_plot(path: Path, results: Results) -> None:
    picture, (axes,) = new_axes(1, size=(7.2, 4.2))
    for index, group in enumerate(results.groups()):
        rows = {row["policy"]: row for row in group.rows}
        sizes = sorted(int(name[4:]) for name in rows if name.startswith("mrg:"))
        excess = [
            100 * (rows[f"mrg:{r}"]["mse"] / rows[f"mrg:{sizes[-1]}"]["mse"] - 1) for r in sizes
        ]
        axes.plot(
            sizes, excess, marker="o", label=f"B = {group.setting['budget']}", **line_style(index)
        )
    axes.set(xlabel="sample size", ylabel="MSE above the full greedy's (%)", xticks=sizes)
    axes.set(title="MRG on sea-level pressure")
    axes.legend(frameon=False)
    save_figure(picture, path)
