import pickle

import numpy as np
import pytest
from support import BUSY_BOOK, IMAGING, started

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


def test_an_order_book_shows_only_the_requests_that_have_arrived():
    env = started(IMAGING, steps=5, **BUSY_BOOK)
    book, outlook = env.order_book, env.outlook()
    for _ in range(20):
        env.step(np.ones(8))
    np.testing.assert_equal(
        tuple(outlook.passes), (book.step, book.satellite, book.targets[book.request])
    )
