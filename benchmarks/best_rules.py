"""`capped` and `priced`, tuned again on each shifted problem and on each task of `challenge`."""

from statistics import fmean

from shifts import FIRST_SEED, IMAGING, OPS

import baselines
from baselines.evaluation.references import read_references
from baselines.evaluation.suites import CHALLENGE

RULES = {
    "SatSelectOps-v0": ("capped", (6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20)),
    "SatSelectField-v0": ("capped", (1.1, 1.2, 1.4, 1.6, 2, 2.5, 3)),
    "SatSelectImaging-v0": ("priced", (0.8, 1.2, 1.6, 2, 2.5, 3, 3.5, 4, 5, 6, 8)),
}
TUNING_SEED, TUNING_EPISODES = 1_000_000, 8


def tuned_figures(env_id, keywords, seed, episodes):
    """The best rule on the tuning seeds, and its MSE or return on the episodes from `seed`."""
    rule, amounts = RULES[env_id]
    names = [f"{rule}:{amount}" for amount in amounts]
    tuned = baselines.evaluate(env_id, names, TUNING_EPISODES, TUNING_SEED, **keywords)
    best = tuned.summary[0]["policy"]
    results = baselines.evaluate(env_id, best, episodes, seed, **keywords)
    (group,) = results.groups()
    return best, [episode[group.score.name] for episode in results.episodes]


if __name__ == "__main__":
    for env_id, shifts, count in ("SatSelectOps-v0", OPS, 20), ("SatSelectImaging-v0", IMAGING, 10):
        for shift in shifts:
            best, own = tuned_figures(env_id, shift, FIRST_SEED, count)
            print(env_id, shift, best, f"{fmean(own):.2f}", flush=True)
    references, means = read_references(CHALLENGE), []
    for task in CHALLENGE.tasks:
        best, own = tuned_figures(task.env, task.keywords, task.seed, CHALLENGE.episodes)
        scale, score = references[task.name].scaled, task.scenario().score
        means.append(fmean(scale(score, at, figure, True) for at, figure in enumerate(own)))
        print(task.name, best, f"{means[-1]:.3f}", flush=True)
    print(f"mean {fmean(means):.3f}, worst {min(means):.3f}")
