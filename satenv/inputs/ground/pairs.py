"""Both coordinates in one cell: WKT, or "lat, lon"."""

import re
import warnings

from satenv.errors import InputError, InputWarning
from satenv.inputs.files.numbers import is_missing
from satenv.inputs.files.tables import key
from satenv.inputs.files.text import quoted
from satenv.inputs.ground.coordinates import LATITUDE, LONGITUDE, is_angle
from satenv.inputs.ground.records import Polygon, Records

_WKT = re.compile(
    r"(?:SRID=(?P<srid>\d+); *)?(?P<kind>(?:MULTI)?(?:POINT|POLYGON|LINESTRING))"
    r" *(?:ZM|Z|M)? *(?P<body>\(.*|EMPTY)",
    re.IGNORECASE | re.DOTALL,
)
_POSITION = re.compile(r"\(\s*(?P<x>[^\s(),]+)\s+(?P<y>[^\s(),]+)(?:\s+[^\s(),]+){0,2}\s*\)")
_DEGREE_SYSTEMS = (None, "4326", "4979", "4269", "4258", "4283", "7844")
_PAIR_LABEL = re.compile(
    r"wkt|geom|coord|koord|^(geo)?(location|position|point)$|^gps|lat.*l(on|ng)|l(on|ng).*lat|^xy$"
)
_LONGITUDE_FIRST_LABEL = re.compile(r"l(on|ng).*lat|xy$")
_LATITUDE_FIRST_LABEL = re.compile(r"lat.*l(on|ng)|yx$")
_DECIMAL_COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+")  # with no space or point, "48,9" is one number
_SEPARATORS = (  # between two angles, the surest first
    r"[;/|]",
    r",\s+",
    ",",
    r"(?<=[NSEW])\s+",
    r"\s+(?=[NSEW])",
    r"\s+",
)


def pair_columns(header: list[str], cells: list[str]) -> list[int]:
    """The columns in which this row holds a whole position."""
    return [
        column
        for column, (label, cell) in enumerate(zip(header, cells, strict=False))
        if _WKT.fullmatch(cell) or (_PAIR_LABEL.search(key(label)) and _halves(cell))
    ]


def is_pair(cell: str) -> bool:
    """Whether the cell holds a whole position."""
    return bool(_WKT.fullmatch(cell) or _halves(cell))


def split_pairs(
    records: Records, column: int, named: bool
) -> tuple[list[tuple[str, str]], dict[int, list[Polygon]]]:
    """Each record's latitude and longitude as text, and the polygons of those that are areas.

    `named` says that the user chose the column.
    """
    label = records.labels[column]
    pairs = []
    unordered = []  # the records whose pair is not WKT, so that its order is in question
    polygons = {}
    for i, (place, cell) in enumerate(zip(records.places, records.cells(column), strict=True)):
        where = f"{records.source}, {records.unit} {place}"
        if is_missing(cell):
            pairs.append(("", ""))
        elif wkt := _WKT.fullmatch(cell):
            pairs.append(_wkt_point(wkt, where))
            if wkt["kind"].upper().endswith("POLYGON") and any(pairs[-1]):
                polygons[i] = _wkt_polygons(wkt, where)
        elif halves := _halves(cell):
            pairs.append(halves)
            unordered.append(i)
        else:
            raise InputError(
                f"{where}: {quoted(cell)} is not a position. Write 'POINT (lon lat)' or two angles "
                f"in degrees with a comma between them, or delete the {records.unit}."
            )
    if unordered and _longitude_first(records, label, [pairs[i] for i in unordered], named):
        for i in unordered:
            pairs[i] = pairs[i][::-1]
    return pairs, polygons


def _longitude_first(
    records: Records, label: str, pairs: list[tuple[str, str]], named: bool
) -> bool:
    if _LONGITUDE_FIRST_LABEL.search(key(label)):
        return True
    if _LATITUDE_FIRST_LABEL.search(key(label)):
        return False
    fits_latitude_first = all(_is_position(first, second) for first, second in pairs)
    fits_longitude_first = all(_is_position(second, first) for first, second in pairs)
    if fits_latitude_first and fits_longitude_first and not named:
        warnings.warn(
            f"{records.source}: {quoted(label)} does not say which angle comes first, and the "
            "latitude was taken to. Label it 'lat lon' or 'lon lat'.",
            InputWarning,
            stacklevel=5,
        )
    return fits_longitude_first and not fits_latitude_first


def _is_position(latitude: str, longitude: str) -> bool:
    return is_angle(latitude, LATITUDE) and is_angle(longitude, LONGITUDE)


def _wkt_point(wkt: re.Match[str], where: str) -> tuple[str, str]:
    if wkt["srid"] not in _DEGREE_SYSTEMS:
        raise InputError(
            f"{where}: the coordinate system is SRID {wkt['srid']}. Export the points in EPSG:4326."
        )
    if wkt["body"].upper() == "EMPTY":
        return "", ""
    if wkt["kind"].upper().endswith("POLYGON"):
        return "0.5", "0.5"  # until its points take its place
    inner = wkt["body"][1:-1].strip()
    position = _POSITION.fullmatch(wkt["body"]) or _POSITION.fullmatch(inner)
    if not wkt["kind"].upper().endswith("POINT") or position is None:
        raise InputError(
            f"{where}: {quoted(wkt[0])} is not one point. Give each target as 'POINT (lon lat)'."
        )
    return position["y"], position["x"]


def _wkt_polygons(wkt: re.Match[str], where: str) -> list[Polygon]:
    import shapely

    try:
        parts = shapely.get_parts(shapely.from_wkt(wkt[0][wkt.start("kind") :]))
    except shapely.errors.GEOSException as error:
        raise InputError(f"{where}: this is no polygon ({quoted(error)}). Correct it.") from None
    return [
        Polygon(part.__geo_interface__["coordinates"], has_short_edges=False)
        for part in parts
        if not part.is_empty
    ]


def _halves(cell: str) -> tuple[str, str] | None:
    if len(cell) > 100:
        return None
    text = cell.strip("()[] ")
    if _DECIMAL_COMMA_NUMBER.fullmatch(text):
        return None
    for separator in _SEPARATORS:
        parts = [part.strip() for part in re.split(separator, text)]
        if len(parts) == 2 and all(is_angle(part) for part in parts):
            return parts[0], parts[1]
    return None
