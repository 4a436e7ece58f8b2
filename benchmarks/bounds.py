"""The figures of docs/background/algorithms.md: violations, drift, brackets and local search."""

import time

import gymnasium as gym
import numpy as np

import baselines
import satenv
from baselines import bounds
from baselines.output.tables import TextTable, duration

SEED = 10_000
MIXED = {"instruments": "mixed"}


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


def brackets():
    rows = []
    cases = [(env_id, {}) for env_id in ("SatSelectCoverage-v0", "SatSelectRobust-v0")]
    for env_id, keywords in [("SatSelect-v0", {}), ("SatSelect-v0", MIXED), *cases]:
        problems = [env.problem for env, _ in decisions(env_id, 10, 25, **keywords)]
        cells = [" ".join([env_id, *keywords.values()])]
        for oracle in ("fast", "lp"):
            bounds.certify(problems[0], [], oracle=oracle)
            start = time.perf_counter()
            found = [bounds.certify(problem, [], oracle=oracle) for problem in problems]
            seconds = (time.perf_counter() - start) / len(problems)
            widths = [c.optimum_high / c.optimum_low - 1 for c in found]
            cells.append(
                f"{np.mean(widths):.1%} (at most {max(widths):.1%}) in {duration(seconds)}"
            )
        rows.append(cells)
    TextTable(
        "Width of the bracket, whose one end is greedy", ["problem", "fast", "lp"], rows
    ).print()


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
    violations()
    counterexample()
    brackets()
    local_search()
    rounding()
