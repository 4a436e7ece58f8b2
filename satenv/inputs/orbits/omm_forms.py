"""The four forms that an OMM is saved in: JSON, CSV, XML and KVN."""

import re
import warnings
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.documents import looks_like_json, parse_json
from satenv.inputs.files.numbers import is_missing
from satenv.inputs.files.tables import Table, find_table
from satenv.inputs.files.text import counted, lines, quoted
from satenv.inputs.orbits.omm import (
    MEAN_ELEMENTS,
    Fields,
    keyword,
    known_fields,
    omm_record,
    with_units,
)
from satenv.inputs.orbits.records import BadRecord, ElementSet, Record
from satenv.inputs.orbits.tle_embedded import json_tles, table_tles

Message = tuple[str, Fields] | Record  # where it is and its fields, or what stood in its place

_KVN_START = re.compile(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", re.IGNORECASE | re.MULTILINE)
_XML_START = re.compile(r"\s*<[?!\w]")
_XML_DECLARATION = re.compile(r"<\?xml\s[^<>]*\?>")
_XML_TYPE_OR_ENTITY = re.compile(r"<!(DOCTYPE|ENTITY)")
_HTML_START = re.compile(r"\s*<(!doctype\s+)?html", re.IGNORECASE)
_DEEPEST_SET = 6  # levels of JSON that are searched
_XML_CHUNK = 2**20
_NEEDED = ("EPOCH", *MEAN_ELEMENTS)


def read_omm(text: str, source: str, ignore_checksums: bool) -> Iterator[Record] | None:
    """Each message in the text or what is wrong with it; None if the text is in no OMM form.

    JSON and tables that lack the mean elements may hold TLE lines instead.
    """
    if _XML_START.match(text):
        messages = _XmlReader(source).read(text)
    elif looks_like_json(text):
        messages = _json_messages(text, source, ignore_checksums)
    elif _KVN_START.search(text, 0, 2**16):
        messages = _kvn_messages(text, source)
    elif table := find_table(text, source, _is_header):
        has_elements = set(map(keyword, table.header)).issuperset(_NEEDED)
        tles = None if has_elements else table_tles(text, source, ignore_checksums)
        if tles is not None:
            return tles
        messages = _csv_messages(table)
    else:
        return table_tles(text, source, ignore_checksums)
    return _records(messages, source)


def _records(messages: Iterable[Message], source: str) -> Iterator[Record]:
    without_drag = 0
    for message in messages:
        if isinstance(message, BadRecord | ElementSet):
            yield message
            continue
        where, fields = message
        record = omm_record(fields, where)
        if isinstance(record, ElementSet) and is_missing(fields.get("BSTAR")):
            without_drag += 1
        yield record
    if without_drag:
        warnings.warn(
            f"{source}: no BSTAR in {counted(without_drag, 'record')}, so drag is left out there.",
            InputWarning,
            stacklevel=2,
        )


def _json_items(text: str, source: str) -> list[object]:
    """The values that should each hold one satellite."""
    items: list[object] = []
    for document in parse_json(text, source):
        if isinstance(document, dict) and not known_fields(document.items()):
            lists = [value for value in document.values() if isinstance(value, list)]
            if len(lists) == 1 and any(isinstance(item, dict) for item in lists[0]):
                document = lists[0]  # such as {"data": [...]}
        is_many = isinstance(document, list) and not all(isinstance(v, str) for v in document)
        for item in document if is_many else [document]:
            items += list(_nested_sets(item, {})) or [item]
    return items


def _json_messages(text: str, source: str, ignore_checksums: bool) -> Iterator[Message]:
    messages: list[Message] = []
    recognised = False
    for number, item in enumerate(_json_items(text, source), 1):
        where = f"{source}, record {number}"
        fields = known_fields(item.items()) if isinstance(item, dict) else {}
        is_whole = all(fields.get(name) not in (None, "") for name in _NEEDED)
        tles = [] if is_whole else json_tles(item, where, ignore_checksums)
        recognised = recognised or bool(fields or tles)
        if tles:
            messages += tles
        elif fields:
            messages.append((where, fields))
        else:
            cause = "holds neither OMM fields nor TLE lines. Add them, or delete it."
            messages.append(BadRecord(f"{where}: {quoted(item)} {cause}"))
    return iter(messages if recognised else [])


def _nested_sets(value: object, outer: Fields, depth: int = 0) -> Iterator[Fields]:
    """Each object with a mean motion inside a value, with the fields of the objects round it."""
    members: Iterable[object]
    if isinstance(value, dict):
        members = value.values()
        fields = known_fields(
            (label, member)
            for label, member in value.items()
            if not isinstance(member, dict | list)
        )
    elif isinstance(value, list):
        members = value
        fields = {}
    else:
        return
    if "MEAN_MOTION" in fields:
        if depth > 0:
            yield outer | fields
    elif depth < _DEEPEST_SET:
        for member in members:
            yield from _nested_sets(member, outer | fields, depth + 1)


def _is_header(cells: list[str]) -> bool:
    return len({keyword(cell) for cell in cells} - {None}) >= 3


def _csv_messages(table: Table) -> Iterator[Message]:
    columns = [(name, i) for i, label in enumerate(table.header) if (name := keyword(label))]
    names = [name for name, _ in columns]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        where = f"{table.source}, line {table.header_line}"
        raise InputError(f"{where}: two columns are called {repeated[0]}. Delete one.")
    last_labelled = max(i for i, label in enumerate(table.header) if label)
    for row in table.records():
        where = f"{table.source}, line {row.line}"
        if len(row.cells) <= last_labelled or any(row.cells[len(table.header) :]):
            yield BadRecord(f"{where}: {table.misfit(row)}")
        else:
            yield where, Fields((name, row.cells[i]) for name, i in columns)


def _kvn_messages(text: str, source: str) -> Iterator[Message]:
    """Messages begin at CCSDS_OMM_VERS or, in a file without it, where a keyword comes again."""
    fields: Fields = {}
    where = ""
    fault = None
    begun = False
    for number, line in enumerate(lines(text), 1):
        label, equals, value = (part.strip() for part in line.partition("="))
        if not label or label.upper().startswith(("COMMENT", "#")):
            continue
        if not equals:
            if begun and label.upper() not in ("META_START", "META_STOP"):
                cause = f"{quoted(line)} is not KEYWORD = value. Correct it, or make it a COMMENT."
                fault = fault or BadRecord(f"{source}, line {number}: {cause}")
            continue
        name = keyword(label)
        is_version = label.upper() == "CCSDS_OMM_VERS"
        if begun and (is_version or name in fields):
            yield fault or (where, fields)
            fields = {}
            fault = None
            begun = False
        if not begun and (name or is_version):
            where = f"{source}, message at line {number}"
            begun = True
        if name and name != "OBJECT_NAME" and value.endswith("]"):  # names have brackets too
            value, _, units = value[:-1].partition("[")
            value = with_units(name, value.strip(), units)
        if name:
            fields[name] = value
    if begun:
        yield fault or (where, fields)


class _XmlReader:
    """Gathers each <segment> or <omm>. A document type is refused, so no entity is expanded."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.messages: list[Message] = []
        self.fields: Fields | None = None
        self.where = self.units = ""
        self.content: list[str] = []

    def read(self, text: str) -> Iterator[Message]:
        if _HTML_START.match(text):
            return
        if declared := _XML_TYPE_OR_ENTITY.search(text):
            line = text.count("\n", 0, declared.start()) + 1
            raise InputError(
                f"{self.source}, line {line}: XML document types and entities are not expanded, "
                "and an OMM needs none. Delete the declaration."
            )
        # One root around the whole lets in files that were joined, and keeps the line numbers.
        text = f"<file>{_XML_DECLARATION.sub('', text)}</file>"
        try:
            for start in range(0, len(text), _XML_CHUNK):
                end = start + _XML_CHUNK
                self.parser.Parse(text[start:end], end >= len(text))
                yield from self.messages
                self.messages.clear()
        except expat.ExpatError as error:
            raise InputError(
                f"{self.source}, line {error.lineno}: not valid XML "
                f"({expat.ErrorString(error.code)}). Correct it, or if the file is cut short, "
                "download it again."
            ) from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.content.clear()
        self.units = attributes.get("units", "")
        if tag.rpartition(":")[2].lower() in ("omm", "segment") and self.fields is None:
            self._begin()

    def _begin(self) -> Fields:
        self.where = f"{self.source}, message at line {self.parser.CurrentLineNumber}"
        self.fields = {}
        return self.fields

    def _characters(self, text: str) -> None:
        self.content.append(text)

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        name = keyword(tag)
        ends_message = tag.lower() in ("omm", "segment", "file")
        if self.fields is not None and (ends_message or name in self.fields):
            self.messages.append((self.where, self.fields))
            self.fields = None
        if name:
            fields = self._begin() if self.fields is None else self.fields
            fields[name] = with_units(name, "".join(self.content).strip(), self.units)
