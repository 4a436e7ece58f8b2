import contextlib
import importlib
import json
import os
import signal
import subprocess
import sys
import time
import types
import warnings

import numpy as np
import pytest

import baselines
from satenv import InputError, InputWarning

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler on 127.0.0.1: its `address`, its `process`, and `add_workers`."""
    contact = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:

        def launch(*words):
            command = [sys.executable, "-m", "dask", *words, *LOCAL, "--scheduler-file", contact]
            settings = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
            process = stack.enter_context(
                subprocess.Popen(command, cwd=tmp_path, env=settings, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        def add_workers(count, threads=1):
            options = "--nthreads", str(threads), "--no-nanny", "--local-directory", tmp_path
            workers = [launch("worker", *options) for _ in range(count)]
            with distributed.Client(address) as client:
                client.wait_for_workers(count, timeout=60)
            return workers

        process = launch("scheduler", "--port", "0")
        for _ in range(600):
            with contextlib.suppress(OSError, ValueError):
                address = json.loads(contact.read_text())["address"]
                break
            time.sleep(0.1)
        yield types.SimpleNamespace(address=address, process=process, add_workers=add_workers)


def test_a_cluster_gives_the_same_results_when_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster.address, cluster.add_workers(2)
    pids, claim = [worker.pid for worker in workers], tmp_path / "victim"

    def is_first():
        with contextlib.suppress(FileExistsError), claim.open("x") as file:
            return file.write(str(os.getpid()))

    class Doomed(baselines.MRG):
        """Kills whichever worker first gets to the middle of its second episode."""

        decisions = 0

        def select(self, problem, observation):
            self.decisions += 1
            if os.getpid() in pids and self.decisions == 8 and is_first():
                os.kill(os.getpid(), signal.SIGKILL)
            return super().select(problem, observation)

    arguments = "SatSelect-v0", {"doomed": lambda env: Doomed(env, 20), "random": "random"}, 20
    keywords = {"horizon": 4, "budget": [5, 10]}
    remote = baselines.evaluate(
        *arguments, scheduler=address, journal=tmp_path / "journal", **keywords
    )
    assert workers[pids.index(int(claim.read_text()))].wait(60) == -signal.SIGKILL
    assert remote.episodes == baselines.evaluate(*arguments, **keywords).episodes


def test_a_lost_worker_takes_no_saved_episode_with_it(cluster, tmp_path):
    cluster.add_workers(2)
    log, journal, flag = tmp_path / "log", tmp_path / "journal", tmp_path / "died"

    def is_first():
        with contextlib.suppress(FileExistsError), flag.open("x"):
            return True

    class Logging(baselines.MRG):
        """Notes each episode. One worker dies after a few, once it has been told to drop them."""

        played = 0

        def reseed(self, seed):
            self.played += 1
            if self.played == 5 and is_first():
                for _ in range(1200):
                    if len(distributed.get_worker().data):
                        time.sleep(0.05)
                os.kill(os.getpid(), signal.SIGKILL)
            with log.open("a") as file:
                print(seed, file=file)

    baselines.evaluate(
        "SatSelect-v0", Logging, 30, 1, horizon=1, scheduler=cluster.address, journal=journal
    )
    assert flag.exists()
    assert sorted(int(seed) for seed in log.read_text().split() if seed != "0") == [*range(1, 31)]


def test_a_sweep_says_that_it_waits_and_threads_change_no_result(cluster):
    def predict(observation):
        time.sleep(0.002)  # so that the threads take turns
        return np.random.random(240) < 0.05  # noqa: NPY002

    def start_a_worker(message, *details):
        told.append(str(message))
        cluster.add_workers(1, threads=2)

    arguments, told = ("SatSelect-v0", types.SimpleNamespace(predict=predict), 8), []
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = start_a_worker
        remote = baselines.evaluate(*arguments, horizon=5, scheduler=cluster.address)
    assert ["no workers" in message for message in told] == [True]
    assert remote.episodes == baselines.evaluate(*arguments, horizon=5).episodes


@pytest.mark.parametrize(
    ("victim", "message"), [("scheduler", "was lost"), ("worker", "keep dying .* seed 7")]
)
def test_a_broken_cluster_gives_one_message(cluster, victim, message):
    cluster.add_workers(1 if victim == "scheduler" else 2)
    parent, scheduler = os.getpid(), cluster.process.pid

    def fatal(env):
        if os.getpid() != parent:
            os.kill(scheduler if victim == "scheduler" else os.getpid(), signal.SIGKILL)
        return baselines.MRG(env)

    with pytest.raises(InputError, match=message):
        baselines.evaluate("SatSelect-v0", fatal, 1, 7, horizon=1, scheduler=cluster.address)


def test_a_policy_that_the_cluster_cannot_import_is_named(cluster, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("client")
    (folder / "only_here.py").write_text(
        "import baselines\ndef make(env): return baselines.MRG(env)"
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.chdir(folder)
    make = importlib.import_module("only_here").make
    cluster.add_workers(1)

    def episodes(policy, **keywords):
        return baselines.evaluate(
            "SatSelect-v0", {"mine": policy}, 1, horizon=1, **keywords
        ).episodes

    with pytest.raises(InputError, match=r"load the policy mine.*No module named 'only_here'"):
        episodes(make, scheduler=cluster.address)
    assert episodes("only_here:make", scheduler=cluster.address) == episodes(make)  # the cure

    # A function that the scheduler cannot import, as when it has no satenv.
    monkeypatch.setattr("baselines.evaluation.cluster.run_remote_job", make)
    with pytest.raises(InputError, match=r"cannot run an episode.*Install the same versions"):
        episodes("greedy", scheduler=cluster.address)
