"""Which column or property names the targets."""

from collections.abc import Mapping, Sequence

from satenv.inputs.files.tables import (
    key,
    named_column,
)

# The most telling first; a label that ends in "name" ranks between these two.
_NAME_LABELS = (
    "name",
    "targetname",
    "sitename",
    "stationname",
    "cityname",
    "target",
    "site",
    "city",
)
_OTHER_NAME_LABELS = ("station", "place", "location", "label", "title", "nom", "nombre", "id")


def name_column(header: Sequence[str], chosen: Mapping[str, str], where: str) -> int | None:
    if "name" in chosen:
        return named_column(header, chosen["name"], where)
    keys = [key(label) for label in header]
    ending = [label for label in keys if label.endswith("name")]
    labels = (*_NAME_LABELS, *ending, *_OTHER_NAME_LABELS)
    return next((keys.index(label) for label in labels if label in keys), None)
