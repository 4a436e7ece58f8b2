"""Targets from JSON that is not GeoJSON: records in an array, one to a line, or under a key."""

from collections.abc import Iterator, Sequence
from typing import Any

from satenv.errors import InputError
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.coordinates import AXES
from satenv.inputs.ground.pairs import pair_columns
from satenv.inputs.ground.records import DEPTH, OPTION, Chosen, Located, flattened, is_geometry
from satenv.inputs.ground.sheet_points import Sheet, candidates, sheet_points
from satenv.inputs.ground.targets import check_target_count

_MAX_KEYS = 1000


def is_geojson(documents: Sequence[Any]) -> bool:
    """Whether the first object is a GeoJSON feature, collection or geometry."""
    first = documents[0]
    first = first[0] if isinstance(first, list) and first else first
    if not isinstance(first, dict):
        return True  # the GeoJSON reader says what is wrong
    members = {name.lower(): value for name, value in first.items()}
    kind = str(members.get("type")).strip().lower()
    is_shape = kind.endswith(("point", "linestring", "polygon")) and "coordinates" in members
    return is_shape or kind in ("feature", "featurecollection", "geometrycollection")


def record_points(documents: Sequence[Any], source: str, chosen: Chosen) -> Located:
    """The targets of JSON records. A key inside an object is called "outer.inner"."""
    objects = []
    for document in documents:
        objects += _records(document, source, chosen, alone=len(documents) == 1)
    check_target_count(len(objects), source)
    for number, record in enumerate(objects, 1):
        if not isinstance(record, dict):
            raise InputError(
                f"{source}, record {number}: {quoted(record)} is not an object. "
                'Write each target as {"lat": 48.9, "lon": 2.4}.'
            )
    records = [_flat(record) for record in objects]
    labels = list(dict.fromkeys(label for record in records for label in record))
    if len(labels) > _MAX_KEYS:
        raise InputError(f"{source}: the records have over {_MAX_KEYS:,} keys. Keep those needed.")
    columns = [[record.get(label, "") for record in records] for label in labels]
    sheet = Sheet(
        source=source,
        unit="record",
        header_place=1,
        header=labels,
        places=list(range(1, len(records) + 1)),
        columns=columns,
        table=None,
    )
    return sheet_points(sheet, chosen)


def _records(document: Any, source: str, chosen: Chosen, alone: bool) -> list[Any]:
    if isinstance(document, list):
        return document
    if not alone and _is_placed(document, chosen):
        return [document]
    arrays = {
        name: array
        for name, array in _arrays(document)
        if any(_is_placed(record, chosen) for record in array[:200])
    }
    if len(arrays) > 1:
        raise InputError(
            f"{source}: {listed([quoted(name) for name in arrays])} could each hold the targets. "
            f"Keep one array, or name keys that only one has with {OPTION}."
        )
    return next(iter(arrays.values()), [document])


def _arrays(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list):
        yield path[1:], value
    elif isinstance(value, dict) and depth < DEPTH:
        for name, member in value.items():
            yield from _arrays(member, f"{path}.{name}", depth + 1)


def _is_placed(record: Any, chosen: Chosen) -> bool:
    flat = _flat(record) if isinstance(record, dict) else {}
    labels = list(flat)
    has_both_axes = all(candidates(labels, axis, chosen) for axis in AXES)
    return has_both_axes or bool(pair_columns(labels, list(flat.values())))


def _flat(record: dict[str, Any]) -> dict[str, str]:
    return {label: _text(value) for label, value in flattened(record)}


def _text(value: Any) -> str:
    """A geometry as WKT."""
    if not is_geometry(value):
        return "" if value is None else str(value).strip()

    def written(part: Any) -> str:
        if isinstance(part, list) and part and isinstance(part[0], list):
            return f"({', '.join(map(written, part))})"
        return " ".join(map(str, part)) if isinstance(part, list) else str(part)

    kind = value["type"]
    positions = [value["coordinates"]] if kind == "Point" else value["coordinates"]
    return f"{kind.upper()} {written(positions)}"
