import numpy as np
import pytest
from support import IMAGING, subsets

import baselines
from baselines.learning.recipes import make_recipe
from baselines.tasks.imaging.regrets import regrets
from satenv import InputError
from satenv.engine import Supply
from satenv.tasks.imaging import OrderBook

pytestmark = pytest.mark.slow


def book_of(values, step, satellite, request, chance):
    arrays = [np.array(column) for column in (step, satellite, request)]
    agility, cloudy = np.zeros(max(satellite) + 1, np.int64), np.zeros(len(step), bool)
    return OrderBook(np.array(values), np.arange(len(values)), *arrays, chance, agility, cloudy)


@pytest.mark.parametrize("seed", range(10))
def test_a_lone_satellites_regrets_sum_to_its_loss_against_brute_force(seed):
    rng, steps = np.random.default_rng(seed), np.arange(8)
    values, refill = rng.lognormal(size=8), rng.integers(0, 4, (8, 1)) / 4

    def played(wanted):
        room, rooms, recorded = 2.0, [], []
        for k in steps:
            rooms.append([room])
            recorded.append([k in wanted and room >= 1])
            room = min(room - recorded[-1][0] + refill[k, 0], 2.0)
        return np.array(recorded), np.array(rooms)

    best = max(values @ played(wanted)[0][:, 0] for wanted in subsets(steps))
    recorded, rooms = played(np.flatnonzero(rng.random(8) < 0.5))
    book = book_of(values, steps, 0 * steps, steps, np.ones(8))
    lost = regrets(book, Supply("storage", np.full(1, 2.0), 2.0, 1.0, refill), recorded, rooms)
    assert lost[rooms >= 1].sum() == pytest.approx(best - values @ recorded[:, 0])


def test_a_request_counts_for_less_if_a_later_satellite_can_take_it():
    book = book_of([10.0], [0, 1], [0, 1], [0, 0], np.array([0.5, 0.8]))
    storage = Supply("storage", np.ones(2), 1.0, 1.0, np.zeros((2, 2)))
    lost = regrets(book, storage, np.zeros((2, 2), bool), np.ones((2, 2)))
    assert lost.ravel() == pytest.approx([0.5 * (10 - 8), 0, 0, 8])


def test_a_recorder_learns_and_resumes(tmp_path):
    pytest.importorskip("sb3_contrib")
    from baselines.learning.training import train

    keywords = {"horizon": 120, "storage": 2, "targets": 1000}
    for steps in (10_000, 20_000):
        recipe = make_recipe(IMAGING, keywords, steps=steps, validation_episodes=2)
        assert train(recipe, tmp_path).network == "recorder-2"
    trained, greedy = baselines.evaluate(IMAGING, [tmp_path, "greedy"], 8, **keywords).summary
    assert greedy["policy"] == "greedy"
    assert trained["score"] > 1.3 * greedy["score"]


def test_a_recorder_needs_storage_to_save():
    with pytest.raises(InputError, match="limit on storage"):
        make_recipe(IMAGING, {"storage": None}, agent="recorder")
