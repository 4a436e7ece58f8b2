"""The rows of a reserve's runs, against every sequence of uses."""

import itertools

import numpy as np
import pytest

from baselines.scheduling.run_rows import run_rows_of
from satenv.engine import Outlook, Supply


@pytest.mark.parametrize("seed", range(30))
def test_the_runs_allow_just_the_sequences_that_the_reserve_does(seed):
    rng = np.random.default_rng(seed)
    use = rng.choice([1, 0.5, 0.3])
    supply = Supply("battery", rng.random(1), 1.0, use, rng.choice([0, 0.1, 1 / 3, 0.6], (8, 1)))
    rows = run_rows_of(Outlook(np.ones(1), 9.0, None, np.ones((8, 1), bool), [supply]))
    for uses in itertools.product((0, 1), repeat=8):
        level, lasts = supply.level[0], True
        for used, refill in zip(uses, supply.refill[:, 0], strict=True):
            lasts &= not used or level >= use - supply.slack
            level = min(max(level + refill - use * used, 0), 1)
        within = (rows.excess(np.array(uses)) <= 0).all()
        within &= rows.usable[np.array(uses) > 0].all()
        assert within >= lasts
        assert within == lasts or sum(uses) > 5


def test_thirty_refills_of_a_thirtieth_allow_a_use():
    supply = Supply("battery", np.ones(1), 1.0, 1.0, np.full((31, 1), 1 / 30))
    rows = run_rows_of(Outlook(np.ones(1), 9.0, None, np.ones((31, 1), bool), [supply]))
    assert (rows.excess(np.isin(range(31), (0, 30))) <= 0).all()
    assert not (rows.excess(np.isin(range(31), (0, 29))) <= 0).all()
