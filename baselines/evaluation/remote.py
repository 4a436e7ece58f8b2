"""An episode in another process. Only bytes and plain data travel, there and back.

loky takes whatever it cannot unpickle for a dead worker, and Dask's scheduler unpickles each job.
So a user's objects are pickled and unpickled here, where a failure can be given its cause.
"""

import contextlib
import pickle
import traceback
from collections.abc import Mapping
from typing import NamedTuple

import cloudpickle

from baselines.evaluation.episodes import EpisodeRecord, run_episode
from baselines.evaluation.players import Entry
from satenv import InputError


class RemoteJob(NamedTuple):
    name: str  # of the policy
    pickled_entry: bytes
    seed: int


class Failure(NamedTuple):
    """An exception that ended an episode in a worker."""

    pickled_error: bytes | None  # None if it cannot be pickled
    summary: str
    traceback: str


Outcome = EpisodeRecord | Failure


class WorkerTraceback(Exception):
    """Shows where in a worker an exception was raised."""


def remote_jobs(jobs: Mapping[str, tuple[Entry, int]]) -> dict[str, RemoteJob]:
    entries = {entry.token: entry for entry, _ in jobs.values()}
    pickles = {token: _pickled(entry) for token, entry in entries.items()}
    return {
        key: RemoteJob(entry.name, pickles[entry.token], seed)
        for key, (entry, seed) in jobs.items()
    }


def run_remote_job(name: str, pickled_entry: bytes, seed: int) -> Outcome:
    """What a worker runs."""
    try:
        return run_episode(_unpickled(name, pickled_entry), seed)
    except Exception as error:
        pickled_error = None
        with contextlib.suppress(Exception):
            pickled_error = cloudpickle.dumps(error)
        summary = f"The episode of {name} with seed {seed} raised {_described(error)}"
        return Failure(pickled_error, summary, traceback.format_exc())


def record_or_raise(outcome: Outcome) -> EpisodeRecord:
    """An exception that cannot be rebuilt here is raised as a `RuntimeError` that quotes it."""
    if not isinstance(outcome, Failure):
        return outcome
    error: Exception = RuntimeError(outcome.summary)
    if outcome.pickled_error is not None:
        with contextlib.suppress(Exception):
            error = pickle.loads(outcome.pickled_error)
    raise error from WorkerTraceback(f"\n{outcome.traceback}")


def _pickled(entry: Entry) -> bytes:
    try:
        return cloudpickle.dumps(entry)
    except Exception as error:
        raise InputError(
            f"The policy {entry.name}, or a wrapper or keyword, cannot be pickled for the workers "
            f"({_described(error)}). Give a class or function that makes it, or run in one process."
        ) from error


def _unpickled(name: str, pickled_entry: bytes) -> Entry:
    try:
        return pickle.loads(pickled_entry)
    except Exception as error:
        raise InputError(
            f"A worker cannot load the policy {name}, or a wrapper or keyword "
            f"({_described(error)}). Install its module where the workers run, or give the policy "
            'as "package.module:name".'
        ) from error


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
