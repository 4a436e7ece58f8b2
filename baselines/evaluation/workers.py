"""Where episodes run: in this process, in local processes, or on a Dask cluster."""

import concurrent.futures
import os
import signal
import threading
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from typing import Any

from baselines.evaluation.cluster import on_cluster
from baselines.evaluation.episodes import EpisodeRecord, run_episode
from baselines.evaluation.players import Entry
from baselines.evaluation.remote import (
    Outcome,
    RemoteJob,
    record_or_raise,
    remote_jobs,
    run_remote_job,
)
from satenv import InputError

Jobs = Mapping[str, tuple[Entry, int]]
Finished = Iterator[tuple[str, EpisodeRecord]]
_MOST_BROKEN_POOLS = 3  # in a row, with no episode finished, before giving up
_PARENT_POLL_S = 0.2
# By default loky takes 300 MB of growth for a leak, which loading torch for a zip can reach.
_WORKER_ENV = {"OMP_NUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}


def run_jobs(jobs: Jobs, processes: int, scheduler: str | None) -> Finished:
    """Yield each job's key and record as it finishes. A lost worker's jobs run again."""
    if scheduler is not None:
        outcomes = on_cluster(remote_jobs(jobs), scheduler)
    elif processes > 1:
        outcomes = _in_processes(remote_jobs(jobs), processes)
    else:
        yield from ((key, run_episode(*job)) for key, job in jobs.items())
        return
    with closing(outcomes):  # which stops the workers when an episode fails
        for key, outcome in outcomes:
            yield key, record_or_raise(outcome)


def _in_processes(
    jobs: Mapping[str, RemoteJob], processes: int
) -> Generator[tuple[str, Outcome], None, None]:
    pending = dict(jobs)
    broken_pools = 0
    while pending:
        pool = new_pool(min(processes, len(pending)))
        try:
            futures = {pool.submit(run_remote_job, *job): key for key, job in pending.items()}
            for future in concurrent.futures.as_completed(futures):
                outcome = future.result()
                broken_pools = 0
                key = futures[future]
                del pending[key]
                yield key, outcome
        except concurrent.futures.BrokenExecutor as error:
            broken_pools += 1
            if broken_pools == _MOST_BROKEN_POOLS:
                raise InputError(
                    "The worker processes keep dying, perhaps for lack of memory. Use fewer jobs."
                ) from error
        finally:
            pool.shutdown(kill_workers=True)


def new_pool(processes: int) -> Any:
    """A pool of local workers, which end when this process does."""
    import loky  # unlike the standard pool, it needs no `__main__` guard

    return loky.ProcessPoolExecutor(
        processes, initializer=_end_with_parent, initargs=(os.getpid(),), env=_WORKER_ENV
    )


def _end_with_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end this worker when the parent ends, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_S)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()
