"""HiGHS, kept silent, on: minimise `objective` · v over 0 ≤ v ≤ 1 with `matrix` v ≤ `right`.

Its tolerances are absolute, from 10⁻⁷ to 10⁻⁶. Scale a model so that its optimum is far above them.
"""

import contextlib
import ctypes
import os
import re
import tempfile
import threading
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

from satenv.jit import F1

_LINE_OF_HIGHS = re.compile(rb"(?:Highs[A-Z]|HiGHS|Running HiGHS).*\n?")
_ROUNDING = 1e-14  # as a share of the terms of a sum
_LOADING_S = 1.5e-6  # for each entry of a matrix, before HiGHS first looks at its clock


class DualBound(NamedTuple):
    """No feasible v has an objective below `value`."""

    value: float
    reduced_costs: F1  # moving vⱼ to its worse end raises the bound by the size of entry j


def dual_bound(objective: F1, matrix: sparse.sparray, right: F1, duals: F1) -> DualBound:
    """Weak duality: Σⱼ min((c + Aᵀy)ⱼ, 0) − y · b is a bound for any y ≥ 0, however inaccurate."""
    duals = np.maximum(duals, 0)
    reduced = objective + matrix.T @ duals
    rounding = _ROUNDING * (np.abs(objective) + abs(matrix).T @ duals)
    value = np.minimum(reduced - rounding, 0).sum() - duals @ (right + _ROUNDING * np.abs(right))
    return DualBound(float(value), reduced)


def lp(
    objective: F1, matrix: sparse.sparray, right: F1, time_limit_s: float
) -> tuple[F1, F1] | None:
    """The LP's solution and its duals, or None if it was not solved."""
    left_s = time_limit_s - _LOADING_S * matrix.size
    if left_s <= 0:
        return None
    with silence:
        result = optimize.linprog(
            objective, matrix, right, bounds=(0, 1), options={"time_limit": left_s}
        )
    if result.status != 0:
        return None
    return result.x, -result.ineqlin.marginals


def lp_bound(
    objective: F1, matrix: sparse.sparray, right: F1, time_limit_s: float
) -> DualBound | None:
    """The LP's optimum, recomputed from its duals, or None if it was not solved."""
    solved = lp(objective, matrix, right, time_limit_s)
    if solved is None:
        return None
    _, duals = solved
    return dual_bound(objective, matrix, right, duals)


def milp(
    objective: F1,
    matrix: sparse.sparray,
    right: F1,
    time_limit_s: float,
    gap: float,
    **arguments: Any,
) -> Any:
    """`scipy.optimize.milp` in silence, or None if there is no time even to load the model."""
    left_s = time_limit_s - _LOADING_S * matrix.size
    if left_s <= 0:
        return None
    options = {"time_limit": left_s, "mip_rel_gap": gap}
    with silence:
        return optimize.milp(
            objective, constraints=(matrix, -np.inf, right), options=options, **arguments
        )


class _Silence:
    """Diverts file descriptor 1, to which HiGHS prints from C whatever its options say.

    The descriptor belongs to the whole process. So the first thread in diverts it, and the last
    one out restores it and passes on what other threads have printed meanwhile.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0  # how many threads
        self._shared = False  # whether there were other threads when the diversion began
        self._diverted: tuple[int, IO[bytes]] | None = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._shared = threading.active_count() > 1
                self._divert()
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside and self._diverted:
                original, held = self._diverted
                self._diverted = None
                self._restore(original, held)

    def _divert(self) -> None:
        _flush_c_streams()
        try:
            original = os.dup(1)
        except OSError:  # there is no standard output to keep clean
            return
        try:
            held: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 - `_restore` closes it
        except OSError:
            held = Path(os.devnull).open("r+b")  # noqa: SIM115
        self._diverted = original, held
        os.dup2(held.fileno(), 1)

    def _restore(self, original: int, held: IO[bytes]) -> None:
        _flush_c_streams()
        os.dup2(original, 1)
        os.close(original)
        with held, contextlib.suppress(OSError):
            if self._shared or threading.active_count() > 1:
                held.seek(0)
                others = _LINE_OF_HIGHS.sub(b"", held.read())
                while others:
                    others = others[os.write(1, others) :]


def _flush_c_streams() -> None:
    """C buffers what it prints to a pipe or a file, and would write it after the diversion."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)


silence = _Silence()
