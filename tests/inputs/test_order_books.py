"""Every column of times goes into the windows, a warning or an error. None is lost."""

import json
import math
import warnings
from datetime import UTC, date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlwt
from inputs.other_formats import kml, ods, saved
from support import DATA, IMAGING, needs_data, started

from satenv import InputError, InputWarning, load_constellation, load_targets

CASES = Path(__file__).parent / "cases"
START = datetime(2026, 4, 27, 12, tzinfo=UTC)
A, B = "2026-04-29T00:00:00Z", "2026-04-29T12:00:00Z"  # hours 36 and 48


def hours(path, **columns):
    windows = load_targets(path, columns=columns).windows
    return list(zip(*((times / 3600).tolist() for times in windows.after(START)), strict=True))


@pytest.fixture
def book(save):
    def write(labels, *rows):
        return save("\n".join([f"name|lat|lon|{labels}", *(f"Alpha|48.1|11.6|{r}" for r in rows)]))

    return write


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("window-start-end.csv", [(36, 48)] * 2),
        ("window-interval.geojson", [(36, 48)]),
        ("window-timespan.kml", [(36, 48)]),
        ("half-window-stop.csv", [(36, 48)] * 2),
        ("half-window-shapefile.zip", [(36, 48)]),
        ("zone-column.csv", [(36, 48)] * 2),
        ("day-mixed-cells.xlsx", [(0, 60), (0, 48)]),
        ("day-midnight-stamps.xlsx", [(0, 36), (0, 60)]),
        ("time-date-and-clock.csv", [(0, 48)] * 2),
        ("time-month-name.csv", [(0, 48)] * 2),
    ],
)
def test_the_cases_of_times(name, expected):
    assert hours(CASES / name) == expected


def test_the_other_cases():
    south_west = load_targets(CASES / "sign-in-format.xlsx")
    assert south_west.latitude_deg.tolist() == [-33.4, -12.1]
    assert south_west.longitude_deg.tolist() == [-70.6, -77]
    assert load_targets(CASES / "name-city-ascii-id.csv").names == ("Alpha", "Beta")
    lone = load_targets(CASES / "kml-undeclared-xsi.kml")
    assert (*lone.names, *lone.latitude_deg, *lone.longitude_deg) == ("Alpha", 48.1, 11.6)
    assert load_constellation(CASES / "orbits-nested-omm.json").names == ("DEMO-1",)
    with pytest.raises(InputError, match="stray cells") as caught:
        load_targets(CASES / "stray-far-cell.xlsx")
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize(
    "labels",
    [
        "ImageStartTime|ImageEndTime", "STARTTIME|STOPTIME", "start|end", "valid_from|valid_to",
        "earliest|latest", "not_before|not_after", "acq_begin|acq_finish", "open|close",
        "contract_start|contract_end", "fecha_inicio|fecha_fin", "von|bis", "t0|t1",
        "ImageStart|ImageEndTi", "collect_st|collect_en", "release|end_time", "start_time|deadline",
        "Window Open (UTC)|Window Close (UTC)", "earliest_acquisition|expiry_date", "tstart|tend",
    ],
)  # fmt: skip
def test_an_evident_pair_is_a_window_in_any_spelling(book, labels):
    assert hours(book(labels, f"{A}|{B}")) == [(36, 48)]
    assert hours(book("|".join(labels.split("|")[::-1]), f"{B}|{A}")) == [(36, 48)]


@pytest.mark.parametrize(
    ("labels", "row"),
    [
        ("when", f"{A}/{B}"),
        ("when", f"{A}/PT12H"),
        ("when", f"PT12H/{B}"),
        ("period", "2026/04/29 00:00 - 2026/04/29 12:00"),
        ("period", "29 Apr 2026 00:00 to 29 Apr 2026 12:00"),
        ("start|end", "Wed, 29 Apr 2026 02:00:00 +0200|April 29, 2026 12:00 PM"),
        ("start|end", "29/04/2026 00:00|29.04.2026 12:00"),
        ("start|end", "4/28/2026 24:00|4/29/2026 2:00 pm UTC+2"),
        ("start|end", "20260429T000000Z|2026-119T12:00"),
        ("start|end", "1777420800|1777464000000"),
        ("start_h|end_h", "36|48"),
        ("start_date|start_time|end_date|end_time", "2026-04-29|00:00|2026-04-29|12:00"),
        ("date|start|end", "2026-04-29|0:00|12:00"),
        ("start|end|tz", "2026-04-29 09:00|2026-04-29 21:00|Asia/Tokyo"),
        ("start|end|where", "2026-04-29 02:00|2026-04-29 14:00|Europe/Berlin"),
        ("start|end|utc offset (h)", "2026-04-29 05:30|2026-04-29 17:30|5.5"),
        ("start|end|timezone", f"{A}|2026-04-29 07:00|UTC-5"),
        ("start_utc|end_local|timezone", "2026-04-29 00:00|2026-04-29 21:00|JST"),
        ("start|start_tz|end|end_tz", "2026-04-29 01:00|+01:00|2026-04-29 14:00|+02:00"),
        ("start (UTC+9)|end_jst", "2026-04-29 09:00|2026-04-29 21:00"),
    ],
)
def test_times_in_any_form(book, labels, row):
    assert hours(book(labels, row)) == [(36, 48)]


@pytest.mark.parametrize("degrees", ["deg", ""])
def test_a_row_of_units_gives_the_zone_or_hours(save, degrees):
    text = (
        f"name,lat,lon,start,end\n,{degrees},{degrees},UTC+9,h\nAlpha,48.1,11.6,2026-04-29 09:00,48"
    )
    assert hours(save(text)) == [(36, 48)]


def test_nested_properties_and_frames(save):
    point = {"type": "Point", "coordinates": [11.6, 48.1]}
    window = {"start": A, "end": B}
    for members in (
        {"properties": {"order": {"window": window}}},
        {"properties": {"windows": [window]}},
        {"time": {"interval": [A, B]}},
    ):
        assert hours(save({"type": "Feature", "geometry": point} | members)) == [(36, 48)]
    assert hours(save([{"geometry": point, "datetime": f"{A}/.."}])) == [(36, math.inf)]
    stamps = {name: [pd.Timestamp(t).tz_convert("Asia/Tokyo")] for name, t in window.items()}
    assert hours(pd.DataFrame({"lat": [1], "lon": [2]} | stamps)) == [(36, 48)]


def test_a_placemark_takes_its_folders_time_span_unless_it_has_one(save):
    point = "<Point><coordinates>1,2</coordinates></Point>"
    on_placemark, folders = (f"<TimeSpan><{tag}>{B}</{tag}></TimeSpan>" for tag in ("begin", "end"))
    assert hours(save(kml(point, on_placemark + point, more=folders))) == [(0, 48), (48, math.inf)]


@pytest.mark.parametrize(
    ("labels", "row", "unread"),
    [
        ("created", A, "created"),
        ("start_time", A, "start_time"),
        ("x7", "01/02/2026", "x7"),
        ("deadline|ordered", f"{B}|{A}", "ordered"),
        ("release|duration_h", f"{A}|12", "duration_h"),
        ("release|length", f"{A}|PT12H", "length"),
        ("start_hour|end_hour", "9|17", "end_hour"),
        ("start|end", "09:00|17:00", "start"),
        ("note", f"before {B}", "note"),
        ("slots", json.dumps([{"a": A}, {"a": B}]), "slots"),
        ("release|deadline|order_start|order_end", f"{A}|{B}|{A}|{B}", "order_end"),
        ("seen|tz", "2026-04-29 09:00|+09:00", "tz"),
    ],
)
def test_an_unread_time_is_named_to_those_who_use_windows(book, labels, row, unread):
    path = book(labels, row)
    started(targets=path)  # in silence
    with pytest.warns(InputWarning, match=f"'{unread}'.*unread.*target_columns.*unused") as told:
        hours(path)
    cure = json.loads(str(told[0].message).rpartition("=")[2][:-1].replace("'", '"'))
    if windows := load_targets(path, columns=cure).windows:
        windows.after(START)
    with warnings.catch_warnings(record=True, action="always") as told:
        started(IMAGING, targets=path, horizon=5).reset()
    assert sum("unread" in str(one.message) for one in told) == 1


@pytest.mark.parametrize(
    ("labels", "row", "message"),
    [
        ("deadline|contract_start", f"{B}|{A}", "'contract_start' may be the release.*None"),
        ("release|stop_day", f"{A}|3", "'stop_day' may be the deadline"),
        ("a_start|a_end|b_start|b_end", f"{A}|{B}|{A}|{B}", "could each be the release"),
        ("start_cet|end_cet", "2026-04-29 00:00|2026-04-29 09:00", "zone that is not known"),
        ("deadline|tz", "2026-04-29 00:00|IST", "'IST' is not understood as a time zone"),
        ("deadline|tz", "2026-04-29 00:00|-480", "'-480' is not understood as a time zone"),
        ("deadline|tz", "2026-10-25 02:30|Europe/Oslo", "clocks change"),
        ("deadline|tz|utc_offset", f"{B}|UTC|+01:00", "could each be the time zone"),
        ("start|end", "01/05/2026|02/05/2026", "no day or month is guessed"),
        ("deadline", "12:00", "not understood as a time"),
    ],
)
def test_what_is_in_doubt_is_an_error(book, labels, row, message):
    with pytest.raises(InputError, match=message):
        hours(book(labels, row))


def test_the_user_has_the_last_word(book):
    path = book("release|due_date|due_time|x|y2", f"{A}|2026-04-29|12:00|2026-04-30|06:00")
    assert hours(path, release=None, deadline="due_date", unused=["x", "y2"]) == [(0, 48)]
    assert hours(path, deadline=["x", "y2"], unused=[4, 5]) == [(36, 66)]
    assert load_targets(path, columns={"name": None}).names == ("Target 1",)
    zoned = book("deadline|tz", "2026-04-29 12:00|Asia/Tokyo")
    assert (hours(zoned), hours(zoned, zone=None)) == ([(0, 39)], [(0, 48)])


def formatted(kind, rows):
    """A workbook of (value, number format) cells under a header."""
    if kind == "xls":
        sheet = (workbook := xlwt.Workbook()).add_sheet("A")
        for i, row in enumerate(rows):
            for k, (value, form) in enumerate(row):
                sheet.write(i, k, value, xlwt.easyxf(num_format_str=form))
        return saved(workbook)
    workbook = openpyxl.Workbook()
    for i, row in enumerate(rows, 1):
        for k, (value, form) in enumerate(row, 1):
            workbook.active.cell(i, k, value).number_format = form
    return saved(workbook)


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_cell_means_what_it_shows(save, kind):
    midnight, noon = datetime(2026, 4, 29), datetime(2026, 4, 29, 12)
    rows = [
        [(label, "General") for label in ("lat", "lon", "deadline")],
        [(-1.5, '0.0"°N";0.0"°S"'), (2.5, "0.0\\W"), (midnight, "d mmm yyyy")],
        [(1.5, "-0.0"), (2.5, "0.00E+00"), (midnight, "m/d/yy h:mm")],
        [(1.5, '"S "0.0'), (-2.5, "[Red]0.0"), (noon, "yyyy-mm-dd")],
        [(1.5, "General"), (2.5, "General"), (noon, 'yyyy-mm-dd hh:mm "JST"')],
    ]
    path = save(formatted(kind, rows))
    assert load_targets(path).latitude_deg.tolist() == [-1.5, -1.5, -1.5, 1.5]
    assert load_targets(path).longitude_deg.tolist() == [-2.5, 2.5, -2.5, 2.5]
    assert [deadline for _, deadline in hours(path)] == [60, 36, 60, 39]


def test_a_day_beside_a_time_stamp_in_an_ods_file(save):
    rows = [["lat", "lon", "deadline"], [1, 2, date(2026, 4, 29)], [1, 2, datetime(2026, 4, 29)]]
    assert hours(save(ods(A=rows))) == [(0, 60), (0, 36)]


@needs_data
@pytest.mark.filterwarnings("ignore:.*without coordinates")
def test_real_files_with_no_times_have_no_windows():
    timed = {path.name for path in (DATA / "targets").iterdir() if load_targets(path).windows}
    assert timed == {"firms_modis_24h.csv", "usgs_earthquakes_1day.geojson"}
