"""What all of planning's files share: the forms of a time, and the writer of paired tables."""

from datetime import UTC, datetime

import numpy as np
import pytest

from baselines.planning.report.tables import paired_files, write_paired_tables
from satenv.inputs import time_text, time_texts


@pytest.mark.parametrize(
    ("precision", "whole", "fractional"),
    [
        ("second", "12:00:00Z", "12:00:59Z"),
        ("tenth", "12:00:00.0Z", "12:01:00.0Z"),
        ("microsecond", "12:00:00Z", "12:00:59.960000Z"),
        ("shortest", "12:00:00Z", "12:00:59.96Z"),
    ],
)
def test_each_precision_of_a_time(precision, whole, fractional):
    noon = datetime(2026, 4, 27, 12, tzinfo=UTC)
    later = noon.replace(second=59, microsecond=960_000)
    assert time_text(noon, precision) == f"2026-04-27T{whole}"
    assert time_text(later, precision) == f"2026-04-27T{fractional}"


def test_a_column_of_times_is_written_as_each_would_be():
    microseconds = np.array([0, 49_999, 50_000, 149_999, 949_999, 950_000], "timedelta64[us]")
    moments = np.datetime64("2026-12-31T23:59:59") + microseconds
    assert time_texts(moments).tolist() == [time_text(x, "tenth") for x in moments.tolist()]


def test_neither_of_two_tables_is_replaced_unless_both_are_written(tmp_path):
    files = paired_files(tmp_path / "plan.csv")
    with write_paired_tables(files, [{"target": "A", "missed": ["x", "y"]}]) as stream:
        stream.write("old")
    with pytest.raises(TypeError), write_paired_tables(files, [{"missed": [None]}]) as stream:
        stream.write("new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "plan.csv": b"old",
        "plan-targets.csv": b"target,missed\r\nA,x; y\r\n",
    }
