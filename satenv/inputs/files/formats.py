"""What kind of file this is, by its content, so that one which is not read can be named."""

import re

# The first bytes of the formats that have a reader.
ZIP = b"PK\x03\x04"
OFFICE = b"\xd0\xcf\x11\xe0"
SHAPEFILE = b"\x00\x00\x27\x0a"
SQLITE = b"SQLite format 3\x00"

_PLACES_ONLY = "which holds only targets, stations or a region. Give the right file"
_EXPORT = "Export the data as CSV or GeoJSON"
_SIGNATURES = {
    ZIP: "a zip archive or a workbook (.xlsx, .ods, .kmz). Unzip it, or save the sheet as CSV",
    b"PK\x05\x06": "an empty zip archive. Export or download it again",
    OFFICE: "an Office file (.xls, .doc). Save it as CSV or plain text",
    SHAPEFILE: f"a shapefile, {_PLACES_ONLY}",
    SQLITE: f"a GeoPackage or another SQLite database. {_EXPORT}",
    b"\x1f\x8b": "compressed with gzip. Decompress it first",
    b"BZh91AY": "compressed with bzip2. Decompress it first",
    b"\xfd7zXZ": "compressed with xz. Decompress it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Decompress it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"%PDF-": "a PDF. Save the data as plain text",
    b"{\\rtf": "rich text (RTF). Save it as plain text",
    b"PAR1\x15": f"a Parquet file. {_EXPORT}",
    b"ARROW1": f"an Arrow (Feather) file. {_EXPORT}",
    b"fgb\x03": f"a FlatGeobuf file. {_EXPORT}",
    b"\x89HDF": f"an HDF5 or NetCDF file. {_EXPORT}",
    b"CDF\x01": f"a NetCDF file. {_EXPORT}",
    b"CDF\x02": f"a NetCDF file. {_EXPORT}",
    b"\x93NUMPY": f"a NumPy array. {_EXPORT}",
    b"MATLAB 5.0": f"a MATLAB file. {_EXPORT}",
    b"\x80\x04\x95": f"a Python pickle. {_EXPORT}",
    b"\x80\x05\x95": f"a Python pickle. {_EXPORT}",
    b"DAF/SPK": "a SPICE ephemeris. Give TLEs or OMM",
    b"\x89PNG": "a PNG picture. Give the data itself",
    b"\xff\xd8\xff": "a JPEG picture. Give the data itself",
    b"II*\x00": "a TIFF or GeoTIFF raster. Give the data as a table or as shapes",
    b"MM\x00*": "a TIFF or GeoTIFF raster. Give the data as a table or as shapes",
}
_ROOTS = {
    "kml": f"KML, {_PLACES_ONLY}",
    "workbook": "an XML Spreadsheet 2003 workbook. Save it as .xlsx or CSV",
    "document": "a flat OpenDocument file (.fods) or other XML. Save it as .ods or CSV",
    "gpx": f"GPX. {_EXPORT}",
    "featurecollection": f"GML. {_EXPORT}",
    "osm": f"OpenStreetMap XML. {_EXPORT}",
    "ogrvrtdatasource": "a GDAL VRT, which only names other files. Give one of those",
    "svg": "an SVG picture. Give the data itself",
}
_HTML = {"html", "head", "body", "table", "meta", "style", "div"}
_ROOT_ELEMENT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->)*+"  # declarations and comments
    r"<(?:!DOCTYPE\s+)?(?:\w+:)?(?P<name>\w+)",
    re.IGNORECASE | re.DOTALL,
)
_TAR_MAGIC = slice(257, 263)
_DBASE_HEADER = re.compile(rb"(?s)\x03.[\x01-\x0c][\x01-\x1f].{8}\x00\x00")  # version 3, and a date
_TLE_SECOND_LINE = re.compile(r"(?m)^\s*2 [ \w]{5} ")


def unread_bytes(raw: bytes) -> str | None:
    """The name of a format that is not text, and the cure."""
    if raw[_TAR_MAGIC] in (b"ustar\x00", b"ustar "):
        return "a tar archive. Unpack it first"
    if _DBASE_HEADER.match(raw):
        return "a dBASE table (.dbf). Give the .shp beside it, or save it as CSV"
    return next((what for start, what in _SIGNATURES.items() if raw.startswith(start)), None)


def unread_text(text: str) -> str | None:
    """The name of a format that is text but no table, JSON or element set, and the cure."""
    root = xml_root(text)
    if root in _HTML and not _TLE_SECOND_LINE.search(text):
        return (
            "a web page (HTML), whatever its name. Save its table as .xlsx or CSV; if a server "
            "sent it, check the query"
        )
    if text.startswith("MIME-Version:"):
        return "a web archive (MHTML), whatever its name. Save its table as .xlsx or CSV"
    return _ROOTS.get(root)


def xml_root(text: str) -> str:
    """The name of the outermost element in lower case, or "" for text that is not markup."""
    match = _ROOT_ELEMENT.match(text[: 2**16])
    return match["name"].lower() if match else ""
