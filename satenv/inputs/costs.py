"""A cost for each satellite, from a table keyed by name or catalogue number."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.geometry.constellation import Constellation
from satenv.inputs.files.numbers import is_missing, parse_whole
from satenv.inputs.files.tables import (
    Row,
    Table,
    checked_columns,
    find_column,
    find_table,
    key,
    likely_header,
    named_column,
    words,
)
from satenv.inputs.files.text import FilePath, clean_name, counted, listed, quoted, read_text
from satenv.inputs.orbits.records import from_alpha5

_OPTION = "cost_columns (columns= in load_costs)"
_COST_WORDS = {"cost", "costs", "price", "kosten", "preis", "cout", "prix", "costo", "coste"}
_LABELS = {  # the most telling first
    "name": "objectname satellitename satname name satellite sat spacecraft object",
    "number": "noradcatid noradid norad noradnumber noradno noradcatalognumber catalognumber "
    "cataloguenumber catalogid catnr catno satnum satno satcat satellitenumber",
    "serial": "satelliteid satid number id no",  # catalogue numbers, or just a count of the rows
}
_LEFT_OUT = -1


def load_costs(
    path: FilePath,
    constellation: Constellation,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> NDArray[np.float64]:
    """One positive cost for each satellite, in the constellation's order.

    `columns` gives the labels of the "name", "number" and "cost" columns where they are not the
    usual ones. Every satellite needs a row and every row a satellite, though that may be one
    that the constellation left out.
    """
    chosen = checked_columns(columns, ("cost", "name", "number"), _OPTION)
    table = _find_costs(read_text(path, encoding), str(path), chosen)
    where = f"{path}, line {table.header_line}"
    found = _columns(table.header, chosen)
    found |= {role: [named_column(table.header, label, where)] for role, label in chosen.items()}
    if len(found["cost"]) > 1:
        labels = listed([quoted(table.header[i]) for i in found["cost"]])
        raise InputError(f"{where}: {labels} could each be the cost. Pick one with {_OPTION}.")
    rows, satellites = _match(table, found, constellation)
    costs = np.full(len(constellation), np.nan)
    amounts = table.amounts(rows, found["cost"][0])
    for row, satellite, cost in zip(rows, satellites, amounts, strict=True):
        about = f"{path}, line {row.line}: the cost of {constellation.names[satellite]!r} is"
        if cost < 0:
            raise InputError(f"{about} {cost:g}. Give a cost that is not negative.")
        if costs[satellite] != cost and not np.isnan(costs[satellite]):
            first = rows[satellites.index(satellite)].line
            raise InputError(
                f"{about} {cost:g}, but {costs[satellite]:g} in line {first}. Keep one."
            )
        costs[satellite] = cost
    return costs


def _find_costs(text: str, source: str, chosen: Mapping[str, str]) -> Table:
    def is_header(cells: list[str]) -> bool:
        found = _columns(cells, chosen)
        return bool(found["cost"] and (found["name"] or found["number"] or found["serial"]))

    if table := find_table(text, source, is_header):
        return table
    line, header = likely_header(text)
    for label in chosen.values():
        named_column(header, label, f"{source}, line {line}")
    raise InputError(
        f"{source}, line {line}: no header with a cost and a satellite's name or number. The row "
        f"reads {listed([quoted(cell) for cell in header], 12)}. Add a header such as 'name,cost', "
        f"or name the columns with {_OPTION}."
    )


def _columns(header: Sequence[str], chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The candidates for each role. A key column that the user names is the only key."""
    keys = [key(label) for label in header]
    found: dict[str, list[int]] = {role: [] for role in _LABELS}
    if not chosen.keys() & {"name", "number"}:
        for role, labels in _LABELS.items():
            found[role] = [keys.index(label) for label in labels.split() if label in keys]
    found["cost"] = [i for i, label in enumerate(keys) if label in _COST_WORDS] or [
        i for i, label in enumerate(header) if _COST_WORDS.intersection(words(label))
    ]
    return found | {role: find_column(header, label) for role, label in chosen.items()}


def _match(
    table: Table, found: Mapping[str, list[int]], constellation: Constellation
) -> tuple[list[Row], list[int]]:
    """The rows that belong to the constellation, and the satellite of each."""
    index = _Index(constellation)
    rows = list(table.rows())
    names, numbers = found["name"], found["number"] or found["serial"]
    if names and numbers and not found["number"]:
        known = all(index.by_number(row.cells[numbers[0]]) for row in rows)
        numbers = numbers if known and index.repeats_names else []
    matched, satellites, strangers = [], [], []
    for row in rows:
        name = row.cells[names[0]] if names else ""
        number = row.cells[numbers[0]] if numbers else ""
        try:
            satellite = index.find(name, number)
        except ValueError as error:
            raise InputError(f"{table.source}, line {row.line}: {error}") from None
        if satellite is None:
            strangers.append(f"{quoted(f'{name} {number}')} (line {row.line})")
        elif satellite != _LEFT_OUT:
            matched.append(row)
            satellites.append(satellite)
    problems = []
    if strangers:
        problems.append(
            f"no satellite matches {counted(len(strangers), 'row')}: {listed(strangers)}"
        )
    if missing := sorted(set(range(len(constellation))) - set(satellites)):
        labels = [
            f"{constellation.names[i]!r} ({constellation.catalog_numbers[i]})" for i in missing
        ]
        problems.append(
            f"there is no row for {counted(len(missing), 'satellite')}: {listed(labels)}"
        )
    if problems:
        raise InputError(
            f"{table.source}: {'; '.join(problems)}. Give one row for each satellite, under its "
            "name or catalogue number in the orbit file."
        )
    return matched, satellites


class _Index:
    """Positions in a constellation by name and by number; `_LEFT_OUT` for what it left out."""

    def __init__(self, constellation: Constellation) -> None:
        self.names: dict[str, set[int]] = defaultdict(set)
        self.numbers: dict[int, set[int]] = defaultdict(set)
        kept = enumerate(zip(constellation.names, constellation.catalog_numbers, strict=True))
        left_out = ((_LEFT_OUT, pair) for pair in constellation.left_out)
        for position, (name, number) in (*kept, *left_out):
            if name:
                self.names[name.casefold()].add(position)
            self.numbers[number].add(position)
        self.repeats_names = any(len(positions) > 1 for positions in self.names.values())

    def by_name(self, cell: str) -> set[int]:
        return self.names.get(clean_name(cell).casefold(), set())

    def by_number(self, cell: str) -> set[int]:
        try:
            return self.numbers.get(from_alpha5(cell) or parse_whole(cell), set())
        except ValueError:
            return set()

    def find(self, name: str, number: str) -> int | None:
        """The position that a row's cells point to. A lone key may be a name or a number."""
        if is_missing(number) or not name:
            cell = name or number
            positions = self.by_name(cell) or self.by_number(cell)
        else:
            named, positions = self.by_name(name), self.by_number(number)
            if named and positions and not named & positions:
                raise ValueError(
                    f"the name {quoted(name)} and the number {quoted(number)} belong to different "
                    "satellites. Correct one of them."
                )
            positions = named & positions or positions
        if len(positions - {_LEFT_OUT}) > 1:
            raise ValueError(
                f"{len(positions - {_LEFT_OUT})} satellites answer to {quoted(name or number)}. "
                "Tell them apart with both a 'name' and a 'norad_cat_id' column."
            )
        return max(positions, default=None)
