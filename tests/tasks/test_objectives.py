import numpy as np
import pytest
from support import started

from satenv import InputError
from satenv.tasks.base.oracle import utility

CASES = [
    ("SatSelect-v0", {}),
    ("SatSelect-v0", {"instruments": "mixed"}),
    ("SatSelectCoverage-v0", {"half_angle_deg": 45}),
    ("SatSelectRobust-v0", {"instruments": "mixed", "half_angle_deg": 45}),
    ("SatSelectOps-v0", {"alert_probability": 0.2, "outage_probability": 0.05}),
    ("SatSelectOps-v0", {"objective": "robust", "outage_probability": 0.05}),
]


@pytest.mark.parametrize(("env_id", "keywords"), CASES)
def test_every_gain_is_a_difference_of_values(env_id, keywords):
    f = started(env_id, steps=6, constellation="70:70/7/1", **keywords).problem.objective
    tasks, oracle, chosen = getattr(f, "objectives", [f]), f.oracle(), []
    oracle.restart()
    assert f([]) == 0
    for pick in np.random.default_rng(0).permutation(70)[:5].tolist():
        oracle.add(pick)
        chosen.append(pick)
        for task, gains, value, total in zip(
            tasks, oracle.gains, oracle.values, oracle.totals, strict=True
        ):
            expected = [task([*chosen, j]) - task(chosen) for j in range(70)]
            np.testing.assert_allclose(
                np.maximum(gains[:70], 0) / (total or 1), expected, atol=1e-9
            )
            assert utility(value, total) == pytest.approx(task(chosen))


def test_the_mse_objective_is_the_drop_in_weighted_trace():
    f = started("SatSelectOps-v0", steps=8, alert_probability=0.1).problem.objective
    chosen = list(range(0, 240, 7))
    looks = f.visible[chosen].sum(axis=0)[:, None, None]
    posterior = np.linalg.inv(np.linalg.inv(f.prior) + looks * np.eye(3) / 2)
    assert set(f.weights) == {1, 10}
    assert f(chosen) == pytest.approx(f.weights @ np.trace(f.prior - posterior, axis1=1, axis2=2))
    assert f(chosen + chosen) == f(chosen)


def test_the_robust_objective_is_the_worst_of_six_normalised_tasks():
    f = started("SatSelectRobust-v0").problem.objective
    assert [len(task.prior) for task in f.objectives[:-1]] == [5] * 5
    assert [task(range(240)) for task in f.objectives] == [1] * 6
    assert f(range(0, 240, 2)) == min(task(range(0, 240, 2)) for task in f.objectives) > 0


def test_a_task_that_nothing_can_serve_counts_as_met():
    env = started(
        "SatSelectRobust-v0",
        constellation="0:12/1/0",
        targets=[(89, 0), (0, 0)],
        tasks=2,
        half_angle_deg=45,
        budget=99,
    )
    assert env.problem.objective.objectives[0]([]) == 1
    _, reward, *_, info = env.step(np.ones(12))
    assert reward == 1
    assert info["utilities"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("env_id", ["SatSelectRobust-v0", "SatSelectOps-v0"])
def test_a_problem_is_a_snapshot(env_id):
    env = started(env_id, steps=1, instruments="mixed")
    problem = env.problem
    value, costs = problem.objective(range(0, 240, 2)), problem.costs.copy()
    env.step(np.ones(240))
    env.reset(seed=5)
    assert problem.objective(range(0, 240, 2)) == value
    assert (problem.costs == costs).all()
    env.problem.costs[:] = 0
    assert env.problem.costs.min() >= 1


@pytest.mark.parametrize("indices", [[-1], [240], [0.5], np.ones(240, bool)])
def test_bad_indices_are_refused(indices):
    with pytest.raises(InputError, match="ndices"):
        started().problem.objective(indices)
