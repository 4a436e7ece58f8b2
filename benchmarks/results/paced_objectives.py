"""Compare `paced` with `greedy` and `capped` on coverage and the robust task.

The named problems are among those on which the rule was designed, on training seeds. The drawn ones
had no part in that. The best cap of each problem is found on training seeds too.
"""

import argparse

import numpy as np
from paired import lead, scores_of

import baselines

EPISODES, TEST_SEED = 20, 100
TUNING_EPISODES, TRAINING_SEED = 4, 1_000_000
CAPS = 10
DRAWN_PROBLEMS, DRAW_SEED = 48, 1
COVERAGE, ROBUST = "SatSelectCoverage-v0", "SatSelectRobust-v0"
MEAN_COST = 1.5
EUROPE = (-10, 30, 50, 65)
STATIONS = [(78, 15), (-72, 2), (65, -148)]
SMALL_FLEET = {"constellation": "55:24/3/0", "altitude_km": 20000, "half_angle_deg": 80}
FLEETS = [
    {},
    {"constellation": "70:120/10/1", "half_angle_deg": 45},
    {"constellation": "80:66/6/2", "half_angle_deg": 60},
    SMALL_FLEET,
]
NAMED = [
    (ROBUST, {"budget": 15, "battery_use": 1}),
    (ROBUST, {"budget": 15, "battery_use": 0.5}),
    (ROBUST, {"budget": 15, "battery_use": 0.05}),
    (ROBUST, FLEETS[2] | {"budget": 20, "battery_use": 0.15, "battery_recharge": 0.02}),
    (ROBUST, {"budget": 15, "total_budget": 30}),
    (ROBUST, {"budget": 15, "total_budget": 200}),
    (ROBUST, {"budget": 15, "total_budget": 250, "battery_use": 1}),
    (ROBUST, SMALL_FLEET | {"horizon": 7, "budget": 100, "total_budget": 40}),
    (COVERAGE, SMALL_FLEET | {"horizon": 7, "budget": 100, "total_budget": 40}),
    (COVERAGE, {"budget": 10, "battery_use": 1}),
    (COVERAGE, {"horizon": 40, "budget": 60, "total_budget": 500}),
    (COVERAGE, {"budget": 10, "battery_use": 0.2, "region": EUROPE}),
    (COVERAGE, {"horizon": 12, "budget": 10, "battery_use": 0.3, "region": EUROPE}),
    (COVERAGE, {"budget": 10, "battery_use": 1, "battery_recharge": 0.3, "region": EUROPE}),
    (COVERAGE, {"budget": 10, "battery_use": 1, "region": EUROPE}),
]


def drawn_problem(index, generator):
    """The objectives and the kinds of limit take turns, and the rest is random."""

    def one_of(*options):
        return options[generator.integers(len(options))]

    env_id = (COVERAGE, ROBUST)[index % 2]
    limits = ("battery", "total", "battery", "battery total", "battery", "storage")[index // 2 % 6]
    horizon = one_of(6, 20, 50)
    budget = one_of(4, 12, 30, 70) if env_id == COVERAGE else one_of(10, 20, 45)
    keywords = one_of(*FLEETS) | {"horizon": horizon, "budget": budget}
    if "battery" in limits:
        keywords["battery_use"] = one_of(0.05, 0.15, 0.35, 0.6, 1)
        keywords["battery_recharge"] = one_of(0, 0.005, 0.02, 0.1)
    if "total" in limits:
        keywords["total_budget"] = round(one_of(0.03, 0.1, 0.3, 0.6, 1.1) * horizon * budget)
    if "storage" in limits:
        keywords |= {"storage": one_of(1, 2, 4), "stations": STATIONS}
    return env_id, keywords


def best_cap(env_id, keywords):
    caps = np.geomspace(MEAN_COST, keywords["budget"], CAPS)
    policies = [f"capped:{cap:.3g}" for cap in caps]
    results = baselines.evaluate(env_id, policies, TUNING_EPISODES, TRAINING_SEED, **keywords)
    return results.summary[0]["policy"]


def compare(env_id, keywords):
    """Print a row, and return the ratios of `paced` to the better rule and to the best cap."""
    cap = best_cap(env_id, keywords)
    policies = {"greedy": "greedy", "capped": "capped", "tuned": cap, "paced": "paced"}
    scores = scores_of(baselines.evaluate(env_id, policies, EPISODES, TEST_SEED, **keywords))
    greedy, capped, tuned, paced = scores
    better = max(greedy, capped, key=np.mean)
    hidden = ("altitude_km", "half_angle_deg", "stations")
    shown = [f"{name}={value}" for name, value in keywords.items() if name not in hidden]
    cells = [env_id, " ".join(shown), *(f"{row.mean():.4f}" for row in scores), cap]
    print("|", " | ".join([*cells, lead(paced, better), lead(paced, tuned)]), "|", flush=True)
    return paced.mean() / better.mean(), paced.mean() / tuned.mean()


def report(title, problems):
    print(f"\n{title}\n")
    print(
        "| Id | Keywords | greedy | capped | Best cap | paced | The cap "
        "| Lead over the better of greedy and capped, % | Lead over the best cap, % |"
    )
    print("|---" * 9 + "|")
    leads = 100 * (np.array([compare(*problem) for problem in problems]) - 1)
    print()
    for rival, column in zip(("the better rule", "the best cap"), leads.T, strict=True):
        print(
            f"Lead over {rival}: least {column.min():+.1f}%, median {np.median(column):+.1f}%, "
            f"most {column.max():+.1f}%; {np.sum(column < -3)} of {len(column)} below -3%."
        )


def main():
    generator = np.random.default_rng(DRAW_SEED)
    report("Named problems", NAMED)
    report("Drawn problems", [drawn_problem(i, generator) for i in range(DRAWN_PROBLEMS)])


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
