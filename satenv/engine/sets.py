"""The observation as sets: a row for each satellite, a row for each target, and the edges between.

It is put together after each step, from the flat observation and a few things that that one lacks.
An environment with the flat observation neither compiles nor runs any of this.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from satenv.engine import actions
from satenv.engine.batch import SKIP
from satenv.engine.observations import features_of
from satenv.engine.world import World
from satenv.errors import InputError, InputWarning
from satenv.jit import I1, J1, Pinned, kernel, pinned_at
from satenv.limits import MAX_MATRIX_PAIRS
from satenv.scenario import Mission
from satenv.tasks import Edges, Geometry, Row

TOP_SPEED_KM_S = 12.0  # more than any orbit near the Earth has
_NEW_COLUMNS = ("velocity_x", "velocity_y", "velocity_z", "sunlit", "outage_left")


class _Plan(NamedTuple):
    """Where things lie in a row of the sets: the satellites, then overall, targets, mask, edges."""

    source: J1  # of each number of the satellites and of overall, in the flat row
    columns: int  # of a satellite; the last are _NEW_COLUMNS
    task_first: int  # where the task's part of the flat row begins
    mask_first: int
    edges_first: int


class Sets:
    """Turns flat rows into rows of the sets, and those into named arrays."""

    def __init__(self, mission: Mission, layout: dict[str, slice]) -> None:
        task, n = mission.task, mission.satellites
        satellites, overall = _sources(mission, layout)
        satellites |= dict.fromkeys(_NEW_COLUMNS, np.zeros(n, np.int64))
        overall["edges_cut"] = 0
        self.features = {
            "satellites": tuple(satellites),
            "targets": tuple(task.target_columns),
            "overall": tuple(overall),
        }
        targets, edges = task.target_rows(), mission.scenario.max_edges or task.most_edges()
        if edges > MAX_MATRIX_PAIRS:
            raise InputError(f"{edges:,} edges are too many to observe. Give a lower max_edges.")
        masks = {"mask": 2 * n, "scores": n, "sequential": n + 1}[mission.scenario.action_mode]
        self._shapes = {
            "satellites": (n, len(satellites)),
            "overall": (len(overall),),
            "targets": (targets, len(task.target_columns)),
            "action_mask": (masks,),
            "edges": (edges, 2),
        }
        ends = np.cumsum([np.prod(shape) for shape in self._shapes.values()]).tolist()
        self._slices = dict(zip(self._shapes, map(slice, [0, *ends], ends), strict=False))
        source = [*np.column_stack(list(satellites.values())).ravel(), *overall.values()]
        task_size = sum(feature.size for feature in task.features.values())
        task_first = max(at.stop for at in layout.values()) - task_size
        plan = _Plan(np.array(source, np.uint32), len(satellites), task_first, ends[2], ends[3])
        self._plan = Pinned(plan)
        self.row_size = ends[-1]
        self._warned = False

    def space(self) -> spaces.Space[Any]:
        shapes = self._shapes
        boxes: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(-1.0, 1.0, shapes[name], np.float32)
            for name in ("satellites", "targets", "overall")
        }
        last = max(shapes["satellites"][0], shapes["targets"][0]) - 1
        boxes["edges"] = spaces.Box(-1, last, shapes["edges"], np.int32)
        boxes["action_mask"] = spaces.Box(0.0, 1.0, shapes["action_mask"], np.float32)
        return spaces.Dict(boxes)

    def rows(self, run: Any, example: Any, directory: I1, addresses: Any, flat: Row) -> Row:
        """A new row for each world. `run` is `fill`, compiled or not."""
        rows = np.empty((len(flat), self.row_size), np.float32)
        most = run(
            example, self._plan.address, directory, addresses, flat, rows, rows.view(np.int32)
        )
        if most > self._shapes["edges"][0] and not self._warned:
            self._warned = True
            warnings.warn(
                f"A step has {most:,} edges, and the observation shows the first "
                f"{self._shapes['edges'][0]:,}. Raise max_edges.",
                InputWarning,
                stacklevel=2,
            )
        return rows

    def named(self, rows: Row) -> dict[str, Any]:
        """One row, or a batch of them, as views under their keys."""
        batch = rows.shape[:-1]
        arrays = {
            name: rows[..., at].reshape(batch + self._shapes[name])
            for name, at in self._slices.items()
        }
        arrays["edges"] = arrays["edges"].view(np.int32)
        return arrays


def _sources(mission: Mission, layout: dict[str, slice]) -> tuple[dict[str, I1], dict[str, int]]:
    """The flat row's indices for each column of the satellites, and for each overall figure."""
    satellites: dict[str, I1] = {}
    overall: dict[str, int] = {}
    for name, feature in features_of(mission).items():
        indices, n = np.arange(layout[name].start, layout[name].stop), mission.satellites
        if name == "position":
            satellites |= dict(zip("xyz", indices.reshape(3, n), strict=True))
        elif feature.of == "satellites":  # the engine's lie task by task
            own = (
                indices.reshape(n, -1).T
                if name in mission.task.features
                else indices.reshape(-1, n)
            )
            satellites |= _numbered(name, list(own))
        elif feature.of == "overall":
            overall |= _numbered(name, indices.tolist())
    return satellites, overall


def _numbered(name: str, parts: list[Any]) -> dict[str, Any]:
    return {name if len(parts) == 1 else f"{name}_{i}": part for i, part in enumerate(parts)}


@kernel
def fill(
    example: Pinned[Any],
    plan_address: int,
    directory: I1,
    addresses: NDArray[np.int64],
    flat: Row,
    rows: Row,
    whole_rows: NDArray[np.int32],
) -> int:
    """Write each world's row, which `whole_rows` shows as integers. Returns the most edges."""
    plan, most = pinned_at(plan_address, _Plan), 0
    for e in range(len(addresses)):
        if addresses[e, 0] != SKIP:
            world, state = pinned_at(addresses[e, 0], World), pinned_at(addresses[e, 1], example)
            geometry = pinned_at(directory[world.decision.clock[0]["tick"]], Geometry)
            row, edges, first = rows[e], whole_rows[e, plan.edges_first :], len(plan.source)
            _gather(flat[e], plan.source, row)
            _show_motion(world, geometry, plan.columns, row)
            _show_mask(world, row[plan.mask_first : plan.edges_first])
            own, targets = flat[e, plan.task_first :], row[first : plan.mask_first]
            count = state.describe(world.decision, geometry, own, targets, edges)
            _pad(edges[min(2 * count, len(edges)) :])
            row[first - 1], most = 2 * count > len(edges), max(most, count)
    return most


@kernel
def _gather(flat: Row, source: J1, row: Row) -> None:
    for i in range(len(source)):
        row[i] = flat[source[i]]


@kernel
def _pad(edges: Edges) -> None:
    for i in range(len(edges)):
        edges[i] = -1


@kernel
def _show_motion(world: World, geometry: Geometry, columns: int, row: Row) -> None:
    """Each satellite's _NEW_COLUMNS."""
    outages, failed = world.fleet.outages, world.decision.failed
    for j in range(len(failed)):
        at, factor = (j + 1) * columns - len(_NEW_COLUMNS), 0.0 if failed[j] else 1 / TOP_SPEED_KM_S
        for axis in range(3):
            row[at + axis] = min(max(geometry.velocities_km_s[j, axis] * factor, -1.0), 1.0)
        row[at + 3] = geometry.sunlit[j] and not failed[j]
        row[at + 4] = outages.steps_left[j] * (1 / outages.steps)


@kernel
def _show_mask(world: World, mask: Row) -> None:
    """As `actions.action_masks` gives it."""
    tasking, available = world.tasking, world.decision.available
    stride = 2 if tasking.mode == actions.MASK else 1
    for i in range(len(mask)):
        mask[i] = 1.0
    for j in range(len(available)):
        mask[stride * (j + 1) - 1] = actions.fits(tasking, available, j)
