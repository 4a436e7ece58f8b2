"""A header in two rows, in text and in workbooks."""

import math
from datetime import UTC, datetime

import pytest
from inputs.other_formats import ods, xls, xlsx
from inputs.samples import SATELLITES

from satenv import InputError, InputWarning, load_constellation, load_targets
from satenv.inputs.costs import load_costs
from satenv.inputs.ground.stations import load_stations

MIDNIGHT = datetime(2026, 7, 9, tzinfo=UTC)
PLACE, TEN, NOON = "Quay,41.5,-8.5", "2026-07-09 10:00", "2026-07-09 12:00"
DUE, WINDOW = f"{PLACE},{NOON}", f"{PLACE},{TEN},{NOON}"
TABLES = {  # the upper row, the lower row, a record, and its window in hours
    "a label in the upper row only": ("Name,Position,,Deadline", ",Lat,Lon,", DUE, (0, 12)),
    "a label in the lower row only": ("Name,Lat,Lon,", ",,,Deadline", DUE, (0, 12)),
    "a repeated group": ("Name,Position,Position,Due", ",Lat,Lon,", DUE, (0, 12)),
    "a short lower row": ("Name,Position,,Due", ",Lat,Lon", DUE, (0, 12)),
    "a label on two lines": ("Site,Position,,Due", "name,Lat,Lon,date", DUE, (0, 12)),
    "a zone below": ("Name,Position,,Due", ",Lat,Lon,(UTC+2)", DUE, (0, 10)),
    "a zone above": ("Name,Position,,Window (JST),", ",Lat,Lon,From,To", WINDOW, (1, 3)),
    "ends under a full header": ("Name,Lat,Lon,Window,", ",,,Start,End", WINDOW, (10, 12)),
    "ends beside units": (
        "Name,Lat,Lon,Window,",
        ",deg,°W,Start,End",
        WINDOW.replace("-8", "8"),
        (10, 12),
    ),
    "dates and times": (
        "Name,Position,,Release,,Deadline,",
        ",Lat,Lon,Date,Time,Date,Time",
        WINDOW.replace(" ", ","),
        (10, 12),
    ),
    "one date and time": (
        "Name,Position,,Due,",
        ",Lat,Lon,Date,Time",
        DUE.replace(" ", ","),
        (0, 12),
    ),
    "a group that ends early": (",Position,,", "Name,Lat,Lon,Release", DUE, (12, math.inf)),
    "degrees and minutes": (
        "Name,Latitude,,Longitude,,Due",
        ",Deg,Min,Deg,Min,",
        f"Quay,41,30,-8,30,{NOON}",
        (0, 12),
    ),
    "a pair": ("Name,Position,Due", ',"lat, lon",', f'Quay,"41.5, -8.5",{NOON}', (0, 12)),
}


def check(path, window_h):
    targets = load_targets(path)
    assert targets.names == ("Quay",)
    assert (targets.latitude_deg[0], targets.longitude_deg[0]) == (41.5, -8.5)
    assert tuple(seconds[0] / 3600 for seconds in targets.windows.after(MIDNIGHT)) == window_h


@pytest.mark.parametrize("title", ["", "Orders for July\n"])
@pytest.mark.parametrize("name", TABLES)
def test_both_rows_label_the_columns(save, name, title):
    *rows, window_h = TABLES[name]
    check(save(title + "\n".join(rows)), window_h)


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_in_a_workbook_with_a_row_of_units(save, book):
    rows = ["Name,Position,,Due", ",Lat,Lon,", ",deg,deg,JST", DUE]
    check(save(book(Orders=[row.split(",") for row in rows])), (0, 3))


@pytest.mark.parametrize(
    ("merged", "upper", "lower"),
    [
        (["A1:A2", "B1:C1", "D1:E1"], "Name,Position,,Due,", ",Lat,Lon,Date,Time"),
        (["A1:A2", "B1:B2", "C1:C2", "D1:E1"], "Name,Lat,Lon,Due,", ",,,Date,Time"),
        (["A1:A2", "D1:D2", "E1:E2"], "Name,Lat,Lon,Due date,Due time", ",deg,deg,,"),
    ],
)
def test_merged_cells(save, merged, upper, lower):
    rows = [upper, lower, DUE.replace(" ", ",")]
    check(save(xlsx(merged, Orders=[row.split(",") for row in rows])), (0, 12))


def test_both_rows_may_repeat_on_each_page(save):
    page = f"Name,Position,,Value\n,Lat,Lon,\n{PLACE},3\n"
    assert load_targets(save(page * 2), weight="Value").weights.tolist() == [3, 3]


def test_a_lower_label_names_its_column(save):
    path = save(f",Position,,Order\nName,Lat,Lon,Value\n{PLACE},3")
    assert load_targets(path, columns={"latitude": "Lat"}, weight="Value").weights.tolist() == [3]


def test_the_unit_of_a_group_is_checked(save):
    with pytest.raises(InputError, match="radians"):
        load_targets(save("Name,Position (rad),\n,Lat,Lon\nQuay,0.7,0.1"))


@pytest.mark.parametrize(
    "above", ["Due in July,,,", "Note:,,,JST", "Issued,2026-07-01,,JST", ",,,JST\n"]
)
def test_a_title_or_a_note_labels_no_column(save, above):
    check(save(f"{above}\nName,Lat,Lon,Release\n{DUE}"), (12, math.inf))


@pytest.mark.parametrize(
    "table",
    [f"Name,Lat,Lon,Notes,\nPier,,,ask,again\n{PLACE},,", "Name,WKT\nPier,\nQuay,POINT (1 2)"],
)
def test_a_record_without_coordinates_is_no_header(save, table):
    with pytest.warns(InputWarning, match="left out 1 row"):
        assert load_targets(save(table)).names == ("Quay",)


def test_a_record_under_a_blank_label_is_no_header(save):
    path = save("Name,,WKT\nQuay,old,POINT (1 2)\nPier,new,POINT (3 4)")
    assert load_targets(path).names == ("Quay", "Pier")


def test_stations_and_costs(save):
    stations = save(f"Name,Position,,Minimum\n,Lat,Lon,elevation\n{PLACE},7")
    assert load_stations(stations, None, None, timed=True).masks_deg.tolist() == [7]
    fleet = load_constellation(save(SATELLITES))
    costs = "Satellite,,Cost\nName,Owner,\n" + "".join(f"{name},us,4\n" for name in fleet.names)
    assert load_costs(save(costs), fleet).tolist() == [4] * 3
