"""A batch of worlds on one mission. The single and the vector environment are adapters over it."""

import copy
import itertools
import os
import pickle
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import cloudpickle
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from satenv.engine import actions, batch, observations, sets, stepping
from satenv.engine.ephemeris import Conditions, Ephemeris
from satenv.engine.guard import Guard
from satenv.engine.settings import Settings
from satenv.engine.world import World, draw_episode, new_world
from satenv.errors import InputError, NoDecisionPending
from satenv.jit import B1, F1, F2, I1, Pinned, duplicate, python_of
from satenv.scenario import Mission, variation
from satenv.tasks import ComingPasses, Geometry, Row

ENGINE_INFO = ("cost", "value", "feasible", "dropped")
_PROCESS_ATTRIBUTES = ("guard", "_pins", "_addresses", "_pool")  # which `_attach` sets up


class _Pool(NamedTuple):
    """Threads do not survive a fork, so a pool serves only the process that started it."""

    process_id: int
    executor: ThreadPoolExecutor


class Simulation:
    """After each `step`, `rows`, `outcomes`, `selected` and `infos` have a row for each world.

    `rows`, the observations, is a new array each time. The others are written over.
    """

    def __init__(self, mission: Mission, size: int = 1, threads: int = 1) -> None:
        self.mission = mission
        task = mission.task
        self.layout = observations.layout(mission)
        self.row_size = max(part.stop for part in self.layout.values())
        self.rows: Row = np.zeros((size, self.row_size), np.float32)
        self.sets = sets.Sets(mission, self.layout) if mission.setting.observe_sets else None
        self.agent_rows: Row = self.rows  # those of the observation that the agent gets
        if self.sets:
            self.agent_rows = np.zeros((size, self.sets.row_size), np.float32)
        self.outcomes = np.zeros(size, stepping.OUTCOME)
        self.selected = np.zeros((size, mission.satellites), bool)
        self.info_columns, info_width = _info_layout(task.info)  # of `infos`, the task's part
        self.infos = np.zeros((size, info_width))

        self._threads = min(threads, size) if task.compiled else 1
        # Thread i steps the worlds _thread_starts[i] : _thread_starts[i + 1].
        self._thread_starts = [size * i // self._threads for i in range(self._threads + 1)]
        self._worlds: list[World] = []
        self._states: list[Any] = []
        for start, end in itertools.pairwise(self._thread_starts):
            world = state = None
            for _ in range(start, end):  # each shares the scratch space of the one before
                world = new_world(mission, world)
                state = task.new_state(world.decision, state)
                self._worlds.append(world)
                self._states.append(state)
        self.missions = [mission] * size  # of each world's episode, which may vary the numbers
        self.settings = [Settings()] * size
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
        self._pool: _Pool | None = None

    def _portable(self) -> dict[str, Any]:
        """The attributes that a copy or a pickle takes."""
        attributes = vars(self).items()
        return {name: value for name, value in attributes if name not in _PROCESS_ATTRIBUTES}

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
        clone = memo[id(self)] = object.__new__(type(self))
        vars(clone).update(copy.deepcopy(self._portable(), memo))
        clone._attach()
        return clone

    def fork(self, e: int, generator: np.random.Generator | None) -> Self:
        """World e alone. It shares the mission and the cached geometry.

        It has another future, which the generator draws, or with no generator the true one.
        """
        fork = object.__new__(type(self))
        vars(fork).update(self._portable(), _threads=1, _thread_starts=[0, 1], _unstarted=set())
        fork.missions = [self.missions[e]]
        fork.settings = [self.settings[e]]
        for name in ("rows", "agent_rows", "outcomes", "selected", "infos"):
            setattr(fork, name, getattr(self, name)[e : e + 1].copy())
        task = self.missions[e].task
        shared = {id(part): part for part in (task, *task.constants(self.state(e)))}
        world, state = duplicate((self.world(e), self._states[e]), shared)
        if generator is not None:
            world.decision.clock["key"] = generator.bit_generator.random_raw() >> 1  # 63 bits
            state = task.redraw_unknown(state, world.decision, generator)
        fork._worlds = [world]
        fork._states = [state]
        fork._attach()
        return fork

    def draw_episode(
        self, e: int, generator: np.random.Generator, options: Mapping[str, Any] | None = None
    ) -> None:
        """Draw a new episode for world e. Its next step ignores the action and begins it."""
        self._unstarted.add(e)  # in case the task refuses the episode
        key = int(generator.integers(2**63))
        self.settings[e] = self.settings[e].in_force()
        drawn = variation.drawn(self.mission.scenario, key)
        values = drawn | self.settings[e].values | dict(options or {})
        mission = self.mission.varied(values) if values else self.mission
        task = mission.task
        world = self._worlds[e]
        state = self._states[e]
        if mission is not self.missions[e]:  # kernels take a pinned number for a constant
            world = self._worlds[e] = new_world(mission, world)
            self.missions[e] = mission
            self._replace_pin(e, batch.WORLD, Pinned(world))
            state = task.new_state(world.decision, state)
        draw_episode(world, mission, key)
        state = task.draw_episode(state, world.decision)
        task.prepare_look_ahead(state, world.decision, self._ephemeris.__getitem__)
        if state is not self._states[e]:
            self._states[e] = state
            self._replace_pin(e, batch.STATE, Pinned(state, task.compiled))
        self._unstarted.discard(e)

    def _replace_pin(self, e: int, column: int, pin: Pinned[Any]) -> None:
        self._pins[e][column] = pin
        self._addresses[e, column] = pin.address

    def begin(self, skipped: B1 | None = None) -> None:
        """Begin the episodes of newly drawn worlds, which are all but the `skipped` ones."""
        previous_rows = self.rows
        previous_agent_rows = self.agent_rows
        self.step(np.empty((len(self._worlds), 0)), skipped)
        self.refuse_breakdown()
        if skipped is not None:
            self.rows[skipped] = previous_rows[skipped]
            if self.sets:
                self.agent_rows[skipped] = previous_agent_rows[skipped]

    def refuse_breakdown(self) -> None:
        """Raise if a world's reward is not finite. It then has no decision until it is reset."""
        broken = np.flatnonzero(~np.isfinite(self.outcomes["reward"]))
        if len(broken):
            self._unstarted.update(broken.tolist())
            self.outcomes["reward"][broken] = 0.0
            raise InputError(self.mission.task.breakdown)

    def step(self, action_rows: F2, skipped: B1 | None = None) -> None:
        """Step all worlds but the `skipped` ones, or none if an action is bad."""
        if self._unstarted:
            raise ResetNeeded("Call reset() before step().")
        addresses = self._addresses
        if skipped is not None:
            addresses = np.where(skipped[:, None], batch.SKIP, addresses)
        rows = np.empty((len(self._worlds), self.row_size), np.float32)
        step_batch = self._step_in_threads if self._threads > 1 else batch.step
        if not self.mission.task.compiled:
            step_batch = python_of(batch.step)
        example_state = self._pins[0][batch.STATE]
        directory = self._ephemeris.directory
        while True:
            verdict, e = step_batch(
                example_state,
                directory,
                addresses,
                action_rows,
                rows,
                self.outcomes,
                self.selected,
                self.infos,
            )
            if verdict == batch.READY:
                break
            self._handle_obstacle(verdict, e, action_rows[e])
        self.rows = self.agent_rows = rows
        if self.sets:
            fill = sets.fill if self.mission.task.compiled else python_of(sets.fill)
            self.agent_rows = self.sets.rows(fill, example_state, directory, addresses, rows)

    def _handle_obstacle(self, verdict: int, e: int, action: F1) -> None:
        """Load the geometry that a step lacks, or raise for what else stopped it in world e."""
        if verdict == batch.FINISHED:
            raise ResetNeeded("The episode has ended. Call reset() before step().")
        if verdict == batch.BAD_ACTION:
            world = self._worlds[e]
            fault = actions.describe_fault(world.tasking, world.decision.available, action)
            raise InputError(f"Environment {e}: {fault}" if len(self._worlds) > 1 else fault)
        ticks = [world.decision.clock["tick"].item() for world in self._worlds]
        self._ephemeris.load(tick + ahead for tick in ticks for ahead in (0, 1))

    def _step_in_threads(
        self,
        example_state: Pinned[Any],
        directory: I1,
        addresses: NDArray[np.int64],
        action_rows: F2,
        *outputs: Any,
    ) -> tuple[int, int]:
        """As `batch.step`, with a slice of the worlds for each thread."""
        verdict = batch.check(addresses, directory, action_rows)
        if verdict[0] != batch.READY:
            return verdict
        if self._pool is None or self._pool.process_id != os.getpid():
            self._pool = _Pool(os.getpid(), ThreadPoolExecutor(self._threads - 1))
        by_world = addresses, action_rows, *outputs
        calls: list[tuple[Any, ...]] = [
            (example_state, directory, *(array[start:end] for array in by_world))
            for start, end in itertools.pairwise(self._thread_starts)
        ]
        futures = [self._pool.executor.submit(batch.step, *arguments) for arguments in calls[1:]]
        try:
            batch.step(*calls[0])
        finally:  # no thread may outlive the geometry that it reads
            for future in futures:
                future.result()
        return verdict

    def observation_space(self) -> spaces.Space[Any]:
        return self.sets.space() if self.sets else observations.observation_space(self.mission)

    def close(self) -> None:
        if self._pool is not None and self._pool.process_id == os.getpid():
            self._pool.executor.shutdown()
        self._pool = None

    def world(self, e: int) -> World:
        if e in self._unstarted:
            raise NoDecisionPending("No decision is pending. Call reset() first.")
        return self._worlds[e]

    def state(self, e: int) -> Any:
        """The task's state in world e."""
        self.world(e)  # raises if no decision is pending
        return self._states[e]

    def geometry(self, e: int, ahead: int = 0) -> Geometry:
        return self._ephemeris[self.world(e).decision.clock["tick"].item() + ahead]

    def coming_passes(self, e: int) -> Callable[[], ComingPasses]:
        task = self.missions[e].task
        decision = self.world(e).decision
        return task.coming_passes(self._states[e], decision, self._ephemeris.__getitem__)

    def conditions(self, e: int, steps: int) -> Conditions:
        """As `Ephemeris.conditions`, from world e's pending step on."""
        return self._ephemeris.conditions(self.world(e).decision.clock["tick"].item(), steps)


def _info_layout(sizes: Mapping[str, int]) -> tuple[dict[str, int | slice], int]:
    """The column of each number of a task's info, or the columns of each array, and how many."""
    columns: dict[str, int | slice] = {}
    width = 0
    for name, size in sizes.items():
        if size == 0:
            columns[name] = width
            width += 1
        else:
            columns[name] = slice(width, width + size)
            width += size
    return columns, width
