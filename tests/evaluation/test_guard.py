"""A policy cannot play with the environment that scores it, nor in a suite see the truth."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from support import BUSY_BOOK, IMAGING, TINY, started

import satenv
from baselines import evaluate, evaluate_suite
from baselines.bounds import episode_bound
from baselines.evaluation.references import Reference, write_references
from baselines.evaluation.suites import Suite, SuiteTask
from satenv import InputError, InputWarning

BOOK = BUSY_BOOK | {"horizon": 12, "budget": 2}
NOTHING = np.zeros(8, np.int8)
MOVES = {
    "step": lambda env: env.step(NOTHING),
    "bare step": lambda env: env.unwrapped.step(NOTHING),
    "reset": lambda env: env.reset(seed=1),
    "bare reset": lambda env: env.unwrapped.reset(),
}
COPIES = {
    "deep": copy.deepcopy,
    "shallow": lambda env: copy.copy(env.unwrapped),
    "pickle": lambda env: pickle.dumps(env.unwrapped),
}
TRUTHS = {
    "task_state": lambda env: env.unwrapped.task_state,
    "hindsight": lambda env: env.unwrapped.outlook(hindsight=True),
    "bound": episode_bound,
}


def doing(deed):
    class Meddler:
        def __init__(self, env):
            self.env = env

        def predict(self, observation):
            deed(self.env)
            return NOTHING

    return {"meddler": Meddler}


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    path = tmp_path_factory.mktemp("suite") / "references.json"
    suite = Suite("tiny", 1, 1, (SuiteTask("book", IMAGING, 3, BOOK),), path)
    write_references(suite, {"book": Reference("greedy", [0.0], [1.0])})
    return suite


@pytest.mark.parametrize("wrappers", [(), [gym.wrappers.FlattenObservation]], ids=["bare", "flat"])
@pytest.mark.parametrize("move", MOVES)
def test_a_move_inside_predict_is_an_error(move, wrappers):
    with pytest.raises(InputError, match=rf"{move.split()[-1]}\(\) inside predict.*fork"):
        evaluate("SatSelect-v0", doing(MOVES[move]), 1, wrappers=wrappers, horizon=5, **TINY)


def test_a_refused_move_changes_nothing():
    def trying(env):
        for move in MOVES.values():
            with pytest.raises(InputError):
                move(env)

    tried, plain = (evaluate(IMAGING, doing(deed), 1, **BOOK) for deed in (trying, id))
    assert tried.episodes == plain.episodes


@pytest.mark.parametrize("way", COPIES)
def test_a_copy_warns_once_and_in_a_suite_is_an_error(way, suite):
    with pytest.warns(InputWarning, match="meddler copied.*fork") as told:
        evaluate(IMAGING, doing(COPIES[way]), 2, **BOOK)
    assert len(told) == 1
    with pytest.raises(InputError, match=r"copied.*fork"):
        evaluate_suite(doing(COPIES[way]), suite)


@pytest.mark.slow
def test_a_copy_can_be_stepped_and_warns_from_a_worker_and_a_journal(tmp_path):
    policy = doing(lambda env: copy.deepcopy(env).step(np.zeros(8, np.int8)))
    for _ in range(2):
        with pytest.warns(InputWarning, match="fork"):
            evaluate(IMAGING, policy, 2, jobs=2, journal=tmp_path / "journal", **BOOK)
    with pytest.raises(InputError, match="fork"):
        evaluate(IMAGING, policy, 2, fair=True, journal=tmp_path / "journal", **BOOK)


@pytest.mark.parametrize("truth", TRUTHS)
def test_the_truth_is_refused_in_a_suite_alone(truth, suite):
    assert evaluate(IMAGING, doing(TRUTHS[truth]), 1, **BOOK).episodes
    with pytest.raises(InputError, match=r"cannot know.*fork"):
        evaluate_suite(doing(TRUTHS[truth]), suite)


def test_forks_constructors_and_wrappers_are_free_in_a_suite(suite):
    def honest(env):
        bare = env.unwrapped
        fork = bare.fork(0)
        fork.step(NOTHING)
        return copy.deepcopy(fork), fork.task_state, bare.problem, bare.scene, bare.order_book

    def build(env):
        env.reset(seed=0)
        copy.deepcopy(env).step(NOTHING)
        env.step(NOTHING)
        return doing(honest)["meddler"](env)

    class Reading(gym.ObservationWrapper):
        def observation(self, observation):
            assert self.unwrapped.task_state is not None
            return observation

    with warnings.catch_warnings(action="error"):
        assert len(evaluate_suite({"honest": build}, suite, wrappers=[Reading]).episodes) == 1


def test_a_suite_hides_the_requests_that_have_not_arrived(suite):
    seen = []
    evaluate_suite(doing(lambda env: seen.append(env.unwrapped.targets)), suite)
    env = started(IMAGING, 3, **BOOK)
    truth, arrival = env.targets, env.task_state.book.arrival
    assert (arrival > 0).sum() > 20
    for step, targets in enumerate(seen[-BOOK["horizon"] :]):
        for name in ("latitude_deg", "longitude_deg", "weights"):
            assert (getattr(targets, name) == getattr(truth, name) * (arrival <= step)).all()


def test_a_hidden_row_of_a_file_has_no_name_or_window(tmp_path):
    path, seen = tmp_path / "orders.csv", []
    path.write_text("name,lat,lon,release_h,deadline_h\nEarly,0,0,0,3\nLate,10,10,2,4\n")
    keywords = BOOK | {"targets": path, "min_sun_elevation_deg": None, "half_angle_deg": 80}
    policy = doing(lambda env: seen.append((env.unwrapped.targets, env.unwrapped.time)))
    evaluate(IMAGING, policy, 1, fair=True, **keywords)
    targets, time = seen[-1]
    assert targets.names == ("Early", "")
    assert np.array(targets.windows.after(time)).tolist() == [[0, 0], [3 * 3600, np.inf]]
    assert satenv.load_targets(path).names == ("Early", "Late")
