"""A pass table's summary for each target, and its files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.planning.formats import Row
from baselines.planning.report.tables import paired_files, write_paired_tables
from baselines.writing import write_columns
from satenv import InputError
from satenv.inputs import FilePath, time_texts
from satenv.jit import F1
from satenv.scenario import PassSearch

PassTable = Mapping[str, NDArray[Any]]
_BLOCK_ROWS = 20_000


def pass_files(path: FilePath) -> list[Path]:
    """The files of the table and of its summary, checked to be writable."""
    path = Path(path)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a pass table's name must end in .csv.")
    return paired_files(path)


def target_summary(search: PassSearch, table: PassTable) -> list[Row]:
    """Each target's passes, and its longest time out of view, the period's two ends included."""
    targets = search.targets
    period_start = np.datetime64(search.start.replace(tzinfo=None), "us")
    second = np.timedelta64(1, "s")
    counts = np.bincount(table["target_index"], minlength=len(targets))
    by_target = np.argsort(table["target_index"], kind="stable")  # and so still in order of time
    summary = []
    for target, rows in enumerate(np.split(by_target, np.cumsum(counts)[:-1])):
        start_s = (table["start"][rows] - period_start) / second
        end_s = (table["end"][rows] - period_start) / second
        summary.append(
            {
                "target": targets.names[target],
                "target_index": target,
                "latitude_deg": float(targets.latitude_deg[target]),
                "longitude_deg": float(targets.longitude_deg[target]),
                "passes": len(rows),
                "longest_gap_s": round(_longest_gap_s(start_s, end_s, search.span_s), 1),
            }
        )
    return summary


def _longest_gap_s(start_s: F1, end_s: F1, span_s: float) -> float:
    """Between passes that are in order of their starts, and may overlap."""
    in_view_until_s = np.maximum.accumulate(np.append(0.0, end_s))
    gaps_s = np.append(start_s, span_s) - in_view_until_s
    return max(0.0, float(gaps_s.max()))


def save_passes(
    files: Sequence[Path],
    table: PassTable,
    summary: Sequence[Row],
    advance: Callable[[int], None],
) -> None:
    """`advance` is told each time how many more rows are written."""

    def blocks() -> Iterator[list[NDArray[Any]]]:
        for first in range(0, len(table["start"]), _BLOCK_ROWS):
            block = [_readable(column[first : first + _BLOCK_ROWS]) for column in table.values()]
            yield block
            advance(len(block[0]))

    with write_paired_tables(files, summary) as stream:
        write_columns(stream, list(table), blocks())


def _readable(column: NDArray[Any]) -> NDArray[Any]:
    """Times in ISO form to a tenth of a second, and angles to a hundredth of a degree."""
    if np.issubdtype(column.dtype, np.datetime64):
        return time_texts(column)
    if np.issubdtype(column.dtype, np.floating):
        return column.astype(float).round(2) + 0.0  # the sum turns -0.0 into 0.0
    return column
