"""Whether sampling saves time where gains are dear: MRG on a correlated field."""

import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from baselines.algorithms.functions import mrg
from baselines.objectives import Kalman
from baselines.output.figures import line_style, new_axes, save_figure
from baselines.output.tables import TextTable, duration, figure
from satenv import Problem
from satenv.env import SatSelectEnv
from satenv.geometry import normals

POINTS = 300
SAMPLE_SIZES = (5, 15, 30, 60, 120)
_LENGTH = 0.3  # in Earth radii: over this chord, about 1,900 km, correlation falls to 1/e
_NOISE = 1.0  # the variance of a measurement, and also of the field at a point
_DOT = {"marker": "o"}


class Outcome(NamedTuple):
    """Means over the seeds. The error is the variance left at a point."""

    seconds: float
    error: float
    evaluations: float


def field_problem(seed: int) -> Problem:
    """Each satellite of `SatSelect-v0` measures the field at every point that it sees."""
    env = SatSelectEnv("SatSelect-v0", targets=POINTS)
    env.reset(seed=seed)
    posed: Any = env.problem
    up = normals(env.targets.latitude_deg, env.targets.longitude_deg)
    prior = np.exp(-np.linalg.norm(up[:, None] - up, axis=2) / _LENGTH)
    rows = np.eye(POINTS)
    f = Kalman(prior, [rows[seen] for seen in posed.objective.visible], _NOISE)
    return Problem(f, posed.costs, posed.available, budget=posed.budget)


def measure(seeds: int) -> dict[str, Outcome]:
    forms: dict[str, dict[str, Any]] = {f"r = {r}": {"sample_size": r} for r in SAMPLE_SIZES}
    forms |= {"full": {}, "lazy": {"lazy": True}}
    runs: dict[str, list[Outcome]] = {name: [] for name in forms}
    for seed in range(seeds):
        problem = field_problem(seed)
        f, costs, budget = problem.objective, problem.costs, problem.budget or 0.0
        mrg(f, costs, budget, 1, seed)  # a warm-up
        for name, keywords in forms.items():
            began = time.perf_counter()
            found = mrg(f, costs, budget, seed=seed, **keywords)
            seconds = time.perf_counter() - began
            runs[name].append(Outcome(seconds, 1 - found.value / POINTS, found.evaluations))
    return {name: Outcome(*np.mean(own, axis=0)) for name, own in runs.items()}


def table(outcomes: dict[str, Outcome]) -> TextTable:
    full = outcomes["full"]
    rows = [
        [
            name,
            figure(error),
            f"{error / full.error - 1:+.1%}",
            duration(seconds),
            f"{full.seconds / seconds:.1f}×",
            f"{evaluations:,.0f}",
        ]
        for name, (seconds, error, evaluations) in outcomes.items()
    ]
    header = ["greedy", "error", "to full", "time", "speed", "evaluations"]
    return TextTable(f"MRG on a correlated field of {POINTS} points", header, rows)


def save_plot(path: Path, outcomes: dict[str, Outcome]) -> None:
    picture, (axes,) = new_axes(1, size=(7.2, 4.2))
    points = {name: (1e3 * one.seconds, one.error) for name, one in outcomes.items()}
    sampled = [point for name, point in points.items() if name != "lazy"]
    axes.plot(*zip(*sampled, strict=True), label="MRG, by sample size", **line_style(0) | _DOT)
    axes.plot(*points["lazy"], label="lazy greedy", **line_style(1) | _DOT | {"linestyle": ""})
    for name, point in points.items():
        offset = (-26, -3) if name == "lazy" else (4, 6)
        axes.annotate(name, point, offset, textcoords="offset points", fontsize=9)
    axes.set(xlabel="time for a selection (ms)", ylabel="variance left at a point", xlim=(0, None))
    axes.set(title="Time against error on a correlated field")
    axes.legend(frameon=False)
    save_figure(picture, path)
