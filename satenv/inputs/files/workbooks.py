"""A sheet of an .xlsx, .xls or .ods workbook as delimited text."""

import csv
import json
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from satenv import limits
from satenv.errors import InputError, InputWarning
from satenv.inputs.files.cell_marks import UNSAVED, marked_workbook
from satenv.inputs.files.tables import find_table
from satenv.inputs.files.text import counted, lines, listed, quoted

IsHeader = Callable[[list[str]], bool]

_OUT_OF_MEMORY = re.compile("MemoryError|memory allocation|capacity overflow|limit exceeded")


class _Sheet(NamedTuple):
    name: str
    is_visible: bool
    text: str


def is_workbook(members: Mapping[str, bytes]) -> bool:
    """Whether these are the members of a zipped workbook."""
    is_ods = b"opendocument.spreadsheet" in members.get("mimetype", b"")
    return is_ods or "xl/workbook.xml" in members or "xl/workbook.bin" in members


def read_sheet(
    workbook: bytes | Mapping[str, bytes], source: str, is_header: IsHeader
) -> tuple[str, str]:
    """The text of the sheet that has the table, and what to call that sheet in a message."""
    sheets = _sheets(workbook if isinstance(workbook, bytes) else marked_workbook(workbook), source)
    sheets = [sheet for sheet in sheets if sheet.text.strip(',"\n')]
    if not sheets:
        raise InputError(f"{source}: every sheet is empty. Save the workbook with its table.")
    with_table = [sheet for sheet in sheets if find_table(sheet.text, source, is_header)] or sheets
    first, *others = [sheet for sheet in with_table if sheet.is_visible] or with_table
    text = first.text
    source = f"{source}, sheet {quoted(first.name)}"
    if others:
        unread = listed([quoted(sheet.name) for sheet in others])
        warnings.warn(
            f"{source}: only this sheet was read, not {unread}. "
            "To read another, move it to the front or save it alone.",
            InputWarning,
            stacklevel=2,
        )
    if UNSAVED in text:
        rows = [i for i, row in enumerate(csv.reader(lines(text)), 1) if UNSAVED in row]
        warnings.warn(
            f"{source}: formulas have no saved value in {counted(len(rows), 'row')} (line "
            f"{listed(rows)}). To compute them, open and save the file in a spreadsheet program.",
            InputWarning,
            stacklevel=2,
        )
    return text, source


def _sheets(raw: bytes, source: str) -> list[_Sheet]:
    program = Path(__file__).with_name("sheet_process.py")
    arguments = map(str, (limits.MAX_SHEET_CELLS, limits.MAX_FILE_BYTES))
    process = subprocess.run(
        [sys.executable, "-P", program, *arguments], input=raw, capture_output=True
    )
    if process.returncode == 0:
        return [_Sheet(*fields) for fields in json.loads(process.stdout)]
    report = process.stderr.decode(errors="replace").strip()
    if _OUT_OF_MEMORY.search(report):
        raise InputError(
            f"{source}: the workbook reaches past the limit of {limits.MAX_SHEET_CELLS:,} "
            f"cells, blank ones included, or {limits.MAX_FILE_BYTES // 2**20} MiB of text. "
            "Delete stray cells far from the table, or save the sheet as CSV."
        )
    last_line = report.rpartition("\n")[2]
    cause = last_line.split(": ", 1)[-1]  # without the exception's name
    raise InputError(
        f"{source}: this Office file is damaged, has a password, or is no workbook "
        f"({quoted(cause)}). Save the table again as .xlsx or CSV."
    )
