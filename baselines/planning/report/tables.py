"""Paired tables: a long one in `NAME.csv`, and its summary of the targets in `NAME-targets.csv`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from baselines.documents import write_document
from baselines.planning.formats import Row
from baselines.writing import atomic_write, check_writable, write_rows
from satenv import InputError
from satenv.inputs import FilePath


def paired_files(path: Path) -> list[Path]:
    """The files of a table and of its summary, checked to be writable."""
    files = [path, path.with_stem(f"{path.stem}-targets")]
    for file in files:
        check_writable(file)
    return files


@contextmanager
def write_paired_tables(files: Sequence[Path], summary: Sequence[Row]) -> Iterator[IO[str]]:
    """Open the first file for the block to write its table, and then write the summary.

    Neither file is replaced until both are written.
    """
    table_file, summary_file = files
    with atomic_write(table_file) as table_stream:
        yield table_stream
        table_stream.flush()
        with atomic_write(summary_file) as summary_stream:
            write_rows(summary_stream, with_lists_joined(summary), ["target"])


def plan_files(path: FilePath) -> list[Path]:
    """The files of a plan, checked to be writable: one of JSON, or two of CSV."""
    path = Path(path)
    if path.suffix.lower() == ".csv":
        return paired_files(path)
    if path.suffix.lower() != ".json":
        raise InputError(f"{path}: a plan's name must end in .csv or .json.")
    check_writable(path)
    return [path]


def write_plan(
    files: Sequence[Path],
    *,
    document_kind: str,
    header: Mapping[str, Any],
    schedule_columns: Sequence[str],
    schedule: Sequence[Row],
    summary: Sequence[Row],
) -> None:
    """Write to the `plan_files`. Only JSON has the kind and the header."""
    if files[0].suffix.lower() == ".json":
        content = {**header, "schedule": schedule, "targets": summary}
        write_document(files[0], document_kind, content)
    else:
        with write_paired_tables(files, summary) as stream:
            write_rows(stream, with_lists_joined(schedule), schedule_columns)


def with_lists_joined(rows: Sequence[Row]) -> list[Row]:
    """For formats whose cells cannot hold a list."""

    def joined(cell: object) -> object:
        return "; ".join(cell) if isinstance(cell, list) else cell

    return [{column: joined(cell) for column, cell in row.items()} for row in rows]
