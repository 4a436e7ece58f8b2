"""Each rule is broken by a little and kept by a little, at limits that skyfield finds."""

from contextlib import closing
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from agile_support import (
    NAME,
    SATELLITE,
    TIMES,
    angle,
    beneath,
    lines,
    mission,
    moment,
    row,
    turn_s,
)
from scipy.optimize import brentq
from skyfield.api import load_file, wgs84

import baselines
from satenv import InputError

HERE, ASIDE = beneath(100), beneath(135) + np.array([0.8, -0.8])


@pytest.fixture
def bodies():
    with closing(load_file(files("skyfield_data") / "data" / "de421.bsp")) as ephemeris:
        yield ephemeris


def broken(keywords, *rows):
    violations = baselines.verify(list(rows), **keywords).violations
    return [(violation.row, violation.rule) for violation in violations]


def elevation(place, seconds):
    return (
        (SATELLITE - wgs84.latlon(*place))
        .at(TIMES.from_datetime(moment(seconds)))
        .altaz()[0]
        .degrees
    )


def test_the_cone_and_the_horizon(tmp_path):
    leaves = brentq(lambda t: angle(*lines(HERE, t))[0] - 30, 100, 200)
    keywords = mission(tmp_path, [HERE])
    assert broken(keywords, row(0, leaves - 10.02)) == []
    assert broken(keywords, row(0, leaves - 9.98)) == [(1, "cone")]
    rises = brentq(lambda t: elevation(HERE, t) - 70, 50, 100)
    keywords["min_elevation_deg"] = 70
    assert broken(keywords, row(0, rises + 0.02)) == []
    assert broken(keywords, row(0, rises - 0.02)) == [(1, "horizon")]


def test_turns(tmp_path):
    keywords = mission(tmp_path, [HERE, ASIDE])
    last_sight = lines(HERE, 100)[0]
    ready = brentq(lambda t: t - 100 - turn_s(angle(last_sight, lines(ASIDE, t)[0])[0]), 100, 160)
    assert broken(keywords, row(1, ready + 0.01), row(0, 90)) == []
    assert broken(keywords, row(1, ready - 0.01), row(0, 90)) == [(1, "slew")]
    assert broken(keywords, row(0, 90), row(0, 99.9)) == [(2, "overlap")]
    early = beneath(10)
    ready = brentq(lambda t: t - turn_s(angle(*lines(early, t))[0]), 0, 10)
    keywords = mission(tmp_path, [early])
    assert broken(keywords, row(0, ready + 0.01)) == []
    assert broken(keywords, row(0, ready - 0.01)) == [(1, "slew")]


def test_daylight(tmp_path, bodies):
    observer = (bodies["earth"] + wgs84.latlon(*HERE)).at(TIMES.from_datetime(moment(90)))
    sun = observer.observe(bodies["sun"]).apparent().altaz()[0].degrees
    for excess, expected in ((-0.03, []), (0.03, [(1, "daylight")])):
        keywords = mission(tmp_path, [HERE], {"min_sun_elevation_deg": sun + excess})
        assert broken(keywords, row(0, 90)) == expected


def test_the_terms_of_a_request(tmp_path):
    window = {"release": moment(90).isoformat(), "deadline": moment(100).isoformat()}
    places = [(*HERE, window | {"sensor_type": kind}) for kind in ("", "radar")]
    keywords = mission(tmp_path, places)
    assert broken(keywords, row(0, 90)) == []
    assert broken(keywords, row(0, 89.99)) == broken(keywords, row(0, 90.01)) == [(1, "window")]
    assert broken(keywords, row(0, 90, 9.99)) == [(1, "duration")]
    assert broken(keywords, row(1, 90)) == [(1, "sensor")]
    assert broken(keywords, row(0, 355)) == [(1, "period")]
    assert broken(keywords, row(2, 90), row(0, 90) | {"satellite": "X"}) == [
        (1, "unknown target"),
        (2, "unknown satellite"),
    ]
    assert broken(keywords | {"total_budget": 0.99}, row(0, 90)) == [(0, "total budget")]


def test_storage_is_sent_through_a_contact(tmp_path):
    station = beneath(330)
    rows = row(0, 80), row(1, 140)
    sent_s = 140 - brentq(lambda t: elevation(station, t) - 10, 80, 140)
    for factor, expected in ((1.002, []), (0.998, [(2, "storage")])):
        limits = {"storage": 1, "stations": [tuple(station)], "downlink": 60 / sent_s * factor}
        assert broken(mission(tmp_path, [HERE, ASIDE], **limits), *rows) == expected


def test_the_battery_is_capped_and_charges_only_in_sunlight(tmp_path, bodies):
    slew_s = turn_s(angle(*lines(HERE, 90))[0])
    loads = {"imaging_w": 400, "slew_w": 300, "idle_w": 10, "charge_w": 60}
    lit = SATELLITE.at(TIMES.from_datetimes([moment(t) for t in range(7200)])).is_sunlit(bodies)
    assert lit[:360].all()
    image_wh = (350 * 10 + 250 * slew_s) / 3600
    night_wh = 10 * np.count_nonzero(~lit[:5700]) / 3600
    for factor in (1.01, 0.99):
        keywords = mission(tmp_path, [HERE], loads | {"battery_wh": factor * image_wh})
        assert broken(keywords, row(0, 90)) == ([(1, "battery")] if factor < 1 else [])
        keywords = mission(
            tmp_path, [HERE], loads | {"battery_wh": factor * night_wh}, hours=95 / 60
        )
        assert broken(keywords) == ([(0, "battery")] if factor < 1 else [])


def test_a_repeat_counts_once_and_any_table_will_do(tmp_path):
    keywords = mission(tmp_path, [(*HERE, {"w": 3})])
    rows = [row(0, 70), row(0, 100)]
    frame = pd.DataFrame(rows).astype({"start": "datetime64[ns, UTC]"})
    (tmp_path / "s.csv").write_text("A title\n" + frame.to_csv(sep=";"))
    frame.to_json(tmp_path / "s.json", orient="records", date_format="iso")
    for schedule in (rows, frame, tmp_path / "s.csv", tmp_path / "s.json"):
        verdict = baselines.verify(schedule, **keywords)
        assert (verdict.valid, verdict.value, verdict.bound) == (True, 3, pytest.approx(3))
    for bad, message in (({"start": "noon"}, "start is 'noon'"), ({"end": ""}, "it has no end")):
        with pytest.raises(InputError, match=f"row 1: {message}"):
            baselines.verify([rows[0] | bad], **keywords)


def test_places_of_one_name_are_told_apart(tmp_path):
    places = [(-60, 0), HERE, HERE + 0.1]
    twins = [(*place, {"name": "T0", "w": 2**i}) for i, place in enumerate(places)]
    assert baselines.verify([row(0, 90)], **mission(tmp_path, twins[:2])).value == 2
    keywords = mission(tmp_path, twins)
    assert baselines.verify([row(0, 90) | {"target_index": 2}], **keywords).value == 4
    with pytest.raises(InputError, match="Add the column target_index"):
        baselines.verify([row(0, 90)], **keywords)


def test_a_swath_plan_is_made_saved_and_verified(tmp_path):
    camera = {
        "name": "*",
        "half_angle_deg": 10,
        "min_sun_elevation_deg": None,
        "targets_per_step": 1,
    }
    keywords = mission(tmp_path, [beneath(90), beneath(210)], sensors=[camera])
    plan = baselines.plan(**keywords)
    plan.save(tmp_path / "plan.csv")
    assert any("slews are ignored" in sentence for sentence in plan.assumptions)
    assert baselines.verify(tmp_path / "plan.csv", **keywords).value == plan.totals["value"] == 2
    assert broken(keywords | {"total_budget": 1}, *plan.schedule) == [(2, "limits")]
    assert broken(keywords, {"satellite": NAME, "time": moment(61)}) == [(1, "period")]
    with pytest.raises(InputError, match="is an input"):
        plan.save(tmp_path / "targets.csv")
