"""Clock times in bare digits, with and without their leading zeros."""

from datetime import UTC, datetime

import pytest
from inputs.other_formats import ods, xls, xlsx

from satenv import InputError, load_targets

MIDNIGHT = datetime(2026, 7, 9, tzinfo=UTC)
LAYOUTS = {"release": "2026-07-09 {}", "release date,release time": "2026-07-09,{}"}


def releases(path):
    """As hours, minutes and seconds of the day, in UTC."""
    seconds = load_targets(path).windows.after(MIDNIGHT)[0]
    return [datetime.fromtimestamp(second, UTC).strftime("%H:%M:%S") for second in seconds]


def table(labels, clocks, row=None):
    rows = [f"1,2,{(row or LAYOUTS[labels]).format(clock)}" for clock in clocks]
    return "\n".join([f"lat,lon,{labels}", *rows])


@pytest.mark.parametrize("labels", LAYOUTS)
@pytest.mark.parametrize(
    ("clocks", "expected"),
    [
        (["130", "930", "0130", "240"], ["01:30:00", "09:30:00", "01:30:00", "02:40:00"]),
        (["1745", "45", "5", "0"], ["17:45:00", "00:45:00", "00:05:00", "00:00:00"]),
        (["174510", "13005"], ["17:45:10", "01:30:05"]),
        (["17:45", "110"], ["17:45:00", "01:10:00"]),
    ],
)
def test_dropped_zeros_are_put_back(save, labels, clocks, expected):
    assert releases(save(table(labels, clocks))) == expected


def test_every_minute_of_a_day_as_a_number(save):
    minutes = [(hour, minute) for hour in range(24) for minute in range(60)]
    path = save(table("release date,release time", [100.0 * h + m for h, m in minutes]))
    assert releases(path) == [f"{hour:02}:{minute:02}:00" for hour, minute in minutes]


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_numbers_in_a_workbook(save, book):
    rows = [[1, 2, "2026-07-09", clock] for clock in (1745, 130, 45)]
    path = save(book(Orders=[["lat", "lon", "release date", "release time"], *rows]))
    assert releases(path) == ["17:45:00", "01:30:00", "00:45:00"]


def test_a_label_may_give_the_form(save):
    path = save(table("release date,release time (HHMM)", [15], "2026-07-09,{}"))
    assert releases(path) == ["00:15:00"]


def test_a_zone_may_follow_and_an_hour_may_stand_alone(save):
    assert releases(save(table("release", ["930Z", "930 +02:00"]))) == ["09:30:00", "07:30:00"]
    assert releases(save(table("release", ["15", "1745"], "2026-07-09T{}"))) == [
        "15:00:00",
        "17:45:00",
    ]


@pytest.mark.parametrize(
    ("clocks", "cause"),
    [
        (["15", "1745"], "15 may be 00:15:00 or 15:00:00"),
        (["45"], "45 is no clock time"),
        (["170"], "170 is no clock time"),
        (["14 10"], "'10' after its clock time"),
        (["14:305"], "'5' after its clock time"),
        (["09:00 10:00"], "'10:00' after its clock time"),
        (["900-1000"], "not understood as a time"),
    ],
)
def test_doubtful_digits_are_refused(save, clocks, cause):
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        releases(save(table("release", clocks)))
