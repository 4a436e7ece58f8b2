import collections

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from support import (
    IDS,
    IDS_OF_240,
    MODES,
    TINY,
    additive,
    brute_force,
    play,
    random_problem,
    started,
)

import baselines
from baselines import BoundCheck, bounds, make_policy
from satenv import Problem

pytestmark = pytest.mark.slow


def assert_true_certificate(problem, selection, optimum, **options):
    """The bracket holds the optimum, and the verdict agrees with it."""
    certificate = bounds.certify(problem, selection, **options)
    slack = 1e-9 * max(optimum, 1)
    assert certificate.optimum_low - slack <= optimum <= certificate.optimum_high + slack
    indices = getattr(selection, "indices", selection)
    tasks = problem.objective if isinstance(problem.objective, list) else [problem.objective]
    served = [f for f in tasks if f(np.flatnonzero(problem.available).tolist()) > 0] or tasks
    value, cost = min(f(indices) for f in served), problem.costs[indices].sum()
    if problem.budget is None:
        feasible = value >= problem.threshold - slack
        met = cost / certificate.guarantee <= optimum * (1 + 1e-9)
    else:
        ceiling = min(f(np.flatnonzero(problem.available).tolist()) for f in served)
        short = 0 if certificate.alpha is None else 1e-3 * ceiling
        feasible = cost <= options.get("alpha", 1) * problem.budget + slack
        met = value + short >= certificate.guarantee * optimum * (1 - 1e-9)
    assert (certificate.verdict == "infeasible") == (not feasible)
    assert certificate.verdict != ("violated" if met else "holds")
    return certificate


def own_algorithm(problem, sample_size, seed, alpha):
    """The selection of the algorithm that suits a problem, and what `certify` must be told."""
    arguments = {"sample_size": sample_size, "seed": seed, "available": problem.available}
    f, costs = problem.objective, problem.costs
    if problem.budget is None:
        return baselines.drg(f, costs, problem.threshold, **arguments), {}
    if isinstance(f, list) or hasattr(f, "objectives"):
        return baselines.random_wssa(f, costs, problem.budget, alpha=alpha, **arguments), {
            "alpha": alpha
        }
    return baselines.mrg(f, costs, problem.budget, **arguments), {}


def check_problem(problem, rng, oracles):
    optimum = brute_force(problem)
    arbitrary = np.flatnonzero(
        problem.available & (rng.random(len(problem.costs)) < rng.random())
    ).tolist()
    verdicts = []
    for oracle in oracles:
        certificate = assert_true_certificate(problem, arbitrary, optimum, oracle=oracle)
        if oracle == "exact":
            assert certificate.optimum_high - certificate.optimum_low <= 1e-6 * max(optimum, 1)
        verdicts.append(certificate.verdict)
    for sample_size in (None, 2):
        selection, options = own_algorithm(problem, sample_size, rng, rng.choice([1.0, 8.0]))
        verdict = assert_true_certificate(problem, selection, optimum, delta=0.5, **options).verdict
        assert verdict != "infeasible"
        assert sample_size or verdict != "violated"
        verdicts.append(verdict)
    return verdicts


@pytest.mark.parametrize("batch", range(4))
def test_no_certificate_is_wrong_on_python_functions(batch):
    rng = np.random.default_rng(batch)
    found = [check_problem(random_problem(rng, 5), rng, ["fast", "exact"]) for _ in range(300)]
    assert collections.Counter(np.ravel(found)).keys() >= {
        "holds",
        "violated",
        "vacuous",
        "infeasible",
    }


@pytest.mark.parametrize("objective", ["mse", "coverage", "robust"])
@pytest.mark.parametrize("instruments", ["full", "mixed"])
def test_no_certificate_is_wrong_on_built_in_objectives(objective, instruments):
    rng = np.random.default_rng(0)
    env = started(
        "SatSelectOps-v0",
        objective=objective,
        instruments=instruments,
        horizon=140,
        tasks=2,
        grid_deg=10,
        battery_use=0,
        outage_probability=0.01,
        alert_probability=0.05,
        step_s=300,
        kappa=0.001,
        **TINY,
    )
    for _ in range(140):
        problem = env.problem
        problem.costs *= rng.uniform(0.2, 2, 8) * (rng.random(8) > 0.03)
        if rng.random() < 0.5:
            problem.budget = rng.uniform(0, 8)
        else:
            problem.budget, problem.threshold = (
                None,
                min(rng.uniform(0, 1.1), 1) * problem.objective(range(8)),
            )
        check_problem(problem, rng, ["fast", "lp", "exact"])
        env.step(env.action_space.sample())


@pytest.mark.parametrize("env_id", IDS[:2])
def test_the_lp_is_within_three_percent_of_greedy(env_id):
    for seed in range(3):
        problem = started(env_id, seed=seed).problem
        fast, lp = bounds.bracket(problem), bounds.bracket(problem, "lp")
        assert fast.low <= lp.low <= lp.high <= fast.high
        assert lp.high < 1.03 * lp.low


def test_a_milp_that_stops_early_still_brackets():
    problem = started("SatSelectCoverage-v0").problem
    hurried, lp = (
        bounds.bracket(problem, "exact", time_limit_s=0.001),
        bounds.bracket(problem, "lp"),
    )
    assert 0 < hurried.low < lp.high
    assert lp.low < hurried.high <= lp.high


def test_an_estimated_constant_certifies_nothing_and_a_declared_one_does():
    problem = Problem(additive(np.arange(30.0)), np.ones(30), np.ones(30, bool), budget=3)
    estimated, declared = bounds.certify(problem, []), bounds.certify(problem, [], w_f=1)
    assert (estimated.w_f_kind, estimated.verdict) == ("estimate", "unknown")
    assert estimated.optimum_high == pytest.approx(435)
    assert declared.verdict == "violated"
    assert declared.optimum_high == pytest.approx(29 + 28 + 27)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("env_id", IDS_OF_240)
def test_the_check_leaves_the_episode_unchanged(env_id, mode):
    env = gym.make(env_id, action_mode=mode, horizon=4)
    plain_return, plain = play(env, make_policy("greedy:60", env, seed=0))
    policy = make_policy("greedy:60", env, seed=0)
    checked_return, checked = play(BoundCheck(env, policy, strict=True), policy)
    totals, found = checked[-1].pop("bound_totals"), [info.pop("bound") for info in checked]
    assert checked_return == plain_return
    assert data_equivalence(tuple(plain), tuple(checked), exact=True)
    assert totals["vacuous" if "Robust" in env_id else "holds"] == 4
    assert all(0.5 < bound["mu"] < 1 for bound in found)
    assert 0 <= totals["drift_p_value"] <= 1


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_the_wrapper_passes_gymnasiums_checker():
    env = gym.make("SatSelect-v0")
    check_env(BoundCheck(env, baselines.MRG(env)), skip_render_check=True)


def verdict_of(actions, env_id="SatSelect-v0", strict=False, **keywords):
    env = BoundCheck(gym.make(env_id, **keywords), strict=strict)
    env.reset(seed=0)
    return [env.step(action)[4] for action in actions][-1]["bound"]["verdict"]


def test_selecting_nothing_and_overspending_are_caught():
    assert verdict_of([np.zeros(240)]) == "violated"
    assert verdict_of([np.zeros(240)], "SatSelectCoverage-v0") == "infeasible"
    assert (
        verdict_of([np.ones(240)])
        == verdict_of([np.ones(240)], over_budget="allow")
        == "infeasible"
    )
    assert (
        verdict_of([0, 1], action_mode="sequential", budget=3, costs=[2, 2] + [1] * 238)
        == "infeasible"
    )
    with pytest.raises(bounds.BoundViolation, match="violated"):
        verdict_of([np.zeros(240)], strict=True)


@pytest.mark.parametrize("over_budget", ["trim", "allow", "raise"])
def test_unavailable_satellites_in_a_mask_cost_nothing(over_budget):
    env = BoundCheck(gym.make("SatSelect-v0", battery_use=1, budget=4, over_budget=over_budget))
    policy = make_policy("greedy", env)
    observation, _ = env.reset(seed=0)
    for _ in range(4):
        flat = ~env.unwrapped.problem.available
        observation, *_, info = env.step(policy.predict(observation)[0] | flat)
        assert (info["feasible"], info["bound"]["verdict"]) == (True, "holds")
    assert info["dropped"] == flat.sum() > 4


def test_a_pick_of_an_unavailable_satellite_is_not_overspending():
    keywords = {"action_mode": "sequential", "budget": 3, "costs": [2, 2] + [1] * 238}
    flat_then_picked = [0, 240, 1, 0]
    assert verdict_of(flat_then_picked, battery_use=1, **keywords) != "infeasible"


def test_the_rounding_of_a_total_budget_is_not_overspending():
    costs = [1e6, 0.1] + [1] * 238
    assert (1e6 + 0.1) - 1e6 < 0.1 * (1 - 1e-12)
    env = BoundCheck(gym.make("SatSelect-v0", budget=1e6, total_budget=1e6 + 0.1, costs=costs))
    env.reset(seed=0)
    info = [env.step(action)[4] for action in np.eye(2, 240)][-1]
    assert (info["feasible"], info["cost"]) == (True, 0.1)
    assert info["bound"]["verdict"] != "infeasible"


def test_a_delta_that_empties_the_theorem_is_vacuous():
    env = gym.make("SatSelect-v0", horizon=2)
    policy = baselines.MRG(env, 60, seed=0)
    _, infos = play(BoundCheck(env, policy, delta=1e-12), policy)
    assert [(info["bound"]["verdict"], info["bound"]["guarantee"]) for info in infos] == [
        ("vacuous", 0)
    ] * 2


def test_the_lowest_mse_is_that_of_the_optimum():
    env = gym.make("SatSelect-v0", horizon=3, budget=4, **TINY)
    _, infos = play(BoundCheck(env, oracle="exact"), make_policy("optimal", env))
    assert [info["bound"]["lowest_mse"] for info in infos] == pytest.approx(
        [i["mse"] for i in infos], rel=1e-5
    )


def test_wssa_holds_once_alpha_reaches_the_theorems():
    env = gym.make("SatSelectRobust-v0", budget=3, horizon=2, over_budget="allow")
    policy = baselines.RandomWSSA(env, alpha=40)
    _, infos = play(BoundCheck(env, policy), policy)
    assert all(
        info["bound"]["verdict"] == "holds" and 1 < info["bound"]["alpha"] < 40 for info in infos
    )
