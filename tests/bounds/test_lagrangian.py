"""The Lagrangian bound, held to brute force and to the LP that it approaches."""

import dataclasses

import numpy as np
import pytest
from support import brute_force, started

from baselines import bounds
from baselines.algorithms.functions import greedy_or_all
from baselines.algorithms.runs import run_from_problem
from baselines.algorithms.solvers import milp
from baselines.algorithms.solvers.frank_wolfe import tangent_bound
from baselines.algorithms.solvers.lagrangian import lagrangian_bound
from baselines.objectives import Coverage, FacilityLocation
from satenv import Problem
from satenv.jit import bits

FEW = {"constellation": "60:8/4/1", "altitude_km": 9000, "half_angle_deg": 60}


def bound_alone(problem, known=None):
    """With no help from the marginal gains. A poor `known` selection keeps it from ending early."""
    run = run_from_problem(problem)
    known = greedy_or_all(run, problem) if known is None else run.selection_of(known)
    loosest = 0.0 if problem.budget is None else run.ceiling()
    return lagrangian_bound(run, run.objective, problem, known, loosest)


def assert_true(problem):
    optimum = brute_force(problem)
    poor = [] if problem.budget is not None else np.flatnonzero(problem.available).tolist()
    found = [bound_alone(problem), bound_alone(problem, poor)]
    run = run_from_problem(problem)
    found += tangent_bound(run, run.objective, problem, greedy_or_all(run, problem), 8)
    if problem.budget is None:
        assert max(found) <= optimum * (1 + 1e-12)
    else:
        assert min(found) >= optimum * (1 - 1e-12)


def constrained(problem, whole, rng):
    """Under each constraint, with uneven costs of which some are 0."""
    costs = rng.uniform(0.2, 3, len(problem.costs)) * (rng.random(len(problem.costs)) > 0.05)
    problem = dataclasses.replace(problem, costs=costs)
    yield dataclasses.replace(problem, budget=rng.uniform(0, 7), threshold=None)
    yield dataclasses.replace(problem, budget=None, threshold=rng.uniform(0, 1) * whole)


@pytest.mark.parametrize("noise", [1e-6, 2.0, 1e9])
@pytest.mark.parametrize("instruments", ["full", "mixed"])
@pytest.mark.parametrize("objective", ["mse", "robust"])
def test_it_holds_with_weights_alerts_outages_and_extreme_noise(
    objective, instruments, noise, tmp_path
):
    rng = np.random.default_rng(0)
    rows = [
        f"{rng.uniform(-70, 70):.3f},{rng.uniform(-180, 180):.3f},{weight:.6f}\n"
        for weight in 10 ** rng.uniform(-3, 3, 12)
    ]
    places = tmp_path / "places.csv"
    places.write_text("latitude,longitude,weight\n" + "".join(rows))
    env = started(
        "SatSelectOps-v0",
        objective=objective,
        instruments=instruments,
        measurement_noise=noise,
        targets=places,
        tasks=3,
        grid_deg=10,
        battery_use=0,
        outage_probability=0.05,
        alert_probability=0.2,
        **FEW,
    )
    outages = 0
    for _ in range(12):
        env.step(env.action_space.sample())
        problem = env.problem
        outages += not problem.available.all()
        for one in constrained(problem, problem.objective(range(8)), rng):
            assert_true(one)
    assert outages


@pytest.mark.parametrize("env_id", ["SatSelectCoverage-v0", "SatSelectImaging-v0"])
def test_it_holds_on_covering_tasks(env_id):
    rng = np.random.default_rng(0)
    for seed in range(6):
        problem = started(env_id, seed, seed, horizon=10, **FEW).problem
        for one in constrained(problem, problem.objective(range(8)), rng):
            assert_true(one)


@pytest.mark.parametrize("tasks", [1, 3])
@pytest.mark.parametrize("kind", ["coverage", "facility location"])
def test_it_holds_on_matrices(kind, tasks):
    rng = np.random.default_rng(0)
    for _ in range(40):
        seen = rng.random((tasks, 7, 9)) < 0.5
        if kind == "coverage":
            functions = [Coverage(matrix, 10 ** rng.uniform(-2, 2, 9)) for matrix in seen]
        else:
            functions = [FacilityLocation(m * rng.integers(1, 6, m.shape)) for m in seen]
        available = rng.random(7) < 0.9
        whole = min(f(np.flatnonzero(available)) for f in functions)
        for one in constrained(Problem(functions, np.ones(7), available), whole, rng):
            assert_true(one)


def facility_problem():
    rng = np.random.default_rng(0)
    sites = rng.random((40, 2))
    similarity = np.exp(-4 * np.linalg.norm(sites[:, None] - sites, axis=2))
    return Problem(FacilityLocation(similarity), rng.uniform(1, 2, 40), np.ones(40, bool), 6)


@pytest.mark.parametrize("env_id", ["SatSelect-v0", "SatSelectOps-v0", "SatSelectImaging-v0", None])
def test_it_comes_near_the_lp(env_id):
    problem = started(env_id, 20, 3).problem if env_id else facility_problem()
    run = run_from_problem(problem)
    relaxed = milp.Programme(run, run.objective, problem, run.ceiling()).relaxed_bound(60)
    assert bound_alone(problem) <= 1.003 * relaxed


def test_the_branch_on_the_count_beats_the_plain_lp_of_several_tasks():
    problem = started("SatSelectRobust-v0", 20, 3).problem
    run = run_from_problem(problem)
    relaxed = milp.Programme(run, run.objective, problem, run.ceiling()).relaxed_bound(60)
    assert bounds.bracket(problem).high < 0.98 * relaxed


def test_the_classes_of_cells_are_the_distinct_sets_of_viewers():
    f = started("SatSelectCoverage-v0", grid_deg=10, **FEW).problem.objective
    footprints = f.template.footprints
    ground = np.arange(8) != 3
    viewers = {}
    for piece, cells in enumerate(bits.unpack(footprints.cells[:, None], 64)):
        if ground[satellite := int(footprints.satellite[piece])]:
            for bit in np.flatnonzero(cells):
                viewers.setdefault((footprints.word[piece], bit), set()).add(satellite)
    expected = {}
    for (word, _), satellites in viewers.items():
        key = frozenset(satellites)
        expected[key] = expected.get(key, 0.0) + footprints.cell_area[word]

    groups = f.groups(ground, 8)
    members = [frozenset(np.flatnonzero(row).tolist()) for row in groups.members.toarray()]
    assert len(members) == len(expected)
    assert dict(zip(members, groups.step_value, strict=True)) == expected
    assert groups.members.max() == 1
