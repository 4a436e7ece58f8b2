"""A pass table's summary for each target, and its files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.writing import atomic_write, check_writable, write_columns, write_rows
from satenv import InputError
from satenv.inputs import FilePath
from satenv.scenario import PassSearch

PassTable = Mapping[str, NDArray[Any]]
_BLOCK_ROWS = 20_000


def pass_files(path: FilePath) -> list[Path]:
    """The files of the table and of its summary, checked to be writable."""
    path = Path(path)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: a pass table's name must end in .csv.")
    files = [path, path.with_stem(f"{path.stem}-targets")]
    for file in files:
        check_writable(file)
    return files


def target_summary(search: PassSearch, table: PassTable) -> list[dict[str, Any]]:
    """Each target's passes, and its longest time out of view, the period's two ends included."""
    targets, origin = search.targets, np.datetime64(search.start.replace(tzinfo=None), "us")
    counts = np.bincount(table["target_index"], minlength=len(targets))
    by_target = np.argsort(table["target_index"], kind="stable")  # and so still in order of time
    summary = []
    for i, rows in enumerate(np.split(by_target, np.cumsum(counts)[:-1])):
        start_s, end_s = (
            (table[name][rows] - origin) / np.timedelta64(1, "s") for name in ("start", "end")
        )
        seen_until = np.maximum.accumulate(np.append(0.0, end_s))
        gaps = np.append(start_s, search.span_s) - seen_until
        summary.append(
            {
                "target": targets.names[i],
                "target_index": i,
                "latitude_deg": float(targets.latitude_deg[i]),
                "longitude_deg": float(targets.longitude_deg[i]),
                "passes": len(rows),
                "longest_gap_s": round(max(0.0, float(gaps.max())), 1),
            }
        )
    return summary


def save_passes(
    files: Sequence[Path],
    table: PassTable,
    summary: Sequence[Mapping[str, Any]],
    advance: Callable[[int], None],
) -> None:
    """`advance` is told each time how many more rows are written."""

    def blocks() -> Iterator[list[NDArray[Any]]]:
        for first in range(0, len(table["start"]), _BLOCK_ROWS):
            block = [_readable(column[first : first + _BLOCK_ROWS]) for column in table.values()]
            yield block
            advance(len(block[0]))

    with atomic_write(files[0]) as passes, atomic_write(files[1]) as targets:
        write_columns(passes, list(table), blocks())
        passes.flush()  # so that neither file is replaced until both are written
        write_rows(targets, summary)


def _readable(column: NDArray[Any]) -> NDArray[Any]:
    """Times in ISO form to a tenth of a second, and angles to a hundredth of a degree."""
    if column.dtype.kind == "M":
        text = np.datetime_as_string(column + np.timedelta64(50, "ms"), "ms")
        return np.char.add(text.astype(f"U{len('2026-04-27T12:00:00.0')}"), "Z")
    if column.dtype.kind == "f":
        return column.astype(float).round(2) + 0.0  # the sum turns -0.0 into 0.0
    return column
