"""Named, weighted points on the ground, and the checks that their coordinates pass."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satenv.errors import InputError, refuse_masked
from satenv.inputs.ground.needs import Needs
from satenv.inputs.ground.windows import Windows
from satenv.limits import MAX_TARGETS


class Area(NamedTuple):
    """A polygon of a file, which several targets stand for."""

    points: slice  # of the targets
    shares: NDArray[np.float64]  # of its area, for each of them
    shape: Any  # shapely's, in degrees; its longitudes may pass ±180


@dataclass(frozen=True, eq=False, repr=False)
class Targets:
    """Points on WGS84. Longitudes lie in [-180, 180]; weights are finite and not negative."""

    names: tuple[str, ...]
    latitude_deg: NDArray[np.float64]
    longitude_deg: NDArray[np.float64]
    weights: NDArray[np.float64]
    windows: Windows | None = None  # from a file's release and deadline columns
    areas: tuple[Area, ...] = ()
    masks_deg: NDArray[np.float64] | None = None  # of stations; NaN where one has none
    columns: tuple[tuple[str, str], ...] = ()  # a file's labels, each with its role or ""
    needs: Needs | None = None  # from a file's duration_s and sensor_type

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Targets: {len(self):,} points>"

    def with_column_roles(self, labels: Sequence[str], roles: Mapping[int, str]) -> "Targets":
        columns = tuple((label, roles.get(i, "")) for i, label in enumerate(labels))
        return replace(self, columns=columns)

    def at(self, rows: NDArray[np.int64]) -> "Targets":
        """Those at some indices, which may repeat."""
        return Targets(
            names=tuple(self.names[i] for i in rows),
            latitude_deg=self.latitude_deg[rows],
            longitude_deg=self.longitude_deg[rows],
            weights=self.weights[rows],
            windows=None if self.windows is None else self.windows.at(rows),
            columns=self.columns,
            needs=None if self.needs is None else self.needs.at(rows),
        )

    def with_blanks(self, hidden: NDArray[np.int64]) -> "Targets":
        """The same, where those at some indices have no name, place, weight or window."""
        shown = ~np.isin(np.arange(len(self)), hidden)
        names = zip(self.names, shown, strict=True)
        return Targets(
            names=tuple(name if is_shown else "" for name, is_shown in names),
            latitude_deg=np.where(shown, self.latitude_deg, 0.0),
            longitude_deg=np.where(shown, self.longitude_deg, 0.0),
            weights=np.where(shown, self.weights, 0.0),
            windows=None if self.windows is None else self.windows.only(shown),
        )


def targets_from_pairs(
    pairs: ArrayLike | Sequence[Sequence[float]], keyword: str = "targets"
) -> Targets:
    """Targets of weight 1, named "Target 1" onwards, from (latitude, longitude) in degrees."""
    expected = f"{keyword}: give (latitude, longitude) pairs in degrees, such as [(48.9, 2.4)]"
    if isinstance(pairs, Sequence | np.ndarray) and np.iterable(pairs):
        check_target_count(len(pairs), keyword)
        refuse_masked(pairs, keyword)
    try:
        points = np.asarray(pairs).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{expected}. These are not all pairs of numbers.") from None
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(f"{expected}. These have the shape {points.shape}.")
    latitude_deg, longitude_deg = checked_coordinates(
        latitude_deg=points[:, 0],
        longitude_deg=points[:, 1],
        where=lambda index: f"{keyword}, pair {index + 1}",
        swap_cure="Give the latitude first.",
    )
    names = tuple(default_name(index) for index in range(len(points)))
    return Targets(names, latitude_deg, longitude_deg, np.ones(len(points)))


def default_name(index: int) -> str:
    """The name of a target that was given none."""
    return f"Target {index + 1}"


def check_target_count(count: int, source: str) -> None:
    """Refuse more targets than the limit."""
    if count > MAX_TARGETS:
        raise InputError(f"{source}: more than {MAX_TARGETS:,} targets, the limit. Give fewer.")


def checked_coordinates(
    latitude_deg: ArrayLike, longitude_deg: ArrayLike, where: Callable[[int], str], swap_cure: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Copies of the coordinates, with longitudes of 180 to 360 brought into [-180, 0].

    `where` names the place of a point in the input, for the error that a bad one gives.
    """
    latitude = np.array(latitude_deg, dtype=np.float64)
    longitude = np.array(longitude_deg, dtype=np.float64)
    bad = np.flatnonzero(~_on_earth(latitude, longitude))
    if bad.size:
        first = int(bad[0])
        problem = (
            f"{where(first)}: latitude {latitude[first]:.10g}, longitude {longitude[first]:.10g} "
            "is out of range"
        )
        if bad.size > 1:
            problem += f" (and so are {bad.size - 1:,} more)"
        if _on_earth(longitude[bad], latitude[bad]).all():
            raise InputError(f"{problem}. Latitude and longitude look swapped. {swap_cure}")
        raise InputError(f"{problem}. Give degrees: latitude -90 to 90, longitude -180 to 360.")
    longitude[longitude > 180] -= 360
    return latitude, longitude


def _on_earth(latitude: NDArray[np.float64], longitude: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (np.abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)
