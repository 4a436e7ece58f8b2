"""Episodes on a Dask cluster."""

import concurrent.futures
import time
import warnings
from collections.abc import Generator, Mapping
from typing import Any

from baselines.evaluation.remote import Outcome, RemoteJob, run_remote_job
from satenv import InputError, InputWarning
from satenv.errors import require_extra

_CONNECT_TIMEOUT_S = 15
_POLL_S = 0.02  # between looks for a result
_QUIET_S = 2.0  # without a result, before the workers are counted
_RESUME = "With an output file or a journal, the finished episodes are kept."


def on_cluster(
    jobs: Mapping[str, RemoteJob], scheduler: str
) -> Generator[tuple[str, Outcome], None, None]:
    require_extra("cluster", "Running on a scheduler", "distributed")
    from distributed import Client, KilledWorker, as_completed
    from distributed.comm import CommClosedError

    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        try:
            keys = {
                client.submit(run_remote_job, *job, pure=False): key for key, job in jobs.items()
            }
            finished = as_completed(keys, loop=client.loop)
            while keys:
                _wait(client, finished, scheduler)
                future = next(finished)
                key = keys.pop(future)
                outcome = future.result()
                future.release()  # or Dask would compute it again when its worker is lost
                yield key, outcome
        except KilledWorker:
            job = jobs[key]
            raise InputError(
                f"Dask's workers keep dying on the episode of {job.name} with seed {job.seed}, "
                f"perhaps for lack of memory. See their logs, and give them more. {_RESUME}"
            ) from None
        except Exception as error:
            is_lost = isinstance(error, concurrent.futures.CancelledError | CommClosedError)
            if is_lost or client.status != "running":
                raise InputError(
                    f"The Dask scheduler at {scheduler} was lost, or cancelled the work. Start it "
                    f"again, and repeat the command. {_RESUME}"
                ) from None
            cause = error.__cause__ or error  # never an episode's own, which is an `Outcome`
            raise InputError(
                f"The Dask cluster at {scheduler} cannot run an episode "
                f"({type(cause).__name__}: {cause}). Install the same versions of Python, "
                "satenv and Dask for the scheduler and the workers as here."
            ) from error


def _wait(client: Any, finished: Any, scheduler: str) -> None:
    """Return when an episode has ended, and say so if no worker is there to run one."""
    counted_at = time.monotonic()
    has_warned = False
    while not finished.has_ready():
        if client.status != "running":
            raise concurrent.futures.CancelledError
        if not has_warned and time.monotonic() - counted_at > _QUIET_S:
            counted_at = time.monotonic()
            if not client.nthreads():
                has_warned = True
                warnings.warn(
                    f"The Dask scheduler has no workers, so the episodes are waiting. Start one "
                    f"with `dask worker {scheduler}`.",
                    InputWarning,
                    stacklevel=2,
                )
        time.sleep(_POLL_S)
