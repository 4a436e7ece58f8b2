"""A cost for each satellite, from a table keyed by name or catalogue number."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError
from satenv.geometry.constellation import Constellation
from satenv.inputs.files.sources import read_table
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
from satenv.inputs.files.text import FilePath, listed, quoted
from satenv.inputs.satellite_keys import key_columns, keys_of, match_rows

_OPTION = "cost_columns (columns= in load_costs)"
_COST_WORDS = {"cost", "costs", "price", "kosten", "preis", "cout", "prix", "costo", "coste"}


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
    table = _find_costs(path, encoding, chosen)
    where = f"{table.source}, line {table.header_line}"
    candidates = _columns(table.header, chosen)
    candidates |= {
        role: [named_column(table.header, label, where)] for role, label in chosen.items()
    }
    if len(candidates["cost"]) > 1:
        labels = listed([quoted(table.header[i]) for i in candidates["cost"]])
        raise InputError(f"{where}: {labels} could each be the cost. Pick one with {_OPTION}.")
    rows, satellites = _match(table, candidates, constellation)
    costs = np.full(len(constellation), np.nan)
    amounts = table.amounts(rows, candidates["cost"][0])
    for row, satellite, cost in zip(rows, satellites, amounts, strict=True):
        name = constellation.names[satellite]
        about = f"{table.source}, line {row.line}: the cost of {name!r} is"
        if cost < 0:
            raise InputError(f"{about} {cost:g}. Give a cost that is not negative.")
        if costs[satellite] != cost and not np.isnan(costs[satellite]):
            first_line = rows[satellites.index(satellite)].line
            raise InputError(
                f"{about} {cost:g}, but {costs[satellite]:g} in line {first_line}. Keep one."
            )
        costs[satellite] = cost
    return costs


def _find_costs(path: FilePath, encoding: str | None, chosen: Mapping[str, str]) -> Table:
    def is_header(cells: list[str]) -> bool:
        candidates = _columns(cells, chosen)
        return bool(
            candidates["cost"]
            and (candidates["name"] or candidates["number"] or candidates["serial"])
        )

    text, source = read_table(path, encoding, is_header)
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
    candidates = key_columns([] if chosen.keys() & {"name", "number"} else header)
    called_cost = [i for i, label in enumerate(keys) if label in _COST_WORDS]
    mentioning_cost = [i for i, label in enumerate(header) if _COST_WORDS & set(words(label))]
    candidates["cost"] = called_cost or mentioning_cost
    return candidates | {role: find_column(header, label) for role, label in chosen.items()}


def _match(
    table: Table, candidates: Mapping[str, list[int]], constellation: Constellation
) -> tuple[list[Row], list[int]]:
    """The rows that belong to the constellation, and the satellite of each."""
    rows = list(table.rows())
    matches = match_rows(
        keys_of(rows, candidates, constellation), constellation, table.source, patterns=False
    )
    kept = [(row, match[0]) for row, match in zip(rows, matches, strict=True) if match]
    return [row for row, _ in kept], [satellite for _, satellite in kept]
