"""What each reader of places hands back: the coordinates, and every column as it stands."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from satenv.errors import InputError

OPTION = "target_columns (columns= in load_targets)"
DEPTH = 4  # of the objects that are looked into

Chosen = Mapping[str, str]  # the user's label for each role, or "" where there is no such column


class Polygon(NamedTuple):
    rings: Sequence[Any]  # as in GeoJSON
    has_short_edges: bool  # whether all are known to go the short way round


class Records(NamedTuple):
    """Columns of equal length. `places` are line or feature numbers, by `unit`."""

    source: str
    unit: str
    places: Sequence[int]
    labels: Sequence[str]
    cells: Callable[[int], Sequence[Any]]  # of a column
    marks: Callable[[], set[str]] = set  # the decimal marks that the rest of the file shows
    full_labels: Sequence[str] = ()  # with any group or row of units joined to them

    def where(self, index: int) -> str:
        return f"{self.source}, {self.unit} {self.places[index]}"

    def texts(self, column: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in self.cells(column)]

    def full_label(self, column: int) -> str:
        return (self.full_labels or self.labels)[column]

    def fault(self, index: int, column: int, cause: object) -> InputError:
        return InputError(f"{self.where(index)}: in {self.labels[column]!r:.80}, {cause}")


class Located(NamedTuple):
    """A file's records before the checks."""

    records: Records
    chosen: Chosen  # with labels in place of positions
    latitudes: Sequence[float]
    longitudes: Sequence[float]
    polygons: Mapping[int, list[Polygon]]  # of the records that are areas
    roles: Mapping[int, str]  # of the columns that went into the coordinates
    unplaced: list[int]  # the places that have no coordinates
    swap_cure: str
    amounts: Callable[[list[int], int], list[float]] | None = None  # of some records in a column
    nested: Sequence[int] = ()  # the columns that name no target unless they are chosen


def flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The members of an object. One inside another object is called "outer.inner"."""
    for name, value in record.items():
        inner = value[0] if isinstance(value, list) and len(value) == 1 else value
        if isinstance(inner, dict) and not is_geometry(inner) and prefix.count(".") < DEPTH:
            yield from flattened(inner, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def is_geometry(value: Any) -> bool:
    is_shape = isinstance(value, dict) and value.get("type") in ("Point", "Polygon", "MultiPolygon")
    return is_shape and isinstance(value.get("coordinates"), list)
