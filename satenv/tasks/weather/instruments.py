"""What each satellite measures, as the information HᵀR⁻¹H of one look."""

from typing import Any

import numpy as np

from satenv.errors import InputError
from satenv.jit import F2, F3, streams

_MOST_INFORMATION = 1e10  # its rounding, times a lost target's variance, must stay far below 1
_FORM = (
    'Give "full", "mixed", or one {"H": rows of three numbers, "R": a variance or a covariance} '
    "for each satellite."
)


def fixed_information(instruments: Any, noise: float, satellites: int) -> F3 | None:
    """(1, 3, 3) for full instruments, (N, 3, 3) for the user's, and None for mixed ones."""
    if instruments == "full":
        return np.eye(3)[None] / noise
    if instruments == "mixed":
        return None
    if isinstance(instruments, dict) and instruments.keys() == {"H", "R"}:
        try:
            pairs = zip(instruments["H"], instruments["R"], strict=True)
            instruments = [{"H": h, "R": r} for h, r in pairs]
        except (TypeError, ValueError):
            raise InputError(
                f"instruments: H and R must be lists of equal length. {_FORM}"
            ) from None
    if not isinstance(instruments, list):
        raise InputError(f"instruments={instruments!r:.80}. {_FORM}")
    if len(instruments) != satellites:
        raise InputError(
            f"instruments has {len(instruments)} entries for {satellites} satellites. {_FORM}"
        )
    return np.array([_information(entry, j) for j, entry in enumerate(instruments)])


def mixed_information(key: int, noise: float, satellites: int) -> F3:
    """Each satellite measures the state along one unit vector, drawn from the key."""
    directions = np.empty((satellites, 3))
    streams.fill_normal(key, streams.INSTRUMENTS, 0, directions.ravel())
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions[:, :, None] * directions[:, None, :] / noise


def _information(entry: Any, j: int) -> F2:
    """HᵀR⁻¹H (3, 3) of the user's entry for satellite j."""
    try:
        h, r = (entry["H"], entry["R"]) if isinstance(entry, dict) else entry
        h = np.atleast_2d(np.array(h, float))
        r = np.array(r, float)
        if r.ndim < 2:
            r = np.diag(np.broadcast_to(r, len(h)))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"instruments[{j}] is not an H with its R. {_FORM}") from None
    if h.shape != (len(h), 3) or r.shape != (len(h), len(h)):
        raise InputError(f"instruments[{j}]: H is {h.shape} and R is {r.shape}. {_FORM}")
    finite = np.isfinite(h).all() and np.isfinite(r).all()
    if not finite or not np.allclose(r, r.T) or np.linalg.eigvalsh(r)[0] <= 0:
        raise InputError(
            f"instruments[{j}]: H must be finite, and R symmetric and positive definite."
        )
    information = h.T @ np.linalg.solve(r, h)
    _check_conditioning(information, j)
    return (information + information.T) / 2


def _check_conditioning(information: F2, j: int) -> None:
    least, most = 0.0, np.inf
    if np.isfinite(information).all():
        least, _, most = np.linalg.eigvalsh(information)
    if most > _MOST_INFORMATION and most > _MOST_INFORMATION * least:
        raise InputError(
            f"instruments[{j}] measures one direction to a variance of {1 / most:.2g} and another "
            f"hardly at all, which double precision cannot hold together. Raise R to "
            f"{1 / _MOST_INFORMATION:g} or more."
        )
