"""Targets from JSON that is not GeoJSON: records in an array, one to a line, or under a key."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from satenv.errors import InputError
from satenv.inputs.files.tables import Row
from satenv.inputs.files.text import listed, quoted
from satenv.inputs.ground.coordinates import AXES
from satenv.inputs.ground.pairs import pair_columns
from satenv.inputs.ground.records import OPTION, Points
from satenv.inputs.ground.sheet_points import Sheet, candidates, sheet_points
from satenv.inputs.ground.targets import check_target_count

_DEPTH = 4  # of the objects that are looked into
_MAX_KEYS = 1000


def is_geojson(documents: Sequence[Any]) -> bool:
    """Whether the first object is a GeoJSON feature, collection or geometry."""
    first = documents[0]
    first = first[0] if isinstance(first, list) and first else first
    if not isinstance(first, dict):
        return True  # the GeoJSON reader says what is wrong
    members = {name.lower(): value for name, value in first.items()}
    kind = str(members.get("type")).strip().lower()
    shaped = kind.endswith(("point", "linestring", "polygon")) and "coordinates" in members
    return shaped or kind in ("feature", "featurecollection", "geometrycollection")


def record_points(
    documents: Sequence[Any], source: str, chosen: Mapping[str, str], weight: str | None
) -> Points:
    """The targets of JSON records. A key inside an object is called "outer.inner"."""
    records: list[dict[str, str]] = []
    for document in documents:
        for record in _records(document, source, chosen, alone=len(documents) == 1):
            if not isinstance(record, dict):
                raise InputError(
                    f"{source}, record {len(records) + 1}: {quoted(record)} is not an object. "
                    'Write each target as {"lat": 48.9, "lon": 2.4}.'
                )
            records.append(dict(_flat(record)))
            check_target_count(len(records), source)
    labels = list(dict.fromkeys(label for record in records for label in record))
    if len(labels) > _MAX_KEYS:
        raise InputError(f"{source}: the records have over {_MAX_KEYS:,} keys. Keep those needed.")
    rows = [Row(i, [r.get(label, "") for label in labels]) for i, r in enumerate(records, 1)]
    return sheet_points(Sheet(source, "record", 1, labels, rows, None), chosen, weight)


def _records(document: Any, source: str, chosen: Mapping[str, str], alone: bool) -> list[Any]:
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
    elif isinstance(value, dict) and depth < _DEPTH:
        for name, member in value.items():
            yield from _arrays(member, f"{path}.{name}", depth + 1)


def _is_placed(record: Any, chosen: Mapping[str, str]) -> bool:
    flat = dict(_flat(record)) if isinstance(record, dict) else {}
    labels = list(flat)
    return all(candidates(labels, axis, chosen) for axis in AXES) or bool(
        pair_columns(labels, list(flat.values()))
    )


def _flat(record: dict[str, Any], prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if not isinstance(value, dict):
            yield prefix + name, "" if value is None else str(value).strip()
        elif value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            yield prefix + name, f"POINT ({' '.join(map(str, value['coordinates']))})"
        elif depth < _DEPTH:
            yield from _flat(value, f"{prefix}{name}.", depth + 1)
