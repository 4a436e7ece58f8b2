"""A batch of worlds on one mission. The single and the vector environment are adapters over it."""

import copy
import itertools
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import cloudpickle
import numpy as np
from gymnasium.error import ResetNeeded

from satenv.engine import actions, batch, observations, stepping
from satenv.engine.ephemeris import Ephemeris, Geometry
from satenv.engine.hosted import HostedParts, needs_hosting
from satenv.engine.observations import Row
from satenv.engine.world import World, draw_episode, new_world, sharing_scratch
from satenv.errors import InputError
from satenv.jit.kernels import B1, F2
from satenv.jit.pinning import Pinned
from satenv.scenario.mission import Mission
from satenv.tasks.oracle import SetFunction

DIVERGED = "The weather left the range of the Lorenz model. Lower process_noise."
_INFO = {
    "mse": ("mse", "squared_error"),
    "coverage": ("coverage",),
    "robust": ("mse", "squared_error", "coverage"),
}


class Simulation:
    """After each `step`, `rows`, `outcomes`, `selected` and `utilities` have a row for each world.

    `rows`, the observations, is a new array each time. The others are written over.
    """

    def __init__(self, mission: Mission, size: int = 1, threads: int = 1) -> None:
        self.mission = mission
        self.layout = observations.layout(mission)
        self.row_size = max(at.stop for at in self.layout.values())
        figures = _INFO.get(str(mission.scenario.objective), _INFO["mse"])
        self.info_names = ("cost", "value", "feasible", "dropped", *figures)
        self.rows: Row = np.zeros((size, self.row_size), np.float32)
        self.outcomes = np.zeros(size, stepping.OUTCOME)
        self.selected = np.zeros((size, mission.satellites), bool)
        self.utilities = np.zeros((size, mission.task_count))

        self._threads = min(threads, size)
        self._cuts = [size * i // self._threads for i in range(self._threads + 1)]
        self._worlds: list[World] = []
        for first, end in itertools.pairwise(self._cuts):  # each thread's share
            leader = new_world(mission)
            followers = (sharing_scratch(new_world(mission), leader) for _ in range(first + 1, end))
            self._worlds += [leader, *followers]
        self._hosted = [HostedParts(w, mission) for w in self._worlds if needs_hosting(mission)]
        self._unstarted = set(range(size))
        self._frames = Ephemeris(mission)
        self._attach()

    def _attach(self) -> None:
        """Set up what belongs to one process: addresses and threads."""
        self._pins = [Pinned(world) for world in self._worlds]
        self._addresses = np.array([pin.address for pin in self._pins], np.int64)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None

    def _state(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_pins", "_addresses", "_pool")}

    def __getstate__(self) -> bytes:
        """One block, since several fields are the same array, and all must stay writable.

        Given the arrays, joblib would store each field apart, and Dask or Ray make them read-only.
        """
        return cloudpickle.dumps(self._state(), protocol=4)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
        self._attach()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Unlike a pickle, a copy shares the user's functions, so they need not be picklable."""
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(self._state(), memo))
        twin._attach()
        return twin

    def draw_episode(self, e: int, generator: np.random.Generator) -> None:
        """Draw a new episode for world e. Its next step ignores the action and begins it."""
        draw_episode(self._worlds[e], self.mission, int(generator.integers(2**63)))
        self._unstarted.discard(e)

    def begin(self, resting: B1 | None = None) -> None:
        """Begin the episodes of newly drawn worlds, which are all but the `resting` ones."""
        before = self.rows
        self.step(np.empty((len(self._worlds), 0)), resting)
        if resting is not None:
            self.rows[resting] = before[resting]

    def step(self, action_rows: F2, resting: B1 | None = None) -> None:
        """Step all worlds but the `resting` ones, or none if an action is bad."""
        if self._unstarted:
            raise ResetNeeded("Call reset() before step().")
        addresses = (
            self._addresses if resting is None else np.where(resting, batch.SKIP, self._addresses)
        )
        rows = np.empty((len(self._worlds), self.row_size), np.float32)
        run = self._run_in_parts if self._hosted or self._threads > 1 else batch.step
        while True:
            verdict, e = run(
                addresses,
                self._frames.directory,
                action_rows,
                rows,
                self.outcomes,
                self.selected,
                self.utilities,
            )
            if verdict == batch.READY:
                self.rows = rows
                return
            world = self._worlds[e]
            if verdict == batch.FINISHED:
                raise ResetNeeded("The episode has ended. Call reset() before step().")
            if verdict == batch.BAD_ACTION:
                where = f"Environment {e}: " if len(self._worlds) > 1 else ""
                raise InputError(
                    where
                    + actions.describe_fault(
                        world.tasking, world.operations.available, action_rows[e]
                    )
                )
            ticks = [world.status["tick"].item() for world in self._worlds]
            self._frames.load(tick + ahead for tick in ticks for ahead in (0, 1))

    def _run_in_parts(self, addresses: Any, directory: Any, *arrays: Any) -> tuple[int, int]:
        """As `batch.step`, but world by world in Python, or slice by slice in threads."""
        verdict = batch.check(addresses, directory, arrays[0])
        if verdict[0] != batch.READY:
            return verdict
        if self._hosted:
            for e in np.flatnonzero(addresses != batch.SKIP).tolist():
                action, *out = (array[e] for array in arrays)
                frames = self.frame(e), self.frame(e, ahead=1)
                stepping.step(self._worlds[e], self._hosted[e], frames, action, tuple(out))
            return verdict

        if self._pool is None or self._pool[0] != os.getpid():  # threads do not survive a fork
            self._pool = os.getpid(), ThreadPoolExecutor(self._threads - 1)
        first, *others = (
            (addresses[a:b], directory, *(array[a:b] for array in arrays))
            for a, b in itertools.pairwise(self._cuts)
        )
        futures = [self._pool[1].submit(batch.step, *arguments) for arguments in others]
        try:
            batch.step(*first)
        finally:  # no thread may outlive the frames that it reads
            for future in futures:
                future.result()
        return verdict

    def close(self) -> None:
        if self._pool is not None and self._pool[0] == os.getpid():
            self._pool[1].shutdown()
        self._pool = None

    def world(self, e: int) -> World:
        if e in self._unstarted:
            raise ResetNeeded("No decision is pending. Call reset() first.")
        return self._worlds[e]

    def frame(self, e: int, ahead: int = 0) -> Geometry:
        return self._frames[self.world(e).status["tick"].item() + ahead]

    def own_objective(self, e: int) -> SetFunction | None:
        """The user's set function for the pending decision, if the objective is theirs."""
        oracle = self._hosted[e].own_oracle if self._hosted else None
        return oracle.functions[0] if oracle else None
