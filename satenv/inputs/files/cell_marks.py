"""Rewriting a zipped workbook's XML, so that calamine gives each cell as it is shown."""

import html
import io
import re
import zipfile
from collections.abc import Mapping

from satenv.inputs.files.cells import as_shown

UNSAVED = "=formula with no saved value"

_XLSX_FORMULA_CELL = re.compile(
    rb"<c\b(?P<attributes>[^<>]*)(?<!/)>\s*"
    rb"<f\b[^<>]*(?:/>|>[^<]*</f>)\s*"
    rb"(?:<v\s*/>|<v>(?P<value>[^<]*)</v>)?\s*</c>"
)
_XLSX_NUMBER_CELL = (  # %s takes the indices of the styles that are wanted
    rb'<c\b(?P<attributes>[^<>]*\ss="(?P<style>%s)"[^<>]*)(?<!/)>\s*'
    rb"(?:<f\b[^<]*(?:</f>)?\s*)?"
    rb"<v>(?P<value>-?\d+(?:\.\d+)?(?:[eE][+-]?\d\d?)?)</v>\s*</c>"
)
_XLSX_ERROR_TYPE = re.compile(rb'(<c\s[^<>]*)\bt="e"')
_XLSX_TYPE_ATTRIBUTE = re.compile(rb'\st="\w*"')
_XLSX_NEVER_COMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_XLSX_DATES_FROM_1904 = re.compile(rb'date1904="(1|true)"')
_XLSX_FORMAT_TAG = re.compile(r"<numFmt\b[^<]*")
_XLSX_STYLE_TAG = re.compile(r"<xf\b[^<>]*")
_XLSX_FORMAT_ID = re.compile(r'numFmtId="(\d+)"')
_XLSX_BUILT_IN_DATES = {"14": "y", "15": "y", "16": "y", "17": "y", "22": "y h"}
_XML_ATTRIBUTE = re.compile(r'(\w+)="([^"]*)"')

_ODS_VALUE_CELL = re.compile(
    rb"<table:table-cell\b"
    rb'(?P<attributes>[^<>]*office:(?P<kind>date-value|value)="(?P<value>[^"]*)"[^<>]*?)'
    rb"(?:/>|>\s*(?:<text:p>(?P<shown>[^<]*)</text:p>\s*)?</table:table-cell>)"
)
_ODS_UNSAVED_FORMULA_CELL = re.compile(
    rb"<table:table-cell\b(?![^<>]*value-type)(?P<attributes>[^<>]*table:formula=[^<>]*?)"
    rb"(?:/>|>\s*(?:<text:p\s*/>\s*)?</table:table-cell>)"
)
_ODS_VALUE_ATTRIBUTE = re.compile(rb'\s(office|calcext):[\w-]*value[\w-]*="[^"]*"')
_CLOCK_TIME = re.compile(rb"\d:\d\d")
_HEMISPHERE = re.compile(rb"(?<![A-Za-z])[NSEW](?![A-Za-z+-])")


def marked_workbook(members: Mapping[str, bytes]) -> bytes:
    """The workbook with text in the cells that calamine would not give as they are shown.

    Those are errors such as #DIV/0!, formulas that a library wrote and nothing computed, and
    numbers whose format adds to their meaning.
    """
    settings = members.get("xl/workbook.xml", b"")
    formats = _meaningful_formats(members.get("xl/styles.xml", b""))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                content = _marked_xlsx_sheet(content, settings, formats)
            elif name == "content.xml":
                content = _ODS_UNSAVED_FORMULA_CELL.sub(_ods_unsaved, content)
                content = _ODS_VALUE_CELL.sub(_ods_as_shown, content)
            archive.writestr(name or "unnamed", content)
    return stream.getvalue()


def _marked_xlsx_sheet(sheet: bytes, settings: bytes, formats: Mapping[bytes, str]) -> bytes:
    never_computed = bool(_XLSX_NEVER_COMPUTED.search(settings))
    from_1904 = bool(_XLSX_DATES_FROM_1904.search(settings))

    def marked_formula(cell: re.Match[bytes]) -> bytes:
        is_saved = cell["value"] or b't="str"' in cell["attributes"]
        is_placeholder = never_computed and cell["value"] == b"0"
        if is_saved and not is_placeholder:
            return cell[0]
        return _xlsx_text_cell(cell["attributes"], UNSAVED.encode())

    def number_as_shown(cell: re.Match[bytes]) -> bytes:
        has_other_type = b' t="' in cell["attributes"].replace(b' t="n"', b"")
        if has_other_type:
            return cell[0]
        text = as_shown(float(cell["value"]), formats[cell["style"]], from_1904)
        return _xlsx_text_cell(cell["attributes"], text.encode()) if text else cell[0]

    if b"<f" in sheet:
        sheet = _XLSX_FORMULA_CELL.sub(marked_formula, sheet)
    if b't="e"' in sheet:
        sheet = _XLSX_ERROR_TYPE.sub(rb'\1t="str"', sheet)
    if formats:
        sheet = re.sub(_XLSX_NUMBER_CELL % b"|".join(formats), number_as_shown, sheet)
    return sheet


def _xlsx_text_cell(attributes: bytes, text: bytes) -> bytes:
    return b'<c%s t="str"><v>%s</v></c>' % (_XLSX_TYPE_ATTRIBUTE.sub(b"", attributes), text)


def _meaningful_formats(styles: bytes) -> dict[bytes, str]:
    """The number format of each style, by its index, where it may add to a number's meaning."""
    text = styles.decode(errors="replace")
    formats_by_id = dict(_XLSX_BUILT_IN_DATES)
    before_conditional_formats = text.partition("<dxfs")[0]
    for tag in _XLSX_FORMAT_TAG.findall(before_conditional_formats):
        fields = dict(_XML_ATTRIBUTE.findall(tag))
        formats_by_id[fields.get("numFmtId", "")] = html.unescape(fields.get("formatCode", ""))

    cell_styles = text.partition("<cellXfs")[2].partition("</cellXfs")[0]
    meaningful = {}
    for index, tag in enumerate(_XLSX_STYLE_TAG.findall(cell_styles)):
        number_format = formats_by_id.get("".join(_XLSX_FORMAT_ID.findall(tag)), "")
        if any(as_shown(sample, number_format, from_1904=False) for sample in (99.0, -99.0)):
            meaningful[b"%d" % index] = number_format
    return meaningful


def _ods_unsaved(cell: re.Match[bytes]) -> bytes:
    return _ods_text_cell(cell["attributes"], UNSAVED.encode())


def _ods_as_shown(cell: re.Match[bytes]) -> bytes:
    """An .ods file keeps the text that each cell shows."""
    value = cell["value"]
    shown = cell["shown"] or b""
    if cell["kind"] == b"date-value":
        if not _CLOCK_TIME.search(shown or value):
            text = value[: len("YYYY-MM-DD")]
        elif b"T" in value:
            text = value
        else:
            text = value + b"T00:00"
    elif hemisphere := _HEMISPHERE.search(shown):
        number = value if b"-" in shown else value.lstrip(b"-")
        text = b"%s %s" % (number, hemisphere[0])
    else:
        return cell[0]
    return _ods_text_cell(_ODS_VALUE_ATTRIBUTE.sub(b"", cell["attributes"]), text)


def _ods_text_cell(attributes: bytes, text: bytes) -> bytes:
    template = b'<table:table-cell%s office:value-type="string" office:string-value="%s"/>'
    return template % (attributes, text)
