import pickle

import numpy as np
import pytest
from support import BUSY_BOOK, IMAGING, started

from satenv import InputError

FLEET = {"constellation": "60:24/4/1", "horizon": 12, "targets": 9}


@pytest.mark.parametrize(
    "keywords", [{}, {"visibility": "swept"}, {"min_sun_elevation_deg": 5}], ids=str
)
def test_the_passes_are_what_the_later_steps_show(keywords):
    env, expected = started(steps=3, **FLEET | keywords), []
    outlook = env.outlook()
    for ahead in range(9):
        expected += [(ahead, *pair) for pair in np.argwhere(env.scene.visible).tolist()]
        env.step(np.zeros(24))
    env.reset()  # and they are worked out only now
    assert len(expected) > 30
    assert list(zip(*outlook.passes, strict=True)) == expected


def test_an_outlook_keeps_its_passes_and_its_five_fields():
    outlook = started(**FLEET).outlook()
    for twin in (pickle.loads(pickle.dumps(outlook)), outlook._replace(budget=1)):
        np.testing.assert_equal(twin.passes, outlook.passes)
        assert len(twin) == 5


@pytest.mark.parametrize("steps", [1, 5, 100])
@pytest.mark.parametrize("hindsight", [False, True])
def test_a_shorter_outlook_is_the_beginning_of_the_whole(steps, hindsight):
    env = started(steps=3, battery_use=0.3, outage_probability=0.1, **FLEET)
    uncached = env.outlook(hindsight, steps=steps)
    whole = env.outlook(hindsight)
    soon = whole.passes.step < steps
    for short in (uncached, env.outlook(hindsight, steps=steps)):
        np.testing.assert_array_equal(short.working, whole.working[:steps])
        np.testing.assert_array_equal(short.supplies[0].refill, whole.supplies[0].refill[:steps])
        np.testing.assert_array_equal(short.passes, np.array(whole.passes)[:, soon])


@pytest.mark.parametrize("steps", [0, -1, 2.5])
def test_an_outlook_needs_a_whole_number_of_steps(steps):
    with pytest.raises(InputError, match="whole number of at least 1"):
        started(**FLEET).outlook(steps=steps)


def test_an_order_book_shows_only_the_requests_that_have_arrived():
    env = started(IMAGING, steps=5, **BUSY_BOOK)
    book, outlook = env.order_book, env.outlook()
    for _ in range(20):
        env.step(np.ones(8))
    np.testing.assert_equal(
        tuple(outlook.passes), (book.step, book.satellite, book.targets[book.request])
    )
