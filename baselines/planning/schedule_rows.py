"""Anyone's schedule, from a file, a DataFrame or a list of dicts."""

import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from unicodedata import normalize

from baselines.documents import read_document
from baselines.planning.formats import Row
from satenv import InputError
from satenv.inputs import find_table, parse_json, read_table

_PLAN_FORMATS = ("satenv-plan", "satenv-agile-plan")


def read_schedule(source: Any, needed: Sequence[str]) -> list[Row]:
    """The rows, with their labels in lower case. Each has a cell under every `needed` one."""
    if isinstance(source, str | os.PathLike):
        name = str(source)
        rows = _from_file(source, needed)
    else:
        name = "schedule"
        rows = getattr(source, "schedule", source)
        if hasattr(rows, "to_dict"):  # a DataFrame, whose blanks become None
            rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{name}: give a table, or a list of objects, with {', '.join(needed)}.")
    rows = [{str(label).strip().lower(): cell for label, cell in row.items()} for row in rows]
    for number, row in enumerate(rows, 1):
        for label in needed:
            if row.get(label) in (None, ""):
                raise InputError(
                    f"{name}, row {number}: it has no {label}. Give {', '.join(needed)}."
                )
    return rows


def _from_file(path: Any, needed: Sequence[str]) -> Any:
    def is_header(cells: list[str]) -> bool:
        labels = [cell.strip().lower() for cell in cells]
        return all(labels.count(label) == 1 for label in needed)

    text, name = read_table(path, None, is_header)
    if text.lstrip().startswith(("{", "[")):
        return _from_json(path, text)
    table = find_table(text, name, is_header)
    if table is None:
        raise InputError(
            f"{name}: no header has {', '.join(needed)}, each once. Add such a header."
        )
    return [dict(zip(table.header, row.cells, strict=False)) for row in table.rows()]


def _from_json(path: Any, text: str) -> Any:
    """A row on each line, a list of rows, or an object with a `schedule`, as a saved plan is."""
    documents = list(parse_json(text, str(path)))
    if len(documents) > 1:
        return documents
    (document,) = documents
    if not isinstance(document, dict):
        return document
    kind = str(document.get("format"))
    if kind in _PLAN_FORMATS:
        return read_document(path, kind.removeprefix("satenv-"), "schedule")["schedule"]
    return document.get("schedule")


def seconds_of(row: Row, label: str, number: int, start: datetime) -> float:
    """The time under a label, in seconds from `start`. A time with no zone is in UTC."""
    cell = row[label]
    try:
        moment = cell if isinstance(cell, datetime) else datetime.fromisoformat(cell)
    except (TypeError, ValueError):
        raise InputError(
            f"schedule, row {number}: {label} is {cell!r:.40}. Give a time such as "
            "2026-04-27T12:00:05Z."
        ) from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - start).total_seconds()


class NameIndex:
    """Finds things by name, with or without the apostrophe that CSV may put before one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._indices: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            self._indices.setdefault(normalize("NFC", name.strip()), []).append(index)

    def __getitem__(self, cell: object) -> list[int]:
        name = normalize("NFC", str(cell).strip())
        if name in self._indices:
            return self._indices[name]
        return self._indices.get(name.removeprefix("'"), [])


def whole_number_text(cell: object) -> str:
    """Without the ".0" that a DataFrame gives to the whole numbers of a column with blanks."""
    return str(cell).removesuffix(".0")


def satellite_of(
    row: Row, number: int, names: NameIndex, catalog_numbers: Sequence[int]
) -> int | None:
    """The satellite with the row's name, and with its catalogue number if it has one."""
    matches = names[row["satellite"]]
    catalog_number = whole_number_text(row.get("catalog_number") or "")
    if catalog_number:
        matches = [j for j in matches if str(catalog_numbers[j]) == catalog_number]
    if len(matches) > 1:
        raise InputError(
            f"schedule, row {number}: {len(matches)} satellites are called {row['satellite']!r}. "
            "Add the column catalog_number."
        )
    return matches[0] if matches else None
