import json
import math
import pickle
from datetime import UTC, datetime

import pytest
from support import IMAGING, started

from satenv import InputError, InputWarning, load_targets

START = datetime(2026, 3, 20, tzinfo=UTC)


@pytest.fixture
def orders(tmp_path):
    def write(labels, *rows):
        path = tmp_path / "orders.csv"
        lines = [f"lat,lon,{labels}", *(f"70.5,10.5,{row}" for row in rows)]
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return write


def hours(path, **options):
    return [(times / 3600).tolist() for times in load_targets(path, **options).windows.after(START)]


@pytest.mark.parametrize(
    ("labels", "row", "release", "deadline"),
    [
        ("release,deadline", "2026-03-20T01:30:00Z,2026-03-20 6:00", 1.5, 6),
        ("Release time (UTC),Due", "2026-03-20T03:00+02:00,2026/03/20 06:00:00.0 UTC", 1, 6),
        ("window_start,windowEnd", "2026-03-19t23:00z,2026-03-20 01:00 -0500", -1, 6),
        ("release_date,deadline", "2026-03-20,2026-03-20", 0, 24),
        ("release_h,Deadline (hours)", "1.125,6", 1.125, 6),
        ("release_h,deadline", '"1,5",2026-03-20T06:00', 1.5, 6),
        ("release,deadline", ",N/A", 0, math.inf),
        ("deadline_h,deadline_met", "6,no", 0, 6),
    ],
)
def test_times_and_hours_are_read(orders, labels, row, release, deadline):
    assert hours(orders(labels, row)) == [[release], [deadline]]


def test_columns_can_be_named(orders):
    columns = {"release": "from", "deadline": "until (h)"}
    assert hours(orders("from,until (h)", "2026-03-20T02:00,5"), columns=columns) == [[2], [5]]


def test_geojson_properties_are_read(tmp_path):
    point, path = {"type": "Point", "coordinates": [1, 2]}, tmp_path / "orders.geojson"
    given = [{"release_h": 2}, {"release_h": None, "deadline": "2026-03-20T03:00Z"}]
    features = [{"type": "Feature", "geometry": point, "properties": one} for one in given]
    path.write_text(json.dumps(features))
    assert hours(path) == [[2, 0], [math.inf, 3]]


@pytest.mark.parametrize(
    ("labels", "row", "message"),
    [
        ("deadline,x", "6,", "line 3: .* no unit.*'deadline_h'"),
        ("deadline,x", "20260320,", "line 3: .* no unit"),
        ("release,x", "01/02/2024,", "line 3: .* year last.*ISO"),
        ("deadline,x", "next week,", "line 3: .* not understood.*rename"),
        ("deadline,x", "2026-02-30,", "line 3: .* is no time"),
        ("deadline,x", "2026-03-20+02:00,", "line 3: .* not understood"),
        ("deadline,x", "2026-03-20 06:00 CET,", "line 3: .* not understood"),
        ("deadline_h,x", "2026-03-20,", "line 3: .* not a number. Give hours"),
        ("release_h,x", "-1,", "line 3: .* negative"),
        ("release_h,x", "1e300,", "line 3: .* past 100 years"),
        ("release_h,deadline_h", "5,3", "line 3: the deadline is 2 h before the release"),
        ("release,deadline", "2026-03-21,2026-03-20", "line 3: the deadline is the same as"),
        ("release,deadline_h", "2026-03-21,3", "line 3: .* counted from 2026-03-20 00:00"),
        ("deadline (days),x", "2,", "unit or time zone"),
        ("deadline,due", "2026-03-21,", "could each be the deadline"),
    ],
)
def test_a_bad_window_stops_the_imaging_task_alone(orders, labels, row, message):
    path = orders(labels, ",", row)
    assert len(started(targets=path, stations=path).targets) == 2
    for targets in (path, load_targets(path)):
        with pytest.raises(InputError, match=message):
            started(IMAGING, targets=targets)


def test_a_negative_value_names_its_line(orders):
    with pytest.raises(InputError, match="line 3: the weight is -2"):
        started(IMAGING, targets=orders("value", "1", "-2"), target_weight="value")


@pytest.mark.parametrize("row", ["2026-04-01,", ",2026-03-01", "2025-01-01,2025-01-02"])
@pytest.mark.parametrize("revisit_hours", [None, 1])
def test_windows_outside_the_episode_get_a_warning(orders, row, revisit_hours):
    with pytest.warns(InputWarning, match="every window lies outside its 12 h from 2026-03-20"):
        started(IMAGING, targets=orders("release,deadline", row), revisit_hours=revisit_hours)


@pytest.mark.parametrize("announced", [False, True])
def test_a_loaded_row_arrives_at_its_release_unless_announced(orders, announced):
    targets = pickle.loads(pickle.dumps(load_targets(orders("release_h", "0.1"))))
    env, known = started(IMAGING, targets=targets, horizon=1440, announced=announced), []
    for _ in range(8):
        known.append(len(env.order_book.values))
        env.step([0] * 24)
    assert known == [announced] * 6 + [1, 1]
