"""The leaderboard of each family, with the runs of examples/set_ppo.py and the tutorial's agent.

python benchmarks/results/families.py RUNS [--family imaging]

RUNS/set_ppo holds the example's runs. The tutorial's agents are trained in RUNS if missing.
"""

import argparse
import runpy
from pathlib import Path

import torch
from pages import DOCS, write_tables
from stock_ppo import imaging_methods

import baselines
from baselines.evaluation import suite_tables

EXAMPLE = DOCS.parent / "examples/set_ppo.py"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--family", nargs="*", default=["ops", "imaging", "field"])
    options = parser.parse_args()

    torch.set_num_threads(1)
    example = runpy.run_path(str(EXAMPLE))
    for family in options.family:
        methods, view = example["methods_of"](sorted(options.runs.glob(f"set_ppo/{family}-*.pt")))
        if family == "imaging":
            methods |= imaging_methods(options.runs)
        results = baselines.evaluate_suite(methods, "challenge", progress=True, **view)
        table = suite_tables.leaderboard(results.with_stored())
        write_tables(DOCS / "background/leaderboard.md", {family: table})


if __name__ == "__main__":
    main()
