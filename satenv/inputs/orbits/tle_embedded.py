"""TLE lines as values of JSON or cells of a table, as SatNOGS, N2YO and Space-Track serve them."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from satenv.inputs.files.tables import Table, key
from satenv.inputs.files.text import clean_name, quoted
from satenv.inputs.orbits.records import BadRecord, Record
from satenv.inputs.orbits.tle import tle_record
from satenv.inputs.orbits.tle_text import Group, Line, groups, looks_like_tle

Pairs = Sequence[tuple[str, object]]

_NAME_LABELS = (  # the best first
    "objectname", "satname", "satellitename", "name", "tle0", "tleline0", "line0", "satellite",
    "sat", "title",
)  # fmt: skip
_LINES_LABEL = re.compile(r"tles?|(tle|line|tleline|l)[12]")
_CONTAINER_LABEL = re.compile(
    r"|\d+|.*tles?|(tle)?lines|data|results?|satellites?|sats|items|members?|records|elements|"
    r"orbits?|response|payload|body|content|text|raw|value|latest|current|properties|attributes"
)
_CELL_OF_ELEMENTS = re.compile(
    r"^[ \t]*[^#\s].*?(?P<delimiter>[,;\t|]) *"  # the cells before it
    r'(?:"(?:[^"\n]*\n)?)?'  # an opening quote, perhaps with a name line
    r"[12] +[A-Z]?\d{1,5}[A-Z]? .*\d\.\d{4}",
    re.MULTILINE | re.IGNORECASE,
)
_LETTER = re.compile(r"[^\W\d]")
_DEEPEST = 20
_NO_LINES = "holds no TLE lines. Add them, or delete it."

_key = lru_cache(maxsize=1024)(key)


def json_tles(value: object, where: str, ignore_checksums: bool) -> list[Record]:
    """The sets anywhere inside a JSON value."""
    return list(_walk(value, "", where, ignore_checksums, 0))


def table_tles(text: str, source: str, ignore_checksums: bool) -> Iterator[Record] | None:
    """The sets in the rows of delimited text, or None if no cell holds a line of elements."""
    head = "\n".join(line[:2000] for line in text[: 2**14].split("\n"))
    cell = _CELL_OF_ELEMENTS.search(head)
    if cell is None:
        return None
    return _rows(Table(source, text, cell["delimiter"], header=[], header_line=0), ignore_checksums)


def _rows(table: Table, ignore_checksums: bool) -> Iterator[Record]:
    header: list[str] = []
    begun = False
    for row in table.records():
        where = f"{table.source}, line {row.line}"
        element_lines = [cell for cell in row.cells if looks_like_tle(cell)]
        if element_lines:
            begun = True
            name = _name(list(zip(header, row.cells, strict=False)))
            others = [
                cell for cell in row.cells if cell not in element_lines and _LETTER.search(cell)
            ]
            if not name and not header and len(others) == 1:
                name = others[0]
            yield from _sets(sorted(element_lines), name, where, ignore_checksums)
        elif not begun and not any(_LINES_LABEL.fullmatch(_key(label)) for label in header):
            header = row.cells
        elif row.cells != header:
            yield BadRecord(f"{where}: the row {_NO_LINES}")


def _walk(
    value: object, name: str, where: str, ignore_checksums: bool, depth: int
) -> Iterator[Record]:
    """`name` is the one that the values round this one give it."""
    if depth > _DEEPEST:
        return
    if isinstance(value, str):
        if looks_like_tle(value):
            yield from _sets([value], name, where, ignore_checksums)
    elif isinstance(value, list) and all(isinstance(item, str) for item in value):
        if any(map(looks_like_tle, value)):
            yield from _sets(value, name, where, ignore_checksums)
    elif isinstance(value, list):
        item_name = name if len(value) == 1 else ""
        by_item = [
            list(_walk(item, item_name, f"{where}, item {i}", ignore_checksums, depth + 1))
            for i, item in enumerate(value, 1)
        ]
        if any(by_item):
            for i, records in enumerate(by_item, 1):
                yield from records or [BadRecord(f"{where}, item {i}: it {_NO_LINES}")]
    elif isinstance(value, dict):
        yield from _members(list(value.items()), name, where, ignore_checksums, depth)


def _members(
    pairs: Pairs, name: str, where: str, ignore_checksums: bool, depth: int
) -> Iterator[Record]:
    info = dict(pairs).get("info")  # where N2YO has the name
    info_pairs = list(info.items()) if isinstance(info, dict) else []
    stated_name = _name(pairs) or _name(info_pairs)
    name = stated_name or name
    texts = [value.strip() for _, value in pairs if isinstance(value, str)]
    element_lines = sorted(text for text in texts if "\n" not in text and looks_like_tle(text))
    if element_lines:
        yield from _sets(element_lines, name, where, ignore_checksums)
        return
    records: list[Record] = []
    for label, value in pairs:
        is_container = _CONTAINER_LABEL.fullmatch(_key(label))
        inner_name = (
            name if stated_name or is_container else label
        )  # such as {"ISS": [line 1, line 2]}
        records += _walk(value, inner_name, where, ignore_checksums, depth + 1)
    if not records and any(_LINES_LABEL.fullmatch(_key(label)) for label, _ in pairs):
        records.append(BadRecord(f"{where}: {quoted(name) if name else 'it'} {_NO_LINES}", name))
    yield from records


def _name(pairs: Pairs) -> str:
    texts = {
        _key(label): value
        for label, value in pairs
        if isinstance(value, str) and not looks_like_tle(value)
    }
    return next((texts[label] for label in _NAME_LABELS if texts.get(label, "").strip()), "")


def _sets(texts: Sequence[str], name: str, where: str, ignore_checksums: bool) -> Iterator[Record]:
    """`name` is for a single set that has no name line."""
    sets: list[Group] = list(groups("\n".join(text.strip() for text in texts), where))
    if len(sets) == 1 and not sets[0].title and clean_name(name):
        sets[0] = sets[0]._replace(title=Line(0, clean_name(name)))
    return (tle_record(group, f"{where}, TLE line", ignore_checksums) for group in sets)
