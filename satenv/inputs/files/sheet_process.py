"""A program that takes a workbook on standard input and prints its sheets as JSON.

calamine allocates the whole rectangle round a sheet's cells, and aborts its process if it cannot.
So it runs here, with bounded memory, where a sparse or damaged file cannot end the caller. The
arguments are the most cells and the most characters. satenv itself is not imported, for speed.
"""

import io
import json
import runpy
import sys
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

_MEMORY_BYTES = 2 * 2**30


def _rows(sheet: Any) -> list[list[Any]]:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:  # a cell merged downwards belongs to each row
            row[left : left + 1] = rows[top][left : left + 1]
    # calamine gives midnight as a date, which as a deadline would mean the end of that day.
    timed = {i for row in rows for i, cell in enumerate(row) if isinstance(cell, datetime)}
    for row in rows:
        for i in timed:
            if type(row[i]) is date:
                row[i] = datetime.combine(row[i], time())
    return rows


def _sheets(most_cells: int, most_characters: int) -> list[tuple[str, bool, str]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    delimited = runpy.run_path(str(Path(__file__).with_name("cells.py")))["delimited"]
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        most_cells -= (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if most_cells < 0:
            raise MemoryError
        text = delimited(_rows(sheet))
        most_characters -= len(text)
        if most_characters < 0:
            raise MemoryError
        sheets.append((about.name, about.visible == SheetVisibleEnum.Visible, text))
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    json.dump(_sheets(*map(int, sys.argv[1:])), sys.stdout)
