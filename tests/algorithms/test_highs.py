import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy import optimize
from support import TINY, started

from baselines import bounds
from baselines.algorithms.solvers import highs


@pytest.mark.parametrize("solver", ["linprog", "milp"])
def test_what_the_solver_prints_does_not_reach_standard_output(solver, capfd, monkeypatch):
    solve, calls = getattr(optimize, solver), []

    def noisy(*arguments, **keywords):
        calls.append(os.write(1, b"HighsMipSolverData::transformNewIntegerFeasibleSolution\n"))
        return solve(*arguments, **keywords)

    monkeypatch.setattr(optimize, solver, noisy)
    bounds.bracket(started(budget=4, **TINY).problem, "exact")
    os.write(1, b"after\n")
    assert calls
    assert capfd.readouterr().out == "after\n"


def test_threads_may_overlap_and_keep_their_own_output(capfd):
    entered, left = threading.Event(), threading.Event()

    def solve():
        with highs.silence:
            entered.set()
            left.wait()
            os.write(1, b"HighsMipSolverData::run\n")

    thread = threading.Thread(target=solve)
    with highs.silence:
        thread.start()
        entered.wait()
    os.write(1, b"mine\n")
    left.set()
    thread.join()
    os.write(1, b"after\n")
    assert capfd.readouterr().out == "mine\nafter\n"


@pytest.mark.skipif(os.name == "nt", reason="it calls the C library of POSIX")
def test_buffered_c_output_and_a_closed_standard_output():
    code = """
import ctypes, os, sys
from baselines.algorithms.solvers.highs import silence
c = ctypes.CDLL(None)
c.puts(b"before")
with silence:
    c.puts(b"HighsMipSolverData::run")
c.fflush(None)
os.close(1)
sys.stdout = None
with silence:
    pass
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout == b"before\n"


def test_the_dual_bound_is_true_for_any_multipliers_and_tight_for_the_solvers():
    rng = np.random.default_rng(0)
    model = rng.normal(size=6), rng.normal(size=(4, 6)), rng.random(4)
    optimum = optimize.linprog(*model, bounds=(0, 1)).fun
    assert highs.lp_bound(*model, 10).value == pytest.approx(optimum)
    assert all(highs.dual_bound(*model, rng.normal(size=4)).value <= optimum for _ in range(100))
