"""Targets from a table, JSON or GIS data, with every column accounted for."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from satenv.errors import InputError, InputWarning, as_number
from satenv.inputs.files.documents import looks_like_json, parse_json
from satenv.inputs.files.tables import checked_columns, named_column
from satenv.inputs.files.text import FilePath, counted, listed, quoted
from satenv.inputs.ground.areas import with_areas
from satenv.inputs.ground.feature_points import geojson_points
from satenv.inputs.ground.names import read_names
from satenv.inputs.ground.needs import read_needs
from satenv.inputs.ground.record_points import is_geojson, record_points
from satenv.inputs.ground.records import OPTION, Chosen, Located
from satenv.inputs.ground.sources import targets_text
from satenv.inputs.ground.table_points import table_points
from satenv.inputs.ground.targets import Targets, checked_coordinates
from satenv.inputs.ground.time_columns import read_windows
from satenv.inputs.ground.time_labels import ROLES
from satenv.inputs.ground.weights import read_weights


def load_targets(
    path: FilePath | object,
    *,
    columns: Mapping[str, Any] | None = None,
    weight: str | None = None,
    encoding: str | None = None,
    spacing_km: float | None = None,
) -> Targets:
    """Read targets from a table, a workbook, JSON or GIS data.

    Records with no coordinates are left out, with one warning.

    Args:
        path: A file, a DataFrame, or an object with `__geo_interface__`.
        columns: The labels of the "latitude", "longitude", "name", "release", "deadline" and "zone"
            columns where they are not evident, or their positions from 0, or None for no such
            column. "unused" lists columns to ignore with no warning.
        weight: The column or property that holds the weights. Without it they are all 1, and a
            blank one is 0.
        encoding: The code page of a file that is not Unicode.
        spacing_km: Turns a polygon into points this far apart, which share its weight.

    Returns:
        Targets for the keyword of that name, in the file's order. They have `names`,
        `latitude_deg`, `longitude_deg`, `weights` and `windows`, which is None for a file with no
        times. `windows.after(time)` gives the releases and the deadlines in seconds from that time,
        and only then are faults in those columns reported.

    Example:
        >>> import pathlib
        >>> import satenv
        >>> _ = pathlib.Path("sites.csv").write_text("Site;Lat;Lon;Rank\\nLima;12,0 S;77,0 W;2,5")
        >>> targets = satenv.load_targets("sites.csv", weight="rank")
        >>> targets.names, targets.longitude_deg.tolist(), targets.weights.tolist()
        (('Lima',), [-77.0], [2.5])
    """
    chosen = checked_choices(columns, (*ROLES, "zone"), OPTION)
    if not (isinstance(weight, str | None) or isinstance(as_number(weight), int)):
        raise InputError(f"target_weight: give the label of a column, not {quoted(weight)}.")
    if spacing_km is not None and not 0 < as_number(spacing_km) < math.inf:
        raise InputError(f"spacing_km={spacing_km!r}: give a distance above 0.")
    if weight is not None:
        chosen["weight"] = str(weight)
    located = read_located(path, chosen, encoding)
    if located.polygons and spacing_km is None:
        raise InputError(
            f"{located.records.where(min(located.polygons))}: this is a polygon. To plan it as "
            "points some distance apart, give area_spacing_km (spacing_km= in load_targets). For "
            "coverage, give it as region=."
        )
    targets, roles, taken = named_targets(located, located.chosen.get("weight"))
    needs, need_columns = read_needs(located.records, taken)
    windows, time_roles = read_windows(located.records, located.chosen, taken | need_columns)
    targets = replace(targets, windows=windows, needs=needs)
    targets = targets.with_column_roles(located.records.labels, roles | time_roles)
    if located.polygons:
        return with_areas(targets, located, as_number(spacing_km))
    return targets


def checked_choices(columns: Any, roles: Sequence[str], option: str) -> dict[str, str]:
    """One label for each role. A list's later labels get the roles "unused 2" and so on."""
    later_labels: dict[str, Any] = {}
    if isinstance(columns, Mapping):
        columns = {role: "" if choice is None else choice for role, choice in columns.items()}
        for role in ("unused", *ROLES):
            labels = columns.get(role)
            if isinstance(labels, list | tuple):
                columns[role] = labels[0] if labels else ""
                later_labels |= {f"{role} {n}": label for n, label in enumerate(labels[1:], 2)}
    all_roles = "latitude", "longitude", "name", *roles, "unused"
    chosen = checked_columns(columns, all_roles, option, positions=True)
    if later_labels.keys() & {f"{role} 3" for role in ROLES}:
        raise InputError(f"{option}: a time is one column, or a date's and a clock time's.")
    return chosen | checked_columns(later_labels, [*later_labels, "unused"], option, positions=True)


def read_located(places: Any, chosen: Chosen, encoding: str | None) -> Located:
    """The records of any source that have coordinates."""
    text, source = targets_text(places, encoding, chosen)
    if not looks_like_json(text):
        located = table_points(text, source, chosen)
    else:
        documents = parse_json(text, source)
        reader = geojson_points if is_geojson(documents) else record_points
        located = reader(documents, source, chosen)
    if not located.records.places:
        raise InputError(f"{source}: no record has coordinates. Give at least one target.")
    return located


def named_targets(located: Located, weight: str | None) -> tuple[Targets, dict[int, str], set[int]]:
    """The targets without their windows, the columns' roles, and the columns that are settled."""
    records = located.records
    roles = dict(located.roles)
    latitude_deg, longitude_deg = checked_coordinates(
        located.latitudes, located.longitudes, records.where, located.swap_cure
    )
    labels = filter(None, located.chosen.values())
    taken = {*roles, *(named_column(records.labels, label, records.source) for label in labels)}
    column, names = read_names(records, located.chosen, {*taken, *located.nested})
    if column is not None:
        roles[column] = "name"
    if weight:
        roles[named_column(records.labels, weight, records.source)] = "weight"
    weights = read_weights(records, weight, located.amounts)
    if located.unplaced:
        left_out = counted(len(located.unplaced), "row" if records.unit == "line" else records.unit)
        warnings.warn(
            f"{records.source}: left out {left_out} without coordinates "
            f"({records.unit} {listed(located.unplaced)}).",
            InputWarning,
            stacklevel=3,
        )
    return Targets(names, latitude_deg, longitude_deg, weights), roles, {*taken, *roles}
