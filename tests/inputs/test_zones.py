"""Every name of the IANA database, wherever a file may give a zone."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo, available_timezones

import pytest

from satenv import InputError, load_targets

NOON = datetime(2026, 7, 9, 12, tzinfo=UTC)
AMBIGUOUS = ["CET", "EET", "MET", "WET", "EST", "MST", "Factory", "localtime"]
NAMES = sorted(available_timezones() - set(AMBIGUOUS))
HOURS_EAST = {  # in July
    "Arctic/Longyearbyen": 2,
    "Etc/GMT+3": -3,
    "America/Port-au-Prince": -4,
    "America/Argentina/Buenos_Aires": -3,
    "Canada/Newfoundland": -2.5,
    "EST5EDT": -4,
    "Japan": 9,
    "NZ-CHAT": 12.75,
}


def releases_h(path):
    return (load_targets(path).windows.after(NOON)[0] / 3600).tolist()


@pytest.mark.parametrize(
    ("labels", "cells"),
    [
        ("release,tz", "2026-07-09 12:00,{}"),
        ("release,zone", "2026-07-09 12:00,{}"),
        ("release", "2026-07-09 12:00 {}"),
        ("release", "2026-07-09T12:00:00[{}]"),
        ("release", "2026-07-09 12 pm ({})"),
        ("release date,release time", "2026-07-09,12:00 {}"),
        ("window", "2026-07-09 12:00 {0}/2026-07-10 12:00 {0}"),
    ],
)
def test_every_name_is_read_in_a_cell(save, labels, cells):
    rows = [f"1,2,{cells.format(name)}" for name in NAMES]
    local = [NOON.replace(tzinfo=ZoneInfo(name)) for name in NAMES]
    expected = [(moment - NOON).total_seconds() / 3600 for moment in local]
    assert releases_h(save("\n".join([f"lat,lon,{labels}", *rows]))) == expected


@pytest.mark.parametrize("name", HOURS_EAST)
@pytest.mark.parametrize(
    "table",
    [
        "lat,lon,release ({0})\n1,2,2026-07-09 12:00",
        "lat,lon,start {0},end {0}\n1,2,2026-07-09 12:00,2026-07-11",
        "lat,lon,release\n,,{0}\n1,2,2026-07-09 12:00",
        "lat,lon,release,zone\n1,2,2026-07-09 12:00,{0}",
    ],
)
def test_a_name_is_read_in_a_label_a_row_of_units_or_a_column(save, table, name):
    assert releases_h(save(table.format(name))) == [-HOURS_EAST[name]]


def test_a_name_may_be_in_any_case_and_have_spaces(save):
    assert releases_h(save("lat,lon,release,tz\n1,2,2026-07-09 12:00,america/new york")) == [4]


@pytest.mark.parametrize("country", ["Japan", "Chile/Argentina"])
def test_a_column_of_countries_is_no_zone(save, country):
    assert releases_h(save(f"lat,lon,release,country\n1,2,2026-07-09 12:00,{country}")) == [0]


@pytest.mark.parametrize("name", [*AMBIGUOUS, "Arctic/Nowhere"])
def test_an_ambiguous_or_unknown_name_is_refused(save, name):
    with pytest.raises(InputError, match=r"line 2.*not understood as a time zone"):
        releases_h(save(f"lat,lon,release,tz\n1,2,2026-07-09 12:00,{name}"))
