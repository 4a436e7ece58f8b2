"""Rules with one number, tuned again on each shifted problem and on each task of `challenge`.

python benchmarks/results/best_rules.py [--suite-only]

The names of the short rules that it prints for the suite are the suite's `tuned_short`.
"""

import argparse
from statistics import fmean

from paired import scores_of
from shifts import FIRST_SEED, IMAGING, OPS
from tuned_rules import CAPS_OF_OPS, tuned_rule, tuned_short_rule

import baselines
from baselines.evaluation.references import read_references
from baselines.evaluation.suites import CHALLENGE

RULES = {
    "SatSelectOps-v0": ("capped", CAPS_OF_OPS),
    "SatSelectField-v0": ("capped", (1.1, 1.2, 1.4, 1.6, 2, 2.5, 3)),
    "SatSelectImaging-v0": ("priced", (0.8, 1.2, 1.6, 2, 2.5, 3, 3.5, 4, 5, 6, 8)),
}


def tuned_figures(env_id, keywords, seed, episodes):
    """The MSEs or returns from `seed` on: of the simple rule, and then of the short one."""
    rule = tuned_rule(env_id, *RULES[env_id], **keywords)
    names = [rule]
    if env_id != "SatSelectOps-v0":  # where the two are one
        names += tuned_short_rule(env_id, **keywords)
    results = baselines.evaluate(env_id, names, episodes, seed, fair=True, **keywords)
    return dict(zip(names, scores_of(results), strict=True))


def print_shifts():
    for env_id, shifts, count in ("SatSelectOps-v0", OPS, 20), ("SatSelectImaging-v0", IMAGING, 10):
        for shift in shifts:
            for name, figures in tuned_figures(env_id, shift, FIRST_SEED, count).items():
                print(env_id, shift, name, f"{fmean(figures):.2f}", flush=True)


def print_suite():
    references = read_references(CHALLENGE)
    simple = []
    short = []
    for task in CHALLENGE.tasks:
        scaled = references[task.name].scaled
        score = task.scenario().score
        means = []
        by_name = tuned_figures(task.env, task.keywords, task.seed, CHALLENGE.episodes)
        for name, figures in by_name.items():
            means.append(fmean(scaled(score, *episode, True) for episode in enumerate(figures)))
            print(task.name, name, f"{means[-1]:.3f}", flush=True)
        simple.append(means[0])
        short.append(means[-1])
    for name, means in ("simple rules", simple), ("short rules", short):
        print(f"{name}: mean {fmean(means):.3f}, worst {min(means):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite-only", action="store_true", help="leave out the shifted problems")
    if not parser.parse_args().suite_only:
        print_shifts()
    print_suite()
