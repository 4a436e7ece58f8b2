"""The paper's figures: scores over time, the map of targets, and the maps of coverage."""

from pathlib import Path

import numpy as np

from baselines.evaluation.results import Results
from baselines.output.figures import line_style, log_if_wide, new_axes, save_figure
from baselines.output.pictures import save_picture
from baselines.reproduction import published
from baselines.reproduction.comparison import heading_of, label_of
from satenv.scenario import make_scenario


def save_curves(path: Path, title: str, results: Results, window: int = 1) -> None:
    """A panel for each budget. Each curve is the mean over seeds, and over `window` steps."""
    groups = list(results.groups())
    figure, panels = new_axes(len(groups), size=(7.2, 1 + 2.1 * len(groups)))
    for group, axes in zip(groups, panels, strict=True):
        curves = results.mean_curves(group)
        for index, (policy, curve) in enumerate(curves.items()):
            smooth = np.convolve(curve, np.ones(window) / window, "valid")
            steps = np.arange(window, len(curve) + 1)
            axes.plot(steps, smooth, label=label_of(policy), **line_style(index))
        axes.set(title=heading_of(group), ylabel=group.score.label)
        log_if_wide(axes, "y", np.ravel(list(curves.values())).tolist())
    panels[-1].set(xlabel="step")
    figure.suptitle(title)
    lines, labels = panels[0].get_legend_handles_labels()
    figure.legend(
        lines, labels, loc="outside lower center", ncols=len(lines), frameon=False, fontsize=9
    )
    save_figure(figure, path)


def save_maps(folder: Path) -> None:
    """The targets of the first seed, and what DRG covers with r = 120 at step 50."""
    no_budget = make_scenario("SatSelect-v0", {"budget": 0})  # no footprint hides a target
    save_picture(folder / "targets.png", no_budget, ["mrg"], seed=0, step=1)
    for fraction in published.DRG_FRACTIONS:
        scenario = make_scenario("SatSelectCoverage-v0", {"min_fraction": fraction})
        save_picture(folder / f"coverage-{fraction:g}.png", scenario, ["drg:120"], seed=0, step=50)
