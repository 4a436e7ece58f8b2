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
    r"(?:SRID=(\d+); *)?((?:MULTI)?(?:POINT|POLYGON|LINESTRING)) *(?:ZM|Z|M)? *(\(.*|EMPTY)",
    re.IGNORECASE | re.DOTALL,
)
_POSITION = re.compile(r"\(\s*([^\s(),]+)\s+([^\s(),]+)(?:\s+[^\s(),]+){0,2}\s*\)")
_DEGREE_SYSTEMS = (None, "4326", "4979", "4269", "4258", "4283", "7844")
_LABEL = re.compile(
    r"wkt|geom|coord|koord|^(geo)?(location|position|point)$|^gps|lat.*l(on|ng)|l(on|ng).*lat|^xy$"
)


def pair_columns(header: list[str], cells: list[str]) -> list[int]:
    """The columns in which this row holds a whole position."""
    return [
        column
        for column, (label, cell) in enumerate(zip(header, cells, strict=False))
        if _WKT.fullmatch(cell) or (_LABEL.search(key(label)) and _halves(cell))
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
    label, pairs, loose, polygons = records.labels[column], [], [], {}
    for i, (place, cell) in enumerate(zip(records.places, records.cells(column), strict=True)):
        where = f"{records.source}, {records.unit} {place}"
        if is_missing(cell):
            pairs.append(("", ""))
        elif wkt := _WKT.fullmatch(cell):
            pairs.append(_wkt_point(wkt, where))
            if wkt[2].upper().endswith("POLYGON") and any(pairs[-1]):
                polygons[i] = _wkt_polygons(wkt, where)
        elif halves := _halves(cell):
            pairs.append(halves)
            loose.append(i)
        else:
            raise InputError(
                f"{where}: {quoted(cell)} is not a position. Write 'POINT (lon lat)' or two angles "
                f"in degrees with a comma between them, or delete the {records.unit}."
            )
    if loose and _longitude_first(records, label, [pairs[i] for i in loose], named):
        for i in loose:
            pairs[i] = pairs[i][::-1]
    return pairs, polygons


def _longitude_first(
    records: Records, label: str, pairs: list[tuple[str, str]], named: bool
) -> bool:
    if re.search(r"l(on|ng).*lat|xy$", key(label)):
        return True
    if re.search(r"lat.*l(on|ng)|yx$", key(label)):
        return False
    fits = [
        all(is_angle(pair[i], LATITUDE) and is_angle(pair[1 - i], LONGITUDE) for pair in pairs)
        for i in (0, 1)
    ]
    if all(fits) and not named:
        warnings.warn(
            f"{records.source}: {quoted(label)} does not say which angle comes first, and the "
            "latitude was taken to. Label it 'lat lon' or 'lon lat'.",
            InputWarning,
            stacklevel=5,
        )
    return fits == [False, True]


def _wkt_point(wkt: re.Match[str], where: str) -> tuple[str, str]:
    if wkt[1] not in _DEGREE_SYSTEMS:
        raise InputError(
            f"{where}: the coordinate system is SRID {wkt[1]}. Export the points in EPSG:4326."
        )
    if wkt[3].upper() == "EMPTY":
        return "", ""
    if wkt[2].upper().endswith("POLYGON"):
        return "0.5", "0.5"  # until its points take its place
    inner = wkt[3][1:-1].strip()
    position = _POSITION.fullmatch(wkt[3]) or _POSITION.fullmatch(inner)
    if not wkt[2].upper().endswith("POINT") or position is None:
        raise InputError(
            f"{where}: {quoted(wkt[0])} is not one point. Give each target as 'POINT (lon lat)'."
        )
    return position[2], position[1]


def _wkt_polygons(wkt: re.Match[str], where: str) -> list[Polygon]:
    import shapely

    try:
        parts = shapely.get_parts(shapely.from_wkt(wkt[0][wkt.start(2) :]))
    except shapely.errors.GEOSException as error:
        raise InputError(f"{where}: this is no polygon ({quoted(error)}). Correct it.") from None
    return [(part.__geo_interface__["coordinates"], False) for part in parts if not part.is_empty]


def _halves(cell: str) -> tuple[str, str] | None:
    if len(cell) > 100:
        return None
    text = cell.strip("()[] ")
    # With no space or point, "48,9" is one number.
    commas = r",\s+" if re.fullmatch(r"[+-]?\d+,\d+", text) else ","
    for separator in (r"[;/|]", r",\s+", commas, r"(?<=[NSEW])\s+", r"\s+(?=[NSEW])", r"\s+"):
        parts = [part.strip() for part in re.split(separator, text)]
        if len(parts) == 2 and all(is_angle(part) for part in parts):
            return parts[0], parts[1]
    return None
