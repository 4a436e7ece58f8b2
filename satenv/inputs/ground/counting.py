"""Refusing a file of too many places by their marks, as it streams past, before it is parsed."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from satenv import limits
from satenv.inputs.files.text import FilePath
from satenv.inputs.ground.targets import check_target_count

_CHUNK = 2**20
# By a file's first character: what marks a record, and how often one record may have that mark.
_JSON = rb'"(?:Feature"|lat(?:itude)?"\s*:)', 3
_MARKS = {b"<": (rb"<(?:\w+:)?Point[\s>]", 1), b"{": _JSON, b"[": _JSON}
_TABLE = rb"\d[.,]\d+\D[^\n]{0,200}?\d[.,]\d[^\n]*", 2  # a line with two decimals


def count_first(path: FilePath) -> None:
    """Any other fault is left for the reader to name."""
    file = Path(path).expanduser()
    count = 0
    with suppress(Exception):  # each decompressor has errors of its own
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(file) as archive:
                members = [one for one in archive.infolist() if one.filename.endswith(".kml")]
                if members and members[0].compress_type in (0, zipfile.ZIP_DEFLATED):
                    count = _count(archive.open(members[0]))
        elif file.is_file():
            with file.open("rb") as stream:
                count = _count(stream)
    check_target_count(count, str(path))


def _count(stream: IO[bytes]) -> int:
    """At most the number of records, and past the limit as soon as that is sure."""
    data, count = stream.read(_CHUNK), 0
    first = data.lstrip(b"\xef\xbb\xbf \t\r\n")[:1]
    form, marks_each = _MARKS.get(first, _TABLE) if b"\0" not in data[:200] else (b"(?!)", 1)
    while (
        data and count <= marks_each * limits.MAX_TARGETS and stream.tell() < limits.MAX_FILE_BYTES
    ):
        tail, more = data[-16:], stream.read(_CHUNK)  # a mark may lie across two chunks
        count += len(re.findall(form, data)) - len(re.findall(form, tail * bool(more)))
        data = more and tail + more
    return -(-count // marks_each)
