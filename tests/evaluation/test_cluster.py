import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import baselines

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    """The address of a real scheduler on 127.0.0.1, and its two worker processes."""
    contact, local = (
        tmp_path / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with contextlib.ExitStack() as stack:

        def launch(*words):
            command = [
                sys.executable,
                "-m",
                "dask",
                *words,
                *local,
                "--scheduler-file",
                str(contact),
            ]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        launch("scheduler", "--port", "0")
        workers = [
            launch("worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path))
            for _ in range(2)
        ]
        for _ in range(600):
            with contextlib.suppress(OSError, ValueError):
                address = json.loads(contact.read_text())["address"]
                break
            time.sleep(0.1)
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers


def test_a_cluster_gives_the_same_results_when_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster
    victim = workers[0].pid

    class Doomed(baselines.MRG):
        """Kills one worker in the middle of its second episode."""

        decisions = 0

        def select(self, problem, observation):
            self.decisions += 1
            if os.getpid() == victim and self.decisions == 8:
                os.kill(victim, signal.SIGKILL)
            return super().select(problem, observation)

    arguments = "SatSelect-v0", {"doomed": lambda env: Doomed(env, 20), "random": "random"}, 20
    keywords = {"horizon": 4, "budget": [5, 10]}
    remote = baselines.evaluate(
        *arguments, scheduler=address, journal=tmp_path / "journal", **keywords
    )
    assert workers[0].wait(10) == -signal.SIGKILL
    assert remote.episodes == baselines.evaluate(*arguments, **keywords).episodes
