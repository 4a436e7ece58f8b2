"""A program that takes a workbook on standard input and prints its sheets as JSON.

calamine allocates the whole rectangle round a sheet's cells, and aborts its process if it cannot.
So it runs here, with bounded memory, where a sparse or damaged file cannot end the caller. The
arguments are the most cells and the most characters. satenv itself is not imported, for speed.
"""

import io
import json
import runpy
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_MEMORY_BYTES = 2 * 2**30


def _rows(sheet: Any, shown: dict[tuple[int, int], str]) -> list[list[Any]]:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (row_number, column), text in shown.items():
        rows[row_number][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:  # a cell merged downwards belongs to each row
            row[left : left + 1] = rows[top][left : left + 1]
    return rows


def _shown_in_xls(
    raw: bytes, name: str, as_shown: Callable[[float, str, bool], str | None]
) -> dict[tuple[int, int], str]:
    """calamine drops number formats. The other kinds of workbook come with theirs applied."""
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "logfile": io.StringIO()}
    book = xlrd.open_workbook(file_contents=raw, **options)
    shown = {}
    for row_number, row in enumerate(book.sheet_by_name(name).get_rows()):
        for column, cell in enumerate(row):
            if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                shown[row_number, column] = as_shown(cell.value, number_format or "", book.datemode)
    return {place: text for place, text in shown.items() if text}


def _sheets(most_cells: int, most_characters: int) -> list[tuple[str, bool, str]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    cells = runpy.run_path(str(Path(__file__).with_name("cells.py")))  # that module's names
    raw = sys.stdin.buffer.read()
    is_zipped = raw.startswith(b"PK")
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = []
    for metadata in workbook.sheets_metadata:
        if metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(metadata.name)
        if sheet.end is None:
            continue
        last_row, last_column = sheet.end
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            raise MemoryError
        shown = {} if is_zipped else _shown_in_xls(raw, metadata.name, cells["as_shown"])
        text = cells["delimited"](_rows(sheet, shown))
        most_characters -= len(text)
        if most_characters < 0:
            raise MemoryError
        sheets.append((metadata.name, metadata.visible == SheetVisibleEnum.Visible, text))
    return sheets


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    json.dump(_sheets(*map(int, sys.argv[1:])), sys.stdout)
