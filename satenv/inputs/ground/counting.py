"""Refusing a file of too many places by their marks, as it streams past, before it is parsed."""

import math
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from satenv import limits
from satenv.inputs.files.text import FilePath
from satenv.inputs.ground.targets import check_target_count

_CHUNK_BYTES = 2**20
_OVERLAP_BYTES = 16  # a mark may lie across two chunks
_BOM_AND_SPACE = b"\xef\xbb\xbf \t\r\n"


class _Mark(NamedTuple):
    """What shows a record in a format."""

    pattern: re.Pattern[bytes]
    most_per_record: int


_KML_POINT = _Mark(re.compile(rb"<(?:\w+:)?Point[\s>]"), 1)
_JSON_FEATURE_OR_LATITUDE = _Mark(re.compile(rb'"(?:Feature"|lat(?:itude)?"\s*:)'), 3)
_LINE_WITH_TWO_DECIMALS = _Mark(re.compile(rb"\d[.,]\d+\D[^\n]{0,200}?\d[.,]\d[^\n]*"), 2)
_MARK_BY_FIRST_CHARACTER = {
    b"<": _KML_POINT,
    b"{": _JSON_FEATURE_OR_LATITUDE,
    b"[": _JSON_FEATURE_OR_LATITUDE,
}


def count_first(path: FilePath) -> None:
    """Any other fault is left for the reader to name."""
    file = Path(path).expanduser()
    count = 0
    with suppress(Exception):  # each decompressor has errors of its own
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                kml = [entry for entry in archive.infolist() if entry.filename.endswith(".kml")]
                if kml and kml[0].compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    count = _count(archive.open(kml[0]))
        elif file.is_file():
            with file.open("rb") as stream:
                count = _count(stream)
    check_target_count(count, str(path))


def _count(stream: IO[bytes]) -> int:
    """At most the number of records, and past the limit as soon as that is sure."""
    chunk = stream.read(_CHUNK_BYTES)
    is_binary = b"\0" in chunk[:200]
    if is_binary:
        return 0
    first_character = chunk.lstrip(_BOM_AND_SPACE)[:1]
    mark = _MARK_BY_FIRST_CHARACTER.get(first_character, _LINE_WITH_TWO_DECIMALS)
    most_marks = mark.most_per_record * limits.MAX_TARGETS
    marks = 0
    while marks <= most_marks and stream.tell() < limits.MAX_FILE_BYTES:
        marks += len(mark.pattern.findall(chunk))
        next_chunk = stream.read(_CHUNK_BYTES)
        if not next_chunk:
            break
        overlap = chunk[-_OVERLAP_BYTES:]
        marks -= len(mark.pattern.findall(overlap))  # these are counted again
        chunk = overlap + next_chunk
    return math.ceil(marks / mark.most_per_record)
