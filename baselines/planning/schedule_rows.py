"""Anyone's schedule, from a file, a DataFrame or a list of dicts."""

import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from unicodedata import normalize

from baselines.documents import read_document
from satenv import InputError
from satenv.inputs import find_table, parse_json, read_table

Row = dict[str, Any]


def read_schedule(source: Any, needed: Sequence[str]) -> list[Row]:
    """The rows, with their labels in lower case. Each has a cell under every `needed` one."""
    name, rows = "schedule", getattr(source, "schedule", source)
    if isinstance(source, str | os.PathLike):
        name, rows = str(source), _from_file(source, needed)
    elif hasattr(rows, "to_dict"):
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{name}: give a table, or a list of objects, with {', '.join(needed)}.")
    rows = [{str(label).strip().lower(): cell for label, cell in row.items()} for row in rows]
    for number, row in enumerate(rows, 1):
        if missing := [label for label in needed if row.get(label) in (None, "")]:
            raise InputError(
                f"{name}, row {number}: it has no {missing[0]}. Give {', '.join(needed)}."
            )
    return rows


def _from_file(path: Any, needed: Sequence[str]) -> Any:
    def is_header(cells: list[str]) -> bool:
        return all([cell.strip().lower() for cell in cells].count(label) == 1 for label in needed)

    text, name = read_table(path, None, is_header)
    if text.lstrip()[:1] in ("{", "["):
        document, *others = parse_json(text, str(path))
        if others or not isinstance(document, dict):
            return [document, *others] if others else document
        if (kind := str(document.get("format"))) in ("satenv-plan", "satenv-agile-plan"):
            return read_document(path, kind.removeprefix("satenv-"), "schedule")["schedule"]
        return document.get("schedule")
    if (table := find_table(text, name, is_header)) is None:
        raise InputError(
            f"{name}: no header has {', '.join(needed)}, each once. Add such a header."
        )
    return [dict(zip(table.header, row.cells, strict=False)) for row in table.rows()]


def seconds_of(row: Row, label: str, number: int, start: datetime) -> float:
    """From `start`. A time with no zone is in UTC."""
    try:
        cell = row[label]
        moment = cell if isinstance(cell, datetime) else datetime.fromisoformat(cell)
    except (TypeError, ValueError):
        raise InputError(
            f"schedule, row {number}: {label} is {row[label]!r:.40}. Give a time such as "
            "2026-04-27T12:00:05Z."
        ) from None
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - start).total_seconds()


class Names:
    """Finds things by name, with or without the apostrophe that CSV may put before one."""

    def __init__(self, names: Sequence[str]) -> None:
        self._indices: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            self._indices.setdefault(normalize("NFC", name.strip()), []).append(index)

    def __getitem__(self, cell: Any) -> list[int]:
        name = normalize("NFC", str(cell).strip())
        return self._indices.get(name) or self._indices.get(name.removeprefix("'"), [])


def satellite_of(row: Row, number: int, names: Names, catalog_numbers: Sequence[Any]) -> int | None:
    found, given = names[row["satellite"]], str(row.get("catalog_number") or "").removesuffix(".0")
    found = [j for j in found if given in ("", str(catalog_numbers[j]))]
    if len(found) > 1:
        raise InputError(
            f"schedule, row {number}: {len(found)} satellites are called {row['satellite']!r}. "
            "Add the column catalog_number."
        )
    return found[0] if found else None
