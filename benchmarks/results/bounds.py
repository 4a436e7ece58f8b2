"""The figures of docs/background/algorithms.md: violations, drift, gaps and local search."""

import argparse
import time

import gymnasium as gym
import numpy as np

import baselines
import satenv
from baselines import bounds
from baselines.evaluation.tables import TextTable, duration

SEED = 10_000


def decisions(env_id, episodes, every, **keywords):
    """Yield the environment and its observation at some steps of greedy's episodes."""
    env = gym.make(env_id, **keywords).unwrapped
    greedy = baselines.make_policy("greedy", env)
    for seed in range(SEED, SEED + episodes):
        observation, _ = env.reset(seed=seed)
        for step in range(env.scenario.horizon):
            if step % every == every // 2:
                yield env, observation
            observation = env.step(greedy.predict(observation)[0])[0]


def violations():
    """Repeated runs on fixed problems. A run that is not proven to hold counts against."""
    rows = []
    for env_id, name in (("SatSelect-v0", "mrg"), ("SatSelectCoverage-v0", "drg")):
        problems = [env.problem for env, _ in decisions(env_id, 5, 50)]
        for size, delta in ((1, 0.5), (5, 0.5), (60, 0.5), (60, 0.05)):
            found = []
            for seed in range(2000):
                problem = problems[seed % len(problems)]
                constraint = problem.budget or problem.threshold
                selection = getattr(baselines, name)(
                    problem.objective, problem.costs, constraint, size, seed
                )
                found.append(bounds.certify(problem, selection, delta))
            verdicts, drift = [c.verdict for c in found], bounds.drift(c.eta[0] for c in found)
            shares = [
                f"{verdicts.count(v) / len(found):.1%}" for v in ("violated", "unknown", "vacuous")
            ]
            mu = f"{np.mean([c.mu for c in found]):.2f}"
            rows.append(
                [
                    f"{name}:{size}",
                    str(delta),
                    *shares,
                    mu,
                    f"{drift.slope:+.4f}",
                    f"{drift.p_value:.0e}",
                ]
            )
    header = ["run", "δ", "violated", "unknown", "vacuous", "μ", "drift", "p"]
    TextTable("2,000 runs each, on 10 problems", header, rows).print()


def counterexample():
    """η has no drift here, yet it is no martingale, and Theorem 2 fails."""
    costs = np.repeat([1.0, 100.0], [32, 8])
    problem = satenv.Problem(len, costs, np.ones(40, bool), threshold=30)
    found = [
        bounds.certify(problem, baselines.drg(len, costs, 30, 1, seed), 0.05, w_f=1)
        for seed in range(200)
    ]
    violated, drift = (
        sum(c.verdict == "violated" for c in found),
        bounds.drift(c.eta[0] for c in found),
    )
    print(
        f"f = |S|, a sample of 1, δ = 0.05: Theorem 2 fails in {violated} of {len(found)} runs. "
        f"The drift is {drift.slope:+.4f} (p = {drift.p_value:.2f})."
    )


def checked_episodes(env_id, keywords, oracle, episodes=5):
    """Greedy's gap over some episodes, and the mean seconds of a checked step."""
    env = gym.make(env_id, **keywords)
    greedy = baselines.make_policy("greedy", env)
    env = baselines.BoundCheck(env, greedy, oracle=oracle)
    observation, _ = env.reset(seed=0)
    for _ in range(env.unwrapped.scenario.horizon):  # a warm-up, with the totals at its end
        observation = env.step(greedy.predict(observation)[0])[0]
    totals = []
    seconds = []
    for seed in range(SEED, SEED + episodes):
        observation, _ = env.reset(seed=seed)
        for _ in range(env.unwrapped.scenario.horizon):
            action, _ = greedy.predict(observation)
            start = time.process_time()
            observation = env.step(action)[0]
            seconds.append(time.process_time() - start)
        totals.append(env.totals())
    gap = np.average([one["gap"] for one in totals], weights=[t["best_possible"] for t in totals])
    return gap, np.mean(seconds)


def gaps():
    cases = [
        ("SatSelect-v0", {}),
        ("SatSelect-v0", {"budget": 10}),
        ("SatSelect-v0", {"instruments": "mixed"}),
        ("SatSelectOps-v0", {}),
        ("SatSelectCoverage-v0", {}),
        ("SatSelectRobust-v0", {}),
    ]
    rows = []
    for env_id, keywords in cases:
        fast_gap, fast_s = checked_episodes(env_id, keywords, "fast")
        lp_gap, lp_s = checked_episodes(env_id, keywords, "lp")
        name = " ".join([env_id, *(f"{key}={value}" for key, value in keywords.items())])
        cells = [f"{fast_gap:.2%}", duration(fast_s), f"{lp_gap:.2%}", f"{lp_s / fast_s:.1f}"]
        rows.append([name, *cells])
    header = ["problem", "gap by fast", "checked step", "gap by lp", "time of lp over fast"]
    TextTable("Greedy's proven gap", header, rows).print()


def local_search():
    names, policies, mse = ("greedy", "polished", "optimal"), [], []
    for env, observation in decisions("SatSelect-v0", 25, 25, budget=10):
        policies = policies or [baselines.make_policy(name, env) for name in names]
        f = env.problem.objective
        mse.append([f.prior_mse - f(np.flatnonzero(p.predict(observation)[0])) for p in policies])
    greedy, polished, optimal = np.mean(mse, axis=0)
    summary = baselines.evaluate("SatSelect-v0", names[:2], 100, SEED, budget=10).summary
    seconds = {row["policy"]: row["decision_s"] for row in summary}
    print(
        f"B = 10, {len(mse)} steps: greedy's MSE is {greedy / optimal - 1:.1%} above the optimum. "
        f"polished closes {(greedy - polished) / (greedy - optimal):.0%} of that, "
        f"in {seconds['polished'] / seconds['greedy']:.0f} times greedy's time."
    )


def rounding():
    names, policies, costs, seconds = ("greedy", "polished", "rounded"), [], [], np.zeros(3)
    for env, observation in decisions("SatSelectCoverage-v0", 10, 25):
        policies = policies or [baselines.make_policy(name, env) for name in names]
        row = []
        for at, policy in enumerate(policies):
            start = time.perf_counter()
            row.append(policy.predict(observation)[0] @ env.problem.costs)
            seconds[at] += (time.perf_counter() - start) * bool(costs)  # the first is a warm-up
        costs.append(row)
    means = np.mean(costs, axis=0)
    for name, mean, total in zip(names[1:], means[1:], seconds[1:], strict=True):
        each = duration(total / (len(costs) - 1))
        print(f"Coverage, {len(costs)} steps: {name} saves {1 - mean / means[0]:.2%} in {each}.")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    violations()
    counterexample()
    gaps()
    local_search()
    rounding()
