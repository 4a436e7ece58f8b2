"""`capped` with its cap tuned again on each problem, for docs/shifts.md and docs/challenge.md."""

from statistics import fmean

from shifts import FIRST_SEED, OPS

import baselines
from baselines.evaluation.references import read_references
from baselines.evaluation.suites import CHALLENGE

CAPS = {
    "SatSelectOps-v0": (6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 18, 20),
    "SatSelectField-v0": (1.1, 1.2, 1.4, 1.6, 2, 2.5, 3),
}
TUNING_SEED, TUNING_EPISODES = 1_000_000, 8


def errors(env_id, keywords, seed):
    """The best policy on the tuning seeds, and its MSE on 20 episodes from `seed`."""
    names = [f"capped:{cap}" for cap in CAPS[env_id]]
    tuned = baselines.evaluate(env_id, names, TUNING_EPISODES, TUNING_SEED, **keywords)
    best = min(tuned.summary, key=lambda row: row["score"])["policy"]
    results = baselines.evaluate(env_id, best, 20, seed, **keywords)
    return best, [episode["mse"] for episode in results.episodes]


if __name__ == "__main__":
    for shift in OPS:
        best, own = errors("SatSelectOps-v0", shift, FIRST_SEED)
        print(shift, best, f"{fmean(own):.2f}", flush=True)
    references = read_references(CHALLENGE)
    for task in (task for task in CHALLENGE.tasks if task.env in CAPS):
        best, own = errors(task.env, task.keywords, task.seed)
        shares = (a / b for a, b in zip(references[task.name].bound, own, strict=True))
        print(task.name, best, f"{fmean(shares):.3f}", flush=True)
