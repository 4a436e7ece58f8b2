"""The time of a turn and its inverse, against the plain formula."""

import math

import numpy as np
import pytest
from agile_support import turn_s

from satenv.agile import least_cosine, turn_times_s
from satenv.agile.turns import Turning, turn_time_s

MARGIN_DEG = 0.02
TURNING = Turning(np.radians([2]), np.radians([0.5]), np.array([3.0]), math.radians(MARGIN_DEG))


@pytest.mark.parametrize("degrees", [0.5, 7.9, 8.1, 60, 179])
def test_a_turn_just_fits_in_its_own_time(degrees):
    """From 8° on, the satellite reaches its fastest rate."""
    angle = math.radians(degrees)
    needed_s = turn_s(degrees + MARGIN_DEG)
    assert turn_time_s(TURNING, 0, angle) == pytest.approx(needed_s)
    assert turn_times_s(TURNING, np.array([0]), np.array([angle])) == pytest.approx([needed_s])
    assert least_cosine(TURNING, 0, needed_s) <= math.cos(angle)
    assert least_cosine(TURNING, 0, needed_s - 0.001) > math.cos(angle)


def test_no_turn_fits_in_the_settling_and_any_fits_in_a_long_gap():
    assert least_cosine(TURNING, 0, 2.9) > 1
    assert least_cosine(TURNING, 0, 3.1) > 1  # too short even for the margin
    assert least_cosine(TURNING, 0, 100.0) < -1
