"""A layer of shapefiles or of a GeoPackage as a GeoJSON document.

GDAL sees only copies of the known parts, under names of our own in an empty folder, and only once
their signatures show which driver will take them. So it opens nothing that a file names.
"""

import json
import sqlite3
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from satenv import limits
from satenv.errors import InputError, InputWarning, require_extra
from satenv.inputs.files.formats import SHAPEFILE, SQLITE
from satenv.inputs.files.text import decode, listed, quoted
from satenv.inputs.ground.frames import plain_cell
from satenv.inputs.ground.projections import check_definition, crs_member

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")


_DBF_CODE_PAGE_BYTE = 29
_DBF_NO_CODE_PAGE = (0, 0x57)  # none, and "the system's"
_POLYGONS_PER_TARGET = 10  # a region may have so many times the limit on targets


class _Layer(NamedTuple):
    name: str
    file: Path
    table: str | None  # in a GeoPackage
    parts: Mapping[str, bytes]  # of a shapefile, by suffix


def has_layers(name: str, content: bytes) -> bool:
    is_index = name.lower().endswith((".shx", ".sbn", ".sbx"))  # which begin as a .shp does
    return content.startswith(SQLITE) or (content.startswith(SHAPEFILE) and not is_index)


def layer_document(
    files: Mapping[str, bytes], source: str, kind: str, encoding: str | None
) -> dict[str, Any]:
    """The first layer among `files` that holds a `kind`, "point" or "polygon"."""
    require_extra("gis", f"{source}: a shapefile or a GeoPackage", "pyogrio", "pyproj")
    with tempfile.TemporaryDirectory() as folder:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # GDAL's remarks on conformance, and on heights
                layers = _layers(files, Path(folder), source)
                layer, *others = [
                    candidate for candidate in layers if _holds(candidate, kind)
                ] or layers[:1]
                _check_count(layer, source, kind)
                document = _document(layer, source, encoding)
        except InputError:
            raise
        except Exception as error:  # SQLite, GDAL and GEOS have no base class in common
            cause = quoted(str(error).replace(folder, ""), 120)
            raise InputError(
                f"{source}: the shapefile or GeoPackage is damaged ({cause}). Export it again."
            ) from None
    if others:
        warnings.warn(
            f"{source}: only the layer {quoted(layer.name)} was read, not "
            f"{listed([quoted(other.name) for other in others])}. To read another, export it "
            "alone.",
            InputWarning,
            stacklevel=2,
        )
    return document


def _layers(files: Mapping[str, bytes], folder: Path, source: str) -> list[_Layer]:
    layers = []
    lowered = {name.lower(): content for name, content in files.items()}
    for i, (name, content) in enumerate(files.items()):
        if content.startswith(SQLITE):
            file = folder / f"{i}.gpkg"
            file.write_bytes(content)
            layers += [_Layer(table, file, table, {}) for table in _tables(file, source)]
        elif has_layers(name, content):
            stem = name.rpartition(".")[0].lower() or name.lower()
            suffixes = [suffix for suffix in SHAPEFILE_PARTS if stem + suffix in lowered]
            parts = {suffix: lowered[stem + suffix] for suffix in suffixes}
            missing = [suffix for suffix in (".shx", ".dbf") if suffix not in parts]
            if missing:
                raise InputError(
                    f"{source}: the shapefile {quoted(name)} lacks its {' and '.join(missing)}. "
                    "Keep all its parts together."
                )
            for suffix, part in {**parts, ".shp": content}.items():
                if suffix != ".prj":
                    (folder / f"{i}{suffix}").write_bytes(part)
            layers.append(_Layer(name, folder / f"{i}.shp", None, parts))
    if not layers:
        raise InputError(f"{source}: there is no table of features. Export points or polygons.")
    return layers


def _tables(file: Path, source: str) -> list[str]:
    """The tables of features. The copy loses its views and virtual tables, which can name files."""
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("DELETE FROM sqlite_master WHERE ifnull(rootpage, 0) = 0 OR type = 'view'")
    with closing(sqlite3.connect(file)) as database:
        stored = {name for (name,) in database.execute("SELECT lower(name) FROM sqlite_master")}
        if "gpkg_contents" not in stored:
            raise InputError(
                f"{source}: this is an SQLite database, but no GeoPackage. Export it as one."
            )
        for system in database.execute("SELECT * FROM gpkg_spatial_ref_sys").fetchall():
            check_definition(" ".join(map(str, system)), source)
        query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' ORDER BY rowid"
        tables = [name for (name,) in database.execute(query)]
    views = [quoted(name) for name in tables if name.lower() not in stored]
    if views:
        raise InputError(
            f"{source}: the layer {listed(views)} is a view or a link, which is not followed. "
            "Export the layer that you want alone."
        )
    return tables


def _holds(layer: _Layer, kind: str) -> bool:
    import pyogrio

    declared = str(pyogrio.read_info(layer.file, layer=layer.table)["geometry_type"]).lower()
    return kind in declared or declared.startswith(("unknown", "geometry"))


def _check_count(layer: _Layer, source: str, kind: str) -> None:
    import pyogrio

    count = pyogrio.read_info(layer.file, layer=layer.table, force_feature_count=True)["features"]
    most = limits.MAX_TARGETS if kind == "point" else limits.MAX_TARGETS * _POLYGONS_PER_TARGET
    if count > most:
        raise InputError(f"{source}: {count:,} features are past the limit. Give fewer.")


def _document(layer: _Layer, source: str, encoding: str | None) -> dict[str, Any]:
    import pyogrio.raw
    import shapely

    # Where a shapefile states no code page, its bytes are taken as they are and decoded here.
    is_shapefile = layer.table is None
    undeclared = (
        is_shapefile
        and not layer.parts.get(".cpg", b"").strip()
        and layer.parts[".dbf"][_DBF_CODE_PAGE_BYTE] in _DBF_NO_CODE_PAGE
    )
    metadata, _, geometries, columns = pyogrio.raw.read(
        layer.file,
        layer=layer.table,
        encoding="ISO-8859-1" if undeclared else None,
        force_2d=True,
        datetime_as_string=True,
    )
    system = layer.parts.get(".prj", b"").decode("utf-8-sig", "replace").strip() or metadata["crs"]
    if not system or "undefined" in system[:40].lower():
        raise InputError(
            f"{source}: {quoted(layer.name)} declares no coordinate system, and none is guessed. "
            "Export it with one, which a shapefile keeps in its .prj file."
        )
    cells = [list(metadata["fields"]), *zip(*(column.tolist() for column in columns), strict=True)]
    table = [[plain_cell(cell) for cell in row] for row in cells]
    labels, *rows = _recoded(table, source, encoding) if undeclared else table
    shapes = shapely.from_wkb(geometries, on_invalid="raise")
    if is_shapefile:  # whose outlines run clockwise
        shapes = shapely.reverse(shapes)
    if not rows:  # the layer has no fields
        rows = [[] for _ in shapes]
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(labels, row, strict=True)),
            "geometry": json.loads(shape) if shape else None,
        }
        for shape, row in zip(shapely.to_geojson(shapes), rows, strict=True)
    ]
    return {"type": "FeatureCollection", "crs": crs_member(system), "features": features}


def _recoded(table: list[list[Any]], source: str, encoding: str | None) -> list[list[Any]]:
    """Text that was read as Latin-1, in the code page that all of it together shows."""
    words = [cell for row in table for cell in row if isinstance(cell, str) and not cell.isascii()]
    raw = "\n".join(word.replace("\n", " ") for word in words).encode("latin-1")
    meant = dict(zip(words, decode(raw, source, encoding).split("\n"), strict=False))
    return [[meant.get(cell, cell) for cell in row] for row in table]
