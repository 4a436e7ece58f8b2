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
from satenv.inputs.ground.coordinates import LATITUDE, LONGITUDE, axis_columns
from satenv.inputs.ground.counting import count_first
from satenv.inputs.ground.frames import as_data, is_table
from satenv.inputs.ground.kml import kml_document
from satenv.inputs.ground.layers import SHAPEFILE_PARTS, has_layers, layer_document

_AXES = (LATITUDE, LONGITUDE)


def targets_text(given: Any, encoding: str | None, chosen: Mapping[str, Any]) -> tuple[str, str]:
    """A table or JSON, and what to call it in a message. `chosen` has the user's columns."""

    def is_header(cells: list[str]) -> bool:
        if labels := [label for role, label in chosen.items() if label and role != "weight"]:
            return all(find_column(cells, label) for label in labels)
        return all(axis_columns(cells, axis) for axis in _AXES)

    if isinstance(given, str | os.PathLike):
        count_first(given)
        content = read_content(given)
        if document := _gis_document(content, given, "point", encoding):
            return json.dumps(document), str(given)
        return as_table(content, str(given), encoding, is_header)
    keyword = "targets"
    data = as_data(given, keyword)
    if hasattr(data, "columns"):  # a frame with no labels
        data = {"columns": [str(label) for label in data.columns], "data": data.values.tolist()}
    if is_table(data):
        rows = data["data"]
        if _is_pairs(data) and chosen.keys() <= {"weight"}:
            return delimited([["latitude", "longitude"], *(r[:2] for r in rows)]), keyword
        return delimited([data["columns"], *rows]), keyword
    if isinstance(data, Mapping):
        try:
            return json.dumps(data, default=_jsonable), keyword
        except (TypeError, ValueError, RecursionError):
            pass
    raise InputError(
        f"{keyword}: {quoted(given)} is not a path, a frame or GeoJSON. Give one of those."
    )


def region_text(path: FilePath, encoding: str | None) -> str:
    """The text of a region's file, with a GIS format as GeoJSON."""
    content = read_content(path)
    if document := _gis_document(content, path, "polygon", encoding):
        return json.dumps(document)
    if content.startswith(OFFICE) if isinstance(content, bytes) else is_workbook(content):
        raise InputError(f"{path}: this is a workbook or an Office file. Give a file of polygons.")
    return as_table(content, str(path), encoding, bool)[0]


def _is_pairs(table: Mapping[str, Any]) -> bool:
    """Whether a frame is two columns of numbers whose labels say nothing."""
    labels = [str(label) for label in table["columns"]]
    return (
        len(labels) > 1
        and not any(axis_columns(labels, axis) for axis in _AXES)
        and all(
            [isinstance(cell, int | float) for cell in row] in ([True, True], [True, True, False])
            for row in table["data"]
        )
        and labels[2:] in ([], ["id"])
    )


def _jsonable(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _gis_document(
    content: Content, path: FilePath, kind: str, encoding: str | None
) -> dict[str, Any] | None:
    source = str(path)
    if isinstance(content, bytes):
        file = Path(path).expanduser()
        if has_layers(file.name, content):
            files = {file.name: content}
            for suffix in SHAPEFILE_PARTS if content.startswith(SHAPEFILE) else ():
                for part in map(file.with_suffix, (suffix.upper(), suffix)):
                    if part.is_file():
                        files[part.name] = read_bytes(part)
            return layer_document(files, source, kind, encoding)
        if content.startswith(SHAPEFILE):
            raise InputError(f"{source}: this is a shapefile's index. Give the .shp beside it.")
        if unread_bytes(content) or b"<" not in content[:256]:
            return None
        text = any_text(content, source, encoding)
        is_kml = xml_root(text) in ("kml", "document", "folder", "placemark")
        return kml_document(text, source) if is_kml and "<office:" not in text else None
    if is_workbook(content):
        return None
    if any(has_layers(*member) for member in content.items()):
        return layer_document(content, source, kind, encoding)
    names = [name for name in content if name.lower().endswith(".kml")]
    if len(names) > 1:
        raise InputError(
            f"{source}: the archive holds several KML files ({listed([quoted(n) for n in names])})."
            " Unzip it, and give one."
        )
    return kml_document(any_text(content[names[0]], source, encoding), source) if names else None
