"""What a swept field's reset works out. tests/geometry/test_passes.py checks the pairs seen."""

import pytest
from support import FIELD, started

from satenv.geometry.passes import PassFinder


@pytest.mark.parametrize(("sun_deg", "most_share"), [(None, 0.01), (10, 0.3)])
def test_a_reset_times_few_passes_for_the_cells_that_are_seen(sun_deg, most_share, monkeypatch):
    find, timed = PassFinder.find, []

    def counting_find(*arguments):
        passes = find(*arguments)
        timed.append(len(passes.point))
        return passes

    monkeypatch.setattr(PassFinder, "find", counting_find)
    keywords = {"constellation": "75:8/4/1", "horizon": 2, "min_sun_elevation_deg": sun_deg}
    env = started(FIELD, visibility="swept", **keywords)
    tick = env.decision.clock["tick"].item()
    footprints = env.task._footprints.over(range(tick, tick + 3))
    assert sum(timed) < most_share * sum(one.weights.nnz for one in footprints)
