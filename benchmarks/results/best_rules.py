"""Rules with one number, tuned again on each shifted problem and on each task of `challenge`."""

import argparse
from statistics import fmean

from paired import scores_of
from shifts import FIRST_SEED, IMAGING, OPS
from short_rules import SHORT_RULES, best_of, tuned_short_rule

import baselines
from baselines.evaluation.references import read_references
from baselines.evaluation.suites import CHALLENGE

RULES = {
    "SatSelectOps-v0": ("capped", (6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20)),
    "SatSelectField-v0": ("capped", (1.1, 1.2, 1.4, 1.6, 2, 2.5, 3)),
    "SatSelectImaging-v0": ("priced", (0.8, 1.2, 1.6, 2, 2.5, 3, 3.5, 4, 5, 6, 8)),
}


def tuned_figures(env_id, keywords, seed, episodes):
    """The MSEs or returns from `seed` on: of the built-in rule, and then of any short one."""
    rule, amounts = RULES[env_id]
    policies = best_of(env_id, {f"{rule}:{x}": f"{rule}:{x}" for x in amounts}, **keywords)
    if env_id in SHORT_RULES:
        policies |= tuned_short_rule(env_id, **keywords)
    results = baselines.evaluate(env_id, policies, episodes, seed, fair=True, **keywords)
    return dict(zip(policies, scores_of(results), strict=True))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for env_id, shifts, count in ("SatSelectOps-v0", OPS, 20), ("SatSelectImaging-v0", IMAGING, 10):
        for shift in shifts:
            for name, own in tuned_figures(env_id, shift, FIRST_SEED, count).items():
                print(env_id, shift, name, f"{fmean(own):.2f}", flush=True)
    references, built_in, short = read_references(CHALLENGE), [], []
    for task in CHALLENGE.tasks:
        scale, score, means = references[task.name].scaled, task.scenario().score, []
        for name, own in tuned_figures(
            task.env, task.keywords, task.seed, CHALLENGE.episodes
        ).items():
            means.append(fmean(scale(score, at, figure, True) for at, figure in enumerate(own)))
            print(task.name, name, f"{means[-1]:.3f}", flush=True)
        built_in.append(means[0])
        short.append(means[-1])
    for name, means in ("built-in rules", built_in), ("short rules, and capped on Ops", short):
        print(f"{name}: mean {fmean(means):.3f}, worst {min(means):.3f}")
