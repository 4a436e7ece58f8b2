"""Which satellites the rows of a table are about, by name or catalogue number."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from satenv.errors import InputError
from satenv.geometry.constellation import Constellation
from satenv.inputs.files.numbers import is_missing, parse_whole
from satenv.inputs.files.tables import Row, key
from satenv.inputs.files.text import clean_name, counted, listed, quoted
from satenv.inputs.orbits.loading import name_matcher
from satenv.inputs.orbits.records import from_alpha5

_LABELS = {  # the most telling first
    "name": "objectname satellitename satname name satellite sat spacecraft object",
    "number": "noradcatid noradid norad noradnumber noradno noradcatalognumber catalognumber "
    "cataloguenumber catalogid catnr catno satnum satno satcat satellitenumber",
    "serial": "satelliteid satid number id no",  # catalogue numbers, or just a count of the rows
}
_LEFT_OUT = -1


class RowKey(NamedTuple):
    place: str  # such as "line 3"
    name: str
    number: str


def key_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """The candidates for the "name", "number" and "serial" columns, the likeliest first."""
    keys = [key(label) for label in header]
    return {
        role: [keys.index(label) for label in labels.split() if label in keys]
        for role, labels in _LABELS.items()
    }


def keys_of(
    rows: Sequence[Row], candidates: Mapping[str, list[int]], constellation: Constellation
) -> list[RowKey]:
    """The key of each row. A serial column serves beside names only to tell namesakes apart."""
    names = candidates["name"]
    numbers = candidates["number"] or candidates["serial"]
    if names and numbers and not candidates["number"]:
        index = _Index(constellation, patterns=False)
        are_catalog_numbers = all(index.by_number(row.cells[numbers[0]]) for row in rows)
        if not (are_catalog_numbers and index.repeats_names):
            numbers = []
    return [
        RowKey(
            place=f"line {row.line}",
            name=row.cells[names[0]] if names else "",
            number=row.cells[numbers[0]] if numbers else "",
        )
        for row in rows
    ]


def match_rows(
    keys: Sequence[RowKey], constellation: Constellation, source: str, *, patterns: bool
) -> list[list[int]]:
    """The satellites of each row: none if the constellation left them out.

    Every satellite needs a row, and every row a satellite. With `patterns` a name may hold * and ?,
    and stand for several satellites.
    """
    index = _Index(constellation, patterns)
    matches = []
    unmatched_rows = []
    for place, name, number in keys:
        try:
            positions = index.find(name, number)
        except ValueError as error:
            raise InputError(f"{source}, {place}: {error}") from None
        if not positions:
            row_key = quoted(f"{name} {number}")
            unmatched_rows.append(f"{row_key} ({place})")
        matches.append(sorted(positions - {_LEFT_OUT}))
    problems = []
    if unmatched_rows:
        problems.append(
            f"no satellite matches {counted(len(unmatched_rows), 'row')}: {listed(unmatched_rows)}"
        )
    missing = sorted(set(range(len(constellation))).difference(*matches))
    if missing:
        labels = [satellite_label(constellation, i) for i in missing]
        problems.append(
            f"there is no row for {counted(len(missing), 'satellite')}: {listed(labels)}"
        )
    if problems:
        cure = (
            "Give each satellite a row, under its catalogue number, its whole name or a pattern "
            "such as 'FLOCK*', or leave it out with name_filter."
            if patterns
            else "Give one row for each satellite, under its name or catalogue number in the "
            "orbit file."
        )
        raise InputError(f"{source}: {'; '.join(problems)}. {cure}")
    return matches


def satellite_label(constellation: Constellation, position: int) -> str:
    return f"{constellation.names[position]!r} ({constellation.catalog_numbers[position]})"


class _Index:
    """Positions in a constellation by name and by number; `_LEFT_OUT` for what it left out."""

    def __init__(self, constellation: Constellation, patterns: bool) -> None:
        self.patterns = patterns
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
        name = clean_name(cell).casefold()
        if self.patterns and {"*", "?"} & set(name):
            matching = filter(name_matcher(name, whole=True), self.names)
            return {position for match in matching for position in self.names[match]}
        return self.names.get(name, set())

    def by_number(self, cell: str) -> set[int]:
        try:
            return self.numbers.get(from_alpha5(cell) or parse_whole(cell), set())
        except ValueError:
            return set()

    def find(self, name: str, number: str) -> set[int]:
        """The positions that a row's cells point to. A lone key may be a name or a number."""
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
            positions = (named & positions) or positions
        if len(positions - {_LEFT_OUT}) > 1 and not self.patterns:
            raise ValueError(
                f"{len(positions - {_LEFT_OUT})} satellites answer to {quoted(name or number)}. "
                "Tell them apart with both a 'name' and a 'norad_cat_id' column."
            )
        return positions
