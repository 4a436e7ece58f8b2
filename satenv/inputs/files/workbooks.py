"""A sheet of an .xlsx, .xls or .ods workbook as delimited text."""

import csv
import html
import io
import json
import re
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

from satenv import limits
from satenv.errors import InputError, InputWarning
from satenv.inputs.files.cells import as_shown
from satenv.inputs.files.tables import find_table
from satenv.inputs.files.text import counted, lines, listed, quoted

IsHeader = Callable[[list[str]], bool]

_UNSAVED = "=formula with no saved value"
_XLSX_FORMULA = re.compile(
    rb"<c\b([^<>]*)(?<!/)>\s*<f\b[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v>([^<]*)</v>)?\s*</c>"
)
_XLSX_NUMBER = (
    rb'<c\b([^<>]*\ss="(%s)"[^<>]*)(?<!/)>\s*(?:<f\b[^<]*(?:</f>)?\s*)?'
    rb"<v>(-?\d+(?:\.\d+)?(?:[eE][+-]?\d\d?)?)</v>\s*</c>"
)
_BUILT_IN = dict.fromkeys(("14", "15", "16", "17"), "y") | {"22": "y h"}  # formats of dates
_ODS_VALUE = re.compile(
    rb'<table:table-cell\b([^<>]*office:(date-value|value)="([^"]*)"[^<>]*?)'
    rb"(?:/>|>\s*(?:<text:p>([^<]*)</text:p>\s*)?</table:table-cell>)"
)
_ODS_FORMULA = re.compile(
    rb"<table:table-cell\b(?![^<>]*value-type)([^<>]*table:formula=[^<>]*?)"
    rb"(?:/>|>\s*(?:<text:p\s*/>\s*)?</table:table-cell>)"
)


def is_workbook(members: Mapping[str, bytes]) -> bool:
    """Whether these are the members of a zipped workbook."""
    is_ods = b"opendocument.spreadsheet" in members.get("mimetype", b"")
    return is_ods or "xl/workbook.xml" in members or "xl/workbook.bin" in members


def read_sheet(
    workbook: bytes | Mapping[str, bytes], source: str, is_header: IsHeader
) -> tuple[str, str]:
    """The text of the sheet that has the table, and what to call that sheet in a message."""
    sheets = _sheets(workbook if isinstance(workbook, bytes) else _marked(workbook), source)
    sheets = [sheet for sheet in sheets if sheet[2].strip(',"\n')]
    if not sheets:
        raise InputError(f"{source}: every sheet is empty. Save the workbook with its table.")
    sheets = [sheet for sheet in sheets if find_table(sheet[2], source, is_header)] or sheets
    (name, _, text), *others = [sheet for sheet in sheets if sheet[1]] or sheets
    source = f"{source}, sheet {quoted(name)}"
    if others:
        warnings.warn(
            f"{source}: only this sheet was read, not {listed([quoted(s[0]) for s in others])}. "
            "To read another, move it to the front or save it alone.",
            InputWarning,
            stacklevel=2,
        )
    if _UNSAVED in text:
        rows = [i for i, row in enumerate(csv.reader(lines(text)), 1) if _UNSAVED in row]
        warnings.warn(
            f"{source}: formulas have no saved value in {counted(len(rows), 'row')} (line "
            f"{listed(rows)}). To compute them, open and save the file in a spreadsheet program.",
            InputWarning,
            stacklevel=2,
        )
    return text, source


def _sheets(raw: bytes, source: str) -> list[tuple[str, bool, str]]:
    """The name of each sheet, whether it is shown, and its text."""
    program = Path(__file__).with_name("sheet_process.py")
    most = map(str, (limits.MAX_SHEET_CELLS, limits.MAX_FILE_BYTES))
    done = subprocess.run([sys.executable, "-P", program, *most], input=raw, capture_output=True)
    if done.returncode == 0:
        return list(json.loads(done.stdout))
    report = done.stderr.decode(errors="replace").strip()
    if re.search("MemoryError|memory allocation|capacity overflow|limit exceeded", report):
        raise InputError(
            f"{source}: the workbook reaches past the limit of {limits.MAX_SHEET_CELLS:,} "
            f"cells, blank ones included, or {limits.MAX_FILE_BYTES // 2**20} MiB of text. "
            "Delete stray cells far from the table, or save the sheet as CSV."
        )
    cause = report.rpartition("\n")[2].split(": ", 1)[-1]
    raise InputError(
        f"{source}: this Office file is damaged, has a password, or is no workbook "
        f"({quoted(cause)}). Save the table again as .xlsx or CSV."
    )


def _marked(members: Mapping[str, bytes]) -> bytes:
    """The workbook with text in the cells that calamine would not give as they are shown.

    Those are errors such as #DIV/0!, formulas that a library wrote and nothing computed, and
    numbers whose format adds to their meaning.
    """
    never_computed = re.search(rb'fullCalcOnLoad="(1|true)"', members.get("xl/workbook.xml", b""))
    mark = _UNSAVED.encode()

    def xlsx_cell(cell: re.Match[bytes]) -> bytes:
        is_saved = cell[2] or b't="str"' in cell[1]
        if is_saved and not (never_computed and cell[2] == b"0"):
            return cell[0]
        return _xlsx_text(cell[1], mark)

    formats = _telling_formats(members.get("xl/styles.xml", b""))
    from_1904 = bool(re.search(rb'date1904="(1|true)"', members.get("xl/workbook.xml", b"")))

    def xlsx_number(cell: re.Match[bytes]) -> bytes:
        is_number = b' t="' not in cell[1].replace(b' t="n"', b"")
        text = is_number and as_shown(float(cell[3]), formats[cell[2]], from_1904)
        return _xlsx_text(cell[1], text.encode()) if text else cell[0]

    ods_cell = rb'<table:table-cell\1 office:value-type="string" office:string-value="%s"/>' % mark
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                if b"<f" in content:
                    content = _XLSX_FORMULA.sub(xlsx_cell, content)
                if b't="e"' in content:
                    content = re.sub(rb'(<c\s[^<>]*)\bt="e"', rb'\1t="str"', content)
                if formats:
                    content = re.sub(_XLSX_NUMBER % b"|".join(formats), xlsx_number, content)
            elif name == "content.xml":
                content = _ODS_VALUE.sub(_ods_as_shown, _ODS_FORMULA.sub(ods_cell, content))
            archive.writestr(name or "unnamed", content)
    return stream.getvalue()


def _xlsx_text(attributes: bytes, text: bytes) -> bytes:
    return b'<c%s t="str"><v>%s</v></c>' % (re.sub(rb'\st="\w*"', b"", attributes), text)


def _telling_formats(styles: bytes) -> dict[bytes, str]:
    """The number format of each style, by its index, where it may add to a number's meaning."""
    text, formats = styles.decode(errors="replace"), dict(_BUILT_IN)
    for tag in re.findall(r"<numFmt\b[^<]*", text.partition("<dxfs")[0]):
        fields = dict(re.findall(r'(\w+)="([^"]*)"', tag))
        formats[fields.get("numFmtId", "")] = html.unescape(fields.get("formatCode", ""))
    tags = re.findall(r"<xf\b[^<>]*", text.partition("<cellXfs")[2].partition("</cellXfs")[0])
    used = (formats.get("".join(re.findall(r'numFmtId="(\d+)"', tag)), "") for tag in tags)
    return {
        b"%d" % i: form
        for i, form in enumerate(used)
        if as_shown(99.0, form, False) or as_shown(-99.0, form, False)
    }


def _ods_as_shown(cell: re.Match[bytes]) -> bytes:
    """An .ods file keeps the text that each cell shows."""
    value, shown = cell[3], cell[4] or b""
    if cell[2] == b"date-value":
        has_clock = re.search(rb"\d:\d\d", shown or value)
        text = (value if b"T" in value else value + b"T00:00") if has_clock else value[:10]
    elif side := re.search(rb"(?<![A-Za-z])[NSEW](?![A-Za-z+-])", shown):
        text = b"%s %s" % (value if b"-" in shown else value.lstrip(b"-"), side[0])
    else:
        return cell[0]
    kept = re.sub(rb'\s(office|calcext):[\w-]*value[\w-]*="[^"]*"', b"", cell[1])
    return b'<table:table-cell%s office:value-type="string" office:string-value="%s"/>' % (
        kept,
        text,
    )
