"""A batch of worlds on one mission. The single and the vector environment are adapters over it."""

import copy
import itertools
import os
import pickle
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import cloudpickle
import numpy as np
from gymnasium.error import ResetNeeded

from satenv.engine import actions, batch, observations, sets, stepping
from satenv.engine.ephemeris import Ephemeris
from satenv.engine.guard import Guard
from satenv.engine.world import World, draw_episode, new_world
from satenv.errors import InputError, NoDecisionPending
from satenv.jit import B1, F2, Pinned, duplicate, python_of
from satenv.scenario import Mission, variation
from satenv.tasks import ComingPasses, Geometry, Row

ENGINE_INFO = ("cost", "value", "feasible", "dropped")


class Simulation:
    """After each `step`, `rows`, `outcomes`, `selected` and `infos` have a row for each world.

    `rows`, the observations, is a new array each time. The others are written over.
    """

    def __init__(self, mission: Mission, size: int = 1, threads: int = 1) -> None:
        self.mission, task = mission, mission.task
        self.layout = observations.layout(mission)
        self.row_size = max(at.stop for at in self.layout.values())
        self.info_columns: dict[str, int | slice] = {}  # of `infos`, the task's part of the info
        width = 0
        for name, length in task.info.items():
            self.info_columns[name] = slice(width, width + length) if length else width
            width += length or 1
        self.rows: Row = np.zeros((size, self.row_size), np.float32)
        self.sets = sets.Sets(mission, self.layout) if mission.setting.observe_sets else None
        self.shown: Row = self.rows  # the rows of the observation that the agent gets
        if self.sets:
            self.shown = np.zeros((size, self.sets.row_size), np.float32)
        self.outcomes = np.zeros(size, stepping.OUTCOME)
        self.selected = np.zeros((size, mission.satellites), bool)
        self.infos = np.zeros((size, width))

        self._threads = min(threads, size) if task.compiled else 1
        self._cuts = [size * i // self._threads for i in range(self._threads + 1)]
        self._worlds: list[World] = []
        self._states: list[Any] = []
        for e in range(size):  # the worlds of one thread share their scratch space
            leads = e in self._cuts
            self._worlds.append(new_world(mission, None if leads else self._worlds[-1]))
            neighbour = None if leads else self._states[-1]
            self._states.append(task.new_state(self._worlds[-1].decision, neighbour))
        self.missions = [mission] * size  # of each world's episode, which may vary the numbers
        self._unstarted = set(range(size))
        self._ephemeris = Ephemeris(mission)
        self._attach()

    def _attach(self) -> None:
        """Set up what belongs to one process, or to no copy: addresses, threads and the guard."""
        self.guard = Guard()
        compiled = self.mission.task.compiled
        pairs = zip(self._worlds, self._states, strict=True)
        self._pins = [
            [Pinned(world), Pinned(state, compiled and state is not None)] for world, state in pairs
        ]
        self._addresses = np.array([[pin.address for pin in pair] for pair in self._pins], np.int64)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None

    def _portable(self) -> dict[str, Any]:
        attached = "guard", "_pins", "_addresses", "_pool"
        return {k: v for k, v in vars(self).items() if k not in attached}

    def __getstate__(self) -> bytes:
        """One block, since several fields are the same array, and all must stay writable.

        Given the arrays, joblib would store each field apart, and Dask or Ray make them read-only.
        """
        return cloudpickle.dumps(self._portable(), protocol=4)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
        self._attach()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Unlike a pickle, a copy shares the user's functions, so they need not be picklable."""
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(self._portable(), memo))
        twin._attach()
        return twin

    def fork(self, e: int, generator: np.random.Generator) -> Self:
        """World e alone, with another future. It shares the mission and the cached geometry."""
        twin, task = object.__new__(type(self)), self.missions[e].task
        vars(twin).update(self._portable(), _threads=1, _cuts=[0, 1], _unstarted=set())
        twin.missions = [self.missions[e]]
        for name in ("rows", "shown", "outcomes", "selected", "infos"):
            setattr(twin, name, getattr(self, name)[e : e + 1].copy())
        shared = {id(part): part for part in (task, *task.constants(self.state(e)))}
        world, state = duplicate((self.world(e), self._states[e]), shared)
        world.decision.clock["key"] = generator.bit_generator.random_raw() >> 1
        twin._worlds, twin._states = (
            [world],
            [task.redraw_unknown(state, world.decision, generator)],
        )
        twin._attach()
        return twin

    def draw_episode(
        self, e: int, generator: np.random.Generator, options: Mapping[str, Any] | None = None
    ) -> None:
        """Draw a new episode for world e. Its next step ignores the action and begins it."""
        self._unstarted.add(e)  # in case the task refuses the episode
        key = int(generator.integers(2**63))
        values = variation.drawn(self.mission.scenario, key) | dict(options or {})
        mission = self.mission.varied(values) if values else self.mission
        world, task, state = self._worlds[e], mission.task, self._states[e]
        if mission is not self.missions[e]:  # kernels take a pinned number for a constant
            world = self._worlds[e] = new_world(mission, world)
            self._pins[e][0], self.missions[e] = Pinned(world), mission
            self._addresses[e, 0] = self._pins[e][0].address
            state = task.new_state(world.decision, state)
        draw_episode(world, mission, key)
        state = task.draw_episode(state, world.decision)
        if state is not self._states[e]:
            self._states[e], self._pins[e][1] = state, Pinned(state, task.compiled)
            self._addresses[e, 1] = self._pins[e][1].address
        self._unstarted.discard(e)

    def begin(self, resting: B1 | None = None) -> None:
        """Begin the episodes of newly drawn worlds, which are all but the `resting` ones."""
        before, shown = self.rows, self.shown
        self.step(np.empty((len(self._worlds), 0)), resting)
        self.refuse_breakdown()
        if resting is not None:
            self.rows[resting] = before[resting]
            if self.sets:
                self.shown[resting] = shown[resting]

    def refuse_breakdown(self) -> None:
        """Raise if a world's reward is not finite. It then has no decision until it is reset."""
        broken = np.flatnonzero(~np.isfinite(self.outcomes["reward"]))
        if len(broken):
            self._unstarted.update(broken.tolist())
            self.outcomes["reward"][broken] = 0.0
            raise InputError(self.mission.task.breakdown)

    def step(self, action_rows: F2, resting: B1 | None = None) -> None:
        """Step all worlds but the `resting` ones, or none if an action is bad."""
        if self._unstarted:
            raise ResetNeeded("Call reset() before step().")
        addresses = self._addresses
        if resting is not None:
            addresses = np.where(resting[:, None], batch.SKIP, addresses)
        rows = np.empty((len(self._worlds), self.row_size), np.float32)
        run = self._step_in_threads if self._threads > 1 else batch.step
        if not self.mission.task.compiled:
            run = python_of(batch.step)
        while True:
            verdict, e = run(
                self._pins[0][1],
                self._ephemeris.directory,
                addresses,
                action_rows,
                rows,
                self.outcomes,
                self.selected,
                self.infos,
            )
            if verdict == batch.READY:
                self.rows = self.shown = rows
                if self.sets:
                    fill = sets.fill if self.mission.task.compiled else python_of(sets.fill)
                    example, directory = self._pins[0][1], self._ephemeris.directory
                    self.shown = self.sets.rows(fill, example, directory, addresses, rows)
                return
            world = self._worlds[e]
            if verdict == batch.FINISHED:
                raise ResetNeeded("The episode has ended. Call reset() before step().")
            if verdict == batch.BAD_ACTION:
                where = f"Environment {e}: " if len(self._worlds) > 1 else ""
                available = world.decision.available
                raise InputError(
                    where + actions.describe_fault(world.tasking, available, action_rows[e])
                )
            ticks = [world.decision.clock["tick"].item() for world in self._worlds]
            self._ephemeris.load(tick + ahead for tick in ticks for ahead in (0, 1))

    def _step_in_threads(self, example: Any, directory: Any, *arrays: Any) -> tuple[int, int]:
        """As `batch.step`, with a slice of the worlds for each thread."""
        verdict = batch.check(arrays[0], directory, arrays[1])
        if verdict[0] != batch.READY:
            return verdict
        if self._pool is None or self._pool[0] != os.getpid():  # threads do not survive a fork
            self._pool = os.getpid(), ThreadPoolExecutor(self._threads - 1)
        first, *others = (
            (example, directory, *(array[a:b] for array in arrays))
            for a, b in itertools.pairwise(self._cuts)
        )
        futures = [self._pool[1].submit(batch.step, *arguments) for arguments in others]
        try:
            batch.step(*first)
        finally:  # no thread may outlive the geometry that it reads
            for future in futures:
                future.result()
        return verdict

    def observation_space(self) -> Any:
        return self.sets.space() if self.sets else observations.observation_space(self.mission)

    def close(self) -> None:
        if self._pool is not None and self._pool[0] == os.getpid():
            self._pool[1].shutdown()
        self._pool = None

    def world(self, e: int) -> World:
        if e in self._unstarted:
            raise NoDecisionPending("No decision is pending. Call reset() first.")
        return self._worlds[e]

    def state(self, e: int) -> Any:
        """The task's state in world e."""
        self.world(e)
        return self._states[e]

    def geometry(self, e: int, ahead: int = 0) -> Geometry:
        return self._ephemeris[self.world(e).decision.clock["tick"].item() + ahead]

    def coming_passes(self, e: int) -> Callable[[], ComingPasses]:
        task, decision = self.missions[e].task, self.world(e).decision
        return task.coming_passes(self._states[e], decision, self._ephemeris.__getitem__)

    def conditions(self, e: int, steps: int) -> tuple[Any, ...]:
        """As `Ephemeris.conditions`, from world e's pending step on."""
        return self._ephemeris.conditions(self.world(e).decision.clock["tick"].item(), steps)
