import os
import signal
import subprocess
import sys
import time

import pytest

psutil = pytest.importorskip("psutil")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(("number", "status"), [(15, 143), (9, -9)], ids=["SIGTERM", "SIGKILL"])
def test_no_worker_outlives_its_sweep(number, status, tmp_path):
    words = [
        "-m",
        "baselines",
        "bench",
        "--policy",
        "greedy",
        "--episodes",
        "50000",
        "--jobs",
        "2",
        "--json",
        "r.json",
    ]
    journal, workers = tmp_path / "r.json.partial", []
    with subprocess.Popen([sys.executable, *words], cwd=tmp_path) as sweep:
        try:
            while sweep.poll() is None and not (journal.exists() and journal.stat().st_size > 999):
                time.sleep(0.05)
            workers = psutil.Process(sweep.pid).children()
            assert len(workers) >= 2
            sweep.send_signal(signal.Signals(number))
            assert sweep.wait(60) == status
            for _ in range(300):
                if any(map(is_alive, workers)):
                    time.sleep(0.1)
            assert not any(map(is_alive, workers))
        finally:
            for process in [sweep, *filter(is_alive, workers)]:
                process.kill()
