"""What `satenv.passes` takes and refuses."""

import numpy as np
import pytest

import satenv
from satenv.scenario.pass_table import PassSearch

GOOD = {"constellation": "60:6/2/1", "targets": [(0, 0), (45, 10)], "half_angle_deg": 30}
MANY = np.random.default_rng(0).uniform(-60, 60, (20_000, 2))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"half_angle_deg": None}, "Give half_angle_deg or sensors"),
        ({"half_angle_deg": 0}, "half_angle_deg=0"),
        ({"half_angle_deg": float("nan")}, "half_angle_deg=nan"),
        ({"half_angle_deg": [30, 30]}, "2 entries for 6 satellites"),
        ({"half_angle_deg": [30] * 5 + [91]}, "less than or equal to 90"),
        ({"min_sun_elevation_deg": 91}, "min_sun_elevation_deg=91"),
        ({"min_sun_elevation_deg": float("nan")}, "min_sun_elevation_deg=nan"),
        ({"targets": 25}, "passes need real places"),
        ({"targets": None}, "need the keyword targets"),
        ({"targets": []}, "targets"),
        ({"constellation": None}, "need the keyword constellation"),
        *(({"hours": h}, "above 0") for h in (0, -1, np.nan, np.inf, 1e6, "24", True, None)),
        ({"budget": 5}, "budget has no bearing"),
        ({"step_s": 5}, "step_s has no bearing"),
        ({"visibility": "instant"}, "visibility has no bearing"),
        ({"half_angle": 5}, "half_angle_deg"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(satenv.InputError, match=message):
        satenv.passes(**GOOD | keywords)


def test_too_many_passes_are_refused_before_the_search():
    search, done = PassSearch(2400, GOOD | {"constellation": "60:240/12/1", "targets": MANY}), []
    with pytest.raises(satenv.InputError, match="limit is 50,000,000"):
        search.table(done.append)
    assert done == []


def test_passes_that_never_end_are_not_counted_for_each_day(monkeypatch):
    monkeypatch.setattr(satenv.limits, "MAX_PASSES", 20_000)
    keywords = {"constellation": "0:3/1/0", "altitude_km": 35_786, "targets": MANY[:2000] / 6}
    table = satenv.passes(**GOOD | keywords, hours=24 * 12)
    assert len(table["start"]) >= 2000
    assert table["partial"].all()


def test_each_satellite_has_its_own_cone_across_blocks():
    keywords, cones = GOOD | {"constellation": "60:100/10/1"}, np.tile([5, 20, 50], 34)[:100]
    search, done = PassSearch(24, keywords | {"half_angle_deg": cones}), []
    mixed, names = search.table(done.append), np.array(search.constellation.names)
    assert len(done) > 1
    assert sum(done) == 100
    for cone in (5, 20, 50):
        alike = satenv.passes(**keywords | {"half_angle_deg": cone})
        ours, theirs = (np.isin(t["satellite"], names[cones == cone]) for t in (mixed, alike))
        assert ours.any()
        for name in mixed:
            np.testing.assert_array_equal(mixed[name][ours], alike[name][theirs])
