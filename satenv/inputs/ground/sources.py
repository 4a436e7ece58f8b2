"""Targets and regions in any format, as delimited text or as GeoJSON documents."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from satenv.errors import InputError
from satenv.inputs.files.cells import delimited
from satenv.inputs.files.formats import OFFICE, SHAPEFILE, unread_bytes, xml_root
from satenv.inputs.files.sources import Content, as_table, read_content
from satenv.inputs.files.tables import find_column
from satenv.inputs.files.text import FilePath, any_text, listed, quoted, read_bytes
from satenv.inputs.files.workbooks import is_workbook
from satenv.inputs.ground.coordinates import AXES, axis_columns
from satenv.inputs.ground.counting import count_first
from satenv.inputs.ground.frames import as_data, is_table
from satenv.inputs.ground.kml import kml_document
from satenv.inputs.ground.layers import SHAPEFILE_PARTS, has_layers, layer_document


def targets_text(places: Any, encoding: str | None, chosen: Mapping[str, Any]) -> tuple[str, str]:
    """A table or JSON, and what to call it in a message. `chosen` has the user's columns."""

    def is_header(cells: list[str]) -> bool:
        labels = [label for role, label in chosen.items() if label and role != "weight"]
        if labels:
            return all(find_column(cells, label) for label in labels)
        return all(axis_columns(cells, axis) for axis in AXES)

    if isinstance(places, str | os.PathLike):
        count_first(places)
        content = read_content(places)
        if document := _gis_document(content, places, "point", encoding):
            return json.dumps(document), str(places)
        return as_table(content, str(places), encoding, is_header)
    keyword = "targets"
    data = as_data(places, keyword)
    if hasattr(data, "columns"):  # a frame with no labels
        data = {"columns": [str(label) for label in data.columns], "data": data.values.tolist()}
    if is_table(data):
        rows = data["data"]
        if _is_pairs(data) and chosen.keys() <= {"weight"}:
            return delimited([["latitude", "longitude"], *(row[:2] for row in rows)]), keyword
        return delimited([data["columns"], *rows]), keyword
    if isinstance(data, Mapping):
        try:
            return json.dumps(data, default=_jsonable), keyword
        except (TypeError, ValueError, RecursionError):
            pass
    raise InputError(
        f"{keyword}: {quoted(places)} is not a path, a frame or GeoJSON. Give one of those."
    )


def region_text(path: FilePath, encoding: str | None) -> str:
    """The text of a region's file, with a GIS format as GeoJSON."""
    content = read_content(path)
    if document := _gis_document(content, path, "polygon", encoding):
        return json.dumps(document)
    is_office = content.startswith(OFFICE) if isinstance(content, bytes) else is_workbook(content)
    if is_office:
        raise InputError(f"{path}: this is a workbook or an Office file. Give a file of polygons.")
    text, _ = as_table(content, str(path), encoding, is_header=bool)
    return text


def _is_pairs(table: Mapping[str, Any]) -> bool:
    """Whether a frame is two columns of numbers whose labels say nothing."""
    labels = [str(label) for label in table["columns"]]
    if len(labels) < 2 or any(axis_columns(labels, axis) for axis in AXES):
        return False
    has_only_index_besides = labels[2:] in ([], ["id"])
    return has_only_index_besides and all(map(_is_two_numbers, table["data"]))


def _is_two_numbers(row: list[Any]) -> bool:
    """They may be followed by the text of an index."""
    are_numbers = [isinstance(cell, int | float) for cell in row]
    return are_numbers in ([True, True], [True, True, False])


def _jsonable(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _gis_document(
    content: Content, path: FilePath, kind: str, encoding: str | None
) -> dict[str, Any] | None:
    """GeoJSON from KML, a shapefile or a GeoPackage, or None for any other format."""
    if isinstance(content, bytes):
        return _gis_file(content, path, kind, encoding)
    return _gis_archive(content, str(path), kind, encoding)


def _gis_file(
    content: bytes, path: FilePath, kind: str, encoding: str | None
) -> dict[str, Any] | None:
    source = str(path)
    file = Path(path).expanduser()
    if has_layers(file.name, content):
        files = {file.name: content}
        if content.startswith(SHAPEFILE):
            files |= _shapefile_parts(file)
        return layer_document(files, source, kind, encoding)
    if content.startswith(SHAPEFILE):
        raise InputError(f"{source}: this is a shapefile's index. Give the .shp beside it.")
    if unread_bytes(content) or b"<" not in content[:256]:
        return None
    text = any_text(content, source, encoding)
    is_kml = xml_root(text) in ("kml", "document", "folder", "placemark")
    return kml_document(text, source) if is_kml and "<office:" not in text else None


def _shapefile_parts(shp: Path) -> dict[str, bytes]:
    parts = {}
    for suffix in SHAPEFILE_PARTS:
        for part in (shp.with_suffix(suffix.upper()), shp.with_suffix(suffix)):
            if part.is_file():
                parts[part.name] = read_bytes(part)
    return parts


def _gis_archive(
    members: Mapping[str, bytes], source: str, kind: str, encoding: str | None
) -> dict[str, Any] | None:
    if is_workbook(members):
        return None
    if any(has_layers(name, content) for name, content in members.items()):
        return layer_document(members, source, kind, encoding)
    names = [name for name in members if name.lower().endswith(".kml")]
    if not names:
        return None
    if len(names) > 1:
        files = listed([quoted(name) for name in names])
        raise InputError(
            f"{source}: the archive holds several KML files ({files}). Unzip it, and give one."
        )
    return kml_document(any_text(members[names[0]], source, encoding), source)
