"""Every numeric argument takes numpy's numbers as it takes Python's, and no boolean or NaN."""

import json
import math

import gymnasium as gym
import numpy as np
import pytest
from agile_support import CAMERA
from support import BUSY_BOOK, FIELD, IMAGING, TINY, additive, started

import baselines
import satenv
from baselines import bounds
from baselines.learning.hyper import checked_hyper
from baselines.learning.recipes import make_recipe
from satenv import InputError, Problem
from satenv.errors import as_number
from satenv.scenario import make_scenario

F = additive([3.0, 2.0, 2.0, 1.0])
COSTS = np.ones(4)
SHORT = TINY | {"horizon": 1}
PLACES = {"constellation": "60:2/1/0", "altitude_km": 3000, "targets": [(0, 0), (20, 10)]}
CHECKED_ON_LOADING = ["costs", "targets"]
GAINS = {"largest_gain": 3, "smallest_gain": 1, "iterations": 2}
THEOREM = {"mu": 0.75, "delta": 0.5}


def problem(budget=2, threshold=None):
    return Problem(F, COSTS, np.ones(4, bool), budget, threshold)


def batch_costs(seed, **arguments):
    envs = gym.make_vec("SatSelect-v0", **arguments, **TINY)
    return envs.reset(seed=seed)[0]["cost"].tolist()


def evaluated(**arguments):
    results = baselines.evaluate("SatSelect-v0", "greedy", check=True, **arguments, **SHORT)
    return results.curves, results.check, results.keywords, results.episodes[0]["seed"]


def checked_spec(**arguments):
    env = baselines.BoundCheck(gym.make("SatSelect-v0", **TINY), **arguments)
    return env.spec.additional_wrappers[-1].kwargs


def wssa_policy(**arguments):
    env = started("SatSelectRobust-v0", **TINY)
    return baselines.RandomWSSA(env, **arguments).predict(env.observation)[0].tolist()


def hyper_parameters(**given):
    recipe = make_recipe("SatSelect-v0", {}, hyper=given)
    return checked_hyper(lambda n_steps, gamma: None, recipe.hyper)


# Each call gives something that JSON can hold. Its floats are exact in single precision.
CALLS = {
    "reset": (lambda seed: started(**TINY).reset(seed=seed)[0]["cost"].tolist(), {"seed": 3}),
    "fork": (lambda seed: started(**TINY).fork(seed).np_random.random(), {"seed": 3}),
    "options": (
        lambda **options: started(**TINY).reset(options=options)[0]["room"].tolist(),
        {"budget": 2.5},
    ),
    "randomize": (
        lambda low: make_scenario("SatSelect-v0", {"randomize": {"budget": (low, 9)}}).as_json(),
        {"low": 1},
    ),
    "make_vec": (batch_costs, {"seed": 3, "num_envs": 2, "threads": 1, "max_episode_steps": 4}),
    "seeds": (lambda seed: batch_costs([seed, 0], num_envs=2), {"seed": 3}),
    "passes": (
        lambda **given: satenv.passes(**PLACES, **given)["end"].astype(str).tolist(),
        {"hours": 2.5, "half_angle_deg": 30},
    ),
    "Problem": (lambda **given: baselines.polish(problem(**given), [3]).indices, {"budget": 2}),
    "threshold": (lambda threshold: bounds.bracket(problem(None, threshold))[:2], {"threshold": 4}),
    "mrg": (
        lambda **given: baselines.mrg(F, COSTS, **given).indices,
        {"budget": 2, "sample_size": 2, "seed": 1},
    ),
    "mrg in full": (lambda seed: baselines.mrg(F, COSTS, 2, seed=seed).indices, {"seed": 1}),
    "drg": (lambda **given: baselines.drg(F, COSTS, **given).indices, {"threshold": 4.5}),
    "top_k": (lambda **given: baselines.top_k(F, COSTS, **given).indices, {"budget": 2}),
    "random_wssa": (
        lambda **given: baselines.random_wssa([F, F], COSTS, **given).indices,
        {"budget": 2, "alpha": 1.5, "tolerance": 0.25},
    ),
    "RandomWSSA": (wssa_policy, {"sample_size": 2, "seed": 1, "alpha": 1.5, "tolerance": 0.25}),
    "certify": (
        lambda **given: bounds.certify(problem(), [0, 1], **given).as_info(),
        {"delta": 0.5, "alpha": 1, "tolerance": 0.25, "w_f": 1.5, "time_limit_s": 5},
    ),
    "BoundCheck": (checked_spec, {"delta": 0.5, "time_limit_s": 5, "w_f": 1.5}),
    "episode_bound": (
        lambda **given: bounds.episode_bound(
            started(IMAGING, **BUSY_BOOK | {"horizon": 3}), **given
        ),
        {"time_limit_s": 50},
    ),
    "sample_size_for": (
        lambda **given: bounds.sample_size_for(COSTS, **given),
        {"budget": 2, "epsilon": 0.25},
    ),
    "mrg_guarantee": (
        lambda **given: bounds.mrg_guarantee(COSTS, **given),
        {"budget": 3, "w_f": 1.5, **THEOREM},
    ),
    "drg_guarantee": (
        bounds.drg_guarantee,
        {"w_f": 1.5, "squared_costs": 2, "optimal_cost": 2.5, **GAINS, **THEOREM},
    ),
    "wssa_probability": (bounds.wssa_probability, {"delta": 0.25, "rounds": 3}),
    "exact_constant": (lambda **given: bounds.exact_constant(F, **given), {"elements": 4}),
    "estimate_constant": (
        lambda **given: bounds.estimate_constant(F, **given),
        {"elements": 4, "samples": 3, "seed": 1},
    ),
    "evaluate": (evaluated, {"episodes": 1, "seed": 3, "delta": 0.5, "jobs": 1, "budget": 2.5}),
    "hyper": (hyper_parameters, {"n_steps": 8, "gamma": 0.5}),
}


def as_scalar(number):
    return np.int32(number) if isinstance(number, int) else np.float32(number)


def assert_takes_numbers(call, arguments):
    expected = json.dumps(call(**arguments))
    for convert in (as_scalar, np.array):
        converted = {name: convert(number) for name, number in arguments.items()}
        assert json.dumps(call(**converted)) == expected
    for name in arguments:
        for bad in (True, np.True_, np.array(True), math.nan):
            with pytest.raises(InputError):
                call(**arguments | {name: bad})


@pytest.mark.parametrize("name", CALLS)
def test_the_arguments_of_a_function(name):
    assert_takes_numbers(*CALLS[name])


@pytest.mark.parametrize("env_id", ["SatSelectRobust-v0", "SatSelectOps-v0", IMAGING, FIELD])
def test_the_keywords_of_an_id(env_id):
    keywords = make_scenario(env_id, {}).keywords()
    numbers = {name: value for name, value in keywords.items() if type(value) in (int, float)}
    assert len(numbers) > 10
    for name in CHECKED_ON_LOADING:
        numbers.pop(name, None)
    rounded = {name: as_scalar(number).item() for name, number in numbers.items()}
    assert_takes_numbers(lambda **given: make_scenario(env_id, given).as_json(), rounded)


@pytest.mark.parametrize("name", CHECKED_ON_LOADING)
@pytest.mark.parametrize("bad", [np.True_, math.nan])
def test_the_keywords_that_are_checked_on_loading(name, bad):
    with pytest.raises(InputError, match=name):
        gym.make("SatSelect-v0", **TINY | {name: bad})


def test_the_arguments_of_a_plan(tmp_path):
    def saved(**given):
        camera = CAMERA | {"settle_s": np.array(3)}
        baselines.plan(**PLACES, sensors=[camera], **given).save(tmp_path / "plan.json")
        document = json.loads((tmp_path / "plan.json").read_text())
        return document["scenario"], document["totals"]["value"]

    numbers = {"hours": 0.25, "time_limit_s": 50, "seed": 1}
    assert_takes_numbers(saved, numbers | {"time_grid_s": 5, "pointing_margin_deg": 0.5})


def test_the_spacing_of_an_area():
    ring = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
    area = {"type": "Polygon", "coordinates": [ring]}
    assert_takes_numbers(
        lambda **given: satenv.load_targets(area, **given).latitude_deg.tolist(), {"spacing_km": 50}
    )


@pytest.mark.parametrize("value", ["5", None, 1j, np.ones(1), np.ma.masked, np.timedelta64(5, "m")])
def test_what_only_looks_like_a_number_is_none(value):
    assert math.isnan(as_number(value))
