"""The observation as sets: a row for each satellite, a row for each target, and the edges between.

It is put together after each step, from the flat observation and a few things that that one lacks.
An environment with the flat observation neither compiles nor runs any of this.
"""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from satenv.engine import actions
from satenv.engine.batch import SKIP, STATE, WORLD
from satenv.engine.observations import features_of
from satenv.engine.world import World
from satenv.errors import InputError, InputWarning
from satenv.jit import I1, J1, Pinned, kernel, pinned_at
from satenv.limits import MAX_MATRIX_PAIRS
from satenv.scenario import Mission
from satenv.tasks import Edges, Geometry, Row

TOP_SPEED_KM_S = 12.0  # more than any orbit near the Earth has
# The last columns of a satellite, which the flat observation lacks.
_EXTRA_COLUMNS = ("velocity_x", "velocity_y", "velocity_z", "sunlit", "outage_left")
_SUNLIT = _EXTRA_COLUMNS.index("sunlit")
_OUTAGE_LEFT = _EXTRA_COLUMNS.index("outage_left")


class _RowLayout(NamedTuple):
    """Where things lie in a row of the sets: the satellites, then overall, targets, mask, edges."""

    source: J1  # of each number of the satellites and of overall, in the flat row
    columns: int  # of a satellite; the last are _EXTRA_COLUMNS
    task_first: int  # where the task's part of the flat row begins
    mask_first: int
    edges_first: int


class Sets:
    """Turns flat rows into rows of the sets, and those into named arrays."""

    def __init__(self, mission: Mission, layout: dict[str, slice]) -> None:
        satellite_sources, overall_sources = _sources(mission, layout)
        # These have no source in the flat row. `fill` writes over what it copies for them.
        satellite_sources |= dict.fromkeys(_EXTRA_COLUMNS, np.zeros(mission.satellites, np.int64))
        overall_sources["edges_cut"] = 0
        self.features = {
            "satellites": tuple(satellite_sources),
            "targets": tuple(mission.task.target_columns),
            "overall": tuple(overall_sources),
        }
        self._shapes = _shapes_of(mission, self.features)
        self._slices: dict[str, slice] = {}
        self.row_size = 0
        for name, shape in self._shapes.items():
            self._slices[name] = slice(self.row_size, self.row_size + int(np.prod(shape)))
            self.row_size = self._slices[name].stop

        by_satellite = np.column_stack(list(satellite_sources.values())).ravel()
        flat_size = max(part.stop for part in layout.values())
        task_size = sum(feature.size for feature in mission.task.features.values())
        row_layout = _RowLayout(
            source=np.array([*by_satellite, *overall_sources.values()], np.uint32),
            columns=len(satellite_sources),
            task_first=flat_size - task_size,
            mask_first=self._slices["action_mask"].start,
            edges_first=self._slices["edges"].start,
        )
        self._row_layout = Pinned(row_layout)
        self._warned = False

    def space(self) -> spaces.Space[Any]:
        shapes = self._shapes
        boxes: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(-1.0, 1.0, shapes[name], np.float32)
            for name in ("satellites", "targets", "overall")
        }
        largest_index = max(shapes["satellites"][0], shapes["targets"][0]) - 1
        boxes["edges"] = spaces.Box(-1, largest_index, shapes["edges"], np.int32)
        boxes["action_mask"] = spaces.Box(0.0, 1.0, shapes["action_mask"], np.float32)
        return spaces.Dict(boxes)

    def rows(
        self,
        fill_rows: Callable[..., int],
        example_state: Pinned[Any],
        directory: I1,
        addresses: NDArray[np.int64],
        flat: Row,
    ) -> Row:
        """A new row for each world. `fill_rows` is `fill`, compiled or not."""
        rows = np.empty((len(flat), self.row_size), np.float32)
        layout_address = self._row_layout.address
        most_edges = fill_rows(
            example_state, layout_address, directory, addresses, flat, rows, rows.view(np.int32)
        )
        capacity = self._shapes["edges"][0]
        if most_edges > capacity and not self._warned:
            self._warned = True
            warnings.warn(
                f"A step has {most_edges:,} edges, and the observation shows the first "
                f"{capacity:,}. Raise max_edges.",
                InputWarning,
                stacklevel=2,
            )
        return rows

    def named(self, rows: Row) -> dict[str, Any]:
        """One row, or a batch of them, as views under their keys."""
        batch_shape = rows.shape[:-1]
        arrays = {
            name: rows[..., part].reshape(batch_shape + self._shapes[name])
            for name, part in self._slices.items()
        }
        arrays["edges"] = arrays["edges"].view(np.int32)
        return arrays


def _shapes_of(
    mission: Mission, features: dict[str, tuple[str, ...]]
) -> dict[str, tuple[int, ...]]:
    """The shape of each array, in the order of the row."""
    satellites = mission.satellites
    edges = mission.scenario.max_edges or mission.task.most_edges()
    if edges > MAX_MATRIX_PAIRS:
        raise InputError(f"{edges:,} edges are too many to observe. Give a lower max_edges.")
    mask_sizes = {"mask": 2 * satellites, "scores": satellites, "sequential": satellites + 1}
    return {
        "satellites": (satellites, len(features["satellites"])),
        "overall": (len(features["overall"]),),
        "targets": (mission.task.target_rows(), len(features["targets"])),
        "action_mask": (mask_sizes[mission.scenario.action_mode],),
        "edges": (edges, 2),
    }


def _sources(mission: Mission, layout: dict[str, slice]) -> tuple[dict[str, I1], dict[str, int]]:
    """The flat row's indices for each column of the satellites, and for each overall figure."""
    satellites: dict[str, I1] = {}
    overall: dict[str, int] = {}
    for name, feature in features_of(mission).items():
        indices = np.arange(layout[name].start, layout[name].stop)
        if name == "position":
            satellites |= dict(zip("xyz", indices.reshape(3, mission.satellites), strict=True))
        elif feature.of == "satellites":
            if name in mission.task.features:  # a task's arrays lie satellite by satellite
                columns = indices.reshape(mission.satellites, -1).T
            else:  # the engine's lie column by column
                columns = indices.reshape(-1, mission.satellites)
            satellites |= _numbered(name, list(columns))
        elif feature.of == "overall":
            overall |= _numbered(name, indices.tolist())
    return satellites, overall


def _numbered(name: str, parts: list[Any]) -> dict[str, Any]:
    """One part goes by the name, and several by `name_0`, `name_1` and so on."""
    if len(parts) == 1:
        return {name: parts[0]}
    return {f"{name}_{i}": part for i, part in enumerate(parts)}


@kernel
def fill(
    example_state: Pinned[Any],
    layout_address: int,
    directory: I1,
    addresses: NDArray[np.int64],
    flat: Row,
    rows: Row,
    integer_rows: NDArray[np.int32],
) -> int:
    """Write each world's row, of which `integer_rows` is another view. Returns the most edges."""
    layout = pinned_at(layout_address, _RowLayout)
    targets_first = len(layout.source)
    most_edges = 0
    for e in range(len(addresses)):
        if addresses[e, WORLD] == SKIP:
            continue
        world = pinned_at(addresses[e, WORLD], World)
        state = pinned_at(addresses[e, STATE], example_state)
        geometry = pinned_at(directory[world.decision.clock[0]["tick"]], Geometry)
        row = rows[e]
        _gather(flat[e], layout.source, row)
        _show_extra_columns(world, geometry, layout.columns, row)
        _show_mask(world, row[layout.mask_first : layout.edges_first])

        observed = flat[e, layout.task_first :]
        targets = row[targets_first : layout.mask_first]
        edges = integer_rows[e, layout.edges_first :]
        edge_count = state.describe(world.decision, geometry, observed, targets, edges)
        _pad(edges[min(2 * edge_count, len(edges)) :])
        row[targets_first - 1] = 2 * edge_count > len(edges)  # `edges_cut`, the last of overall
        most_edges = max(most_edges, edge_count)
    return most_edges


@kernel
def _gather(flat: Row, source: J1, row: Row) -> None:
    for i in range(len(source)):
        row[i] = flat[source[i]]


@kernel
def _pad(edges: Edges) -> None:
    for i in range(len(edges)):
        edges[i] = -1


@kernel
def _show_extra_columns(world: World, geometry: Geometry, columns: int, row: Row) -> None:
    """Each satellite's _EXTRA_COLUMNS."""
    outages = world.fleet.outages
    failed = world.decision.failed
    for j in range(len(failed)):
        first = (j + 1) * columns - len(_EXTRA_COLUMNS)
        factor = 0.0 if failed[j] else 1 / TOP_SPEED_KM_S
        for axis in range(3):
            row[first + axis] = min(max(geometry.velocities_km_s[j, axis] * factor, -1.0), 1.0)
        row[first + _SUNLIT] = geometry.sunlit[j] and not failed[j]
        row[first + _OUTAGE_LEFT] = outages.steps_left[j] * (1 / outages.steps)


@kernel
def _show_mask(world: World, mask: Row) -> None:
    """As `actions.action_masks` gives it."""
    tasking = world.tasking
    available = world.decision.available
    stride = 2 if tasking.mode == actions.MASK else 1
    for i in range(len(mask)):
        mask[i] = 1.0
    for j in range(len(available)):
        mask[stride * (j + 1) - 1] = actions.fits(tasking, available, j)
