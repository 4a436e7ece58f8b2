"""Frames and objects with `__geo_interface__` as values that JSON and pickle can hold."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from satenv.errors import InputError
from satenv.inputs.ground.projections import crs_member
from satenv.inputs.ground.targets import check_target_count


def as_data(value: Any, source: str) -> Any:
    """Shapes as GeoJSON, and a labelled frame as {"columns": labels, "data": rows}.

    Anything else is unchanged.
    """
    is_frame = hasattr(value, "columns") and hasattr(value, "reset_index")
    is_geopandas = hasattr(type(value), "set_crs")
    if source != "region" and (is_frame or is_geopandas):
        check_target_count(len(value), source)
    if is_geopandas and getattr(value, "active_geometry_name", True):
        return _geo_frame(value if is_frame else value.to_frame("geometry"), source)
    if is_frame:
        return _table(value) if any(isinstance(label, str) for label in value.columns) else value
    if hasattr(value, "__geo_interface__"):
        return _plain(value.__geo_interface__)
    if isinstance(value, list | tuple) and value and hasattr(value[0], "__geo_interface__"):
        return {"type": "FeatureCollection", "features": [as_data(item, source) for item in value]}
    return value


def is_table(value: Any) -> bool:
    """Whether this is a frame as `as_data` gives it."""
    if not isinstance(value, Mapping) or value.keys() != {"columns", "data"}:
        return False
    rows = value["data"]
    return isinstance(rows, list) and all(
        isinstance(row, list) for row in (value["columns"], *rows)
    )


def plain_cell(cell: Any) -> Any:
    """None for a missing value, ISO text for a time, and text for all but numbers."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float) and math.isnan(cell):
        return None
    if isinstance(cell, date):
        return cell.isoformat()
    return cell if isinstance(cell, str | int | float | None) else str(cell)


def _table(frame: Any) -> dict[str, Any]:
    labels = list(frame.columns)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        has_names = "id" in labels or any(str(label).lower() == "name" for label in labels)
        if name is None and not has_names and index.inferred_type == "string":
            name = "id"
        if name not in (None, *labels):
            labels.append(name)
            for row, cell in zip(rows, index, strict=True):
                row.append(cell)
    data = [[plain_cell(cell) for cell in row] for row in rows]
    return {"columns": [str(label) for label in labels], "data": data}


def _geo_frame(frame: Any, source: str) -> dict[str, Any]:
    if frame.crs is None:
        raise InputError(
            f"{source}: the frame has no coordinate system, and none is guessed. Give it one, "
            "such as frame.set_crs('EPSG:4326') for longitudes and latitudes."
        )
    table = _table(frame.drop(columns=frame.geometry.name))
    features = [
        {
            "type": "Feature",
            "properties": dict(zip(table["columns"], row, strict=True)),
            "geometry": as_data(shape, source),
        }
        for shape, row in zip(frame.geometry, table["data"], strict=True)
    ]
    code = frame.crs.to_epsg(min_confidence=100)
    system = f"EPSG:{code}" if code else frame.crs.to_wkt()
    return {"type": "FeatureCollection", "crs": crs_member(system), "features": features}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _plain(member) for name, member in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return plain_cell(value)
