"""A built-in objective as linear constraints.

A *group* is a target, or a class of cells that the same satellites see. Its value is a concave
function of how many of those satellites are selected, and is given by that function's steps.
This is exact for coverage and for identical full instruments, and otherwise an upper bound.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from satenv.geometry.grid import Footprints
from satenv.jit import bits
from satenv.jit.kernels import B1, F1, F2, I1
from satenv.tasks.oracle import Tasks
from satenv.tasks.weather.mse import Looks


class Groups(NamedTuple):
    """G groups with Y steps in all."""

    members: Any  # sparse (G, N)
    step_group: I1  # (Y,)
    step_task: I1  # (Y,)
    step_value: F1  # (Y,)


def is_exact(tasks: Tasks) -> bool:
    information = tasks.looks.information
    return bool(
        (tasks.looks.task < 0).all() or (information == information[0, 0, 0] * np.eye(3)).all()
    )


def groups_of(tasks: Tasks, ground: B1, most_picks: int) -> Groups:
    """The groups over a ground set, of which no more than `most_picks` can be selected."""
    targets = _target_groups(tasks.looks, ground, most_picks, is_exact(tasks))
    if not len(tasks.footprints.cell_area):
        return targets
    cells = _cell_groups(tasks.footprints, ground, len(tasks.totals) - 1)
    return Groups(
        sparse.vstack([targets.members, cells.members]),
        np.concatenate([targets.step_group, cells.step_group + targets.members.shape[0]]),
        np.concatenate([targets.step_task, cells.step_task]),
        np.concatenate([targets.step_value, cells.step_value]),
    )


def _target_groups(looks: Looks, ground: B1, most_picks: int, exact: bool) -> Groups:
    own = (looks.task >= 0) & (looks.weight > 0)
    members = sparse.csr_array(bits.unpack(looks.visible[own], len(ground)) & ground, dtype=float)
    viewers, prior = np.diff(members.indptr), looks.prior[own]
    counts = np.arange(min(viewers.max(initial=0), most_picks) + 1)
    variances = np.maximum(np.linalg.eigvalsh(prior)[:, ::-1], 1e-300)
    if exact:
        precision = counts[:, None] * looks.information[0, 0, 0]
        left = (1 / (1 / variances[:, None] + precision)).sum(axis=2)
    else:
        information = np.broadcast_to(looks.information, (len(ground), 3, 3))
        strongest = (members * np.einsum("jii->j", information)).max(axis=1).toarray()
        everything = (members @ information.reshape(-1, 9)).reshape(-1, 3, 3)
        floor = np.einsum("tii->t", np.linalg.solve(np.eye(3) + prior @ everything, prior))
        left = np.maximum(_water_filled(1 / variances, strongest[:, None] * counts), floor[:, None])
    steps = -np.diff(left, axis=1) * looks.weight[own, None]
    group, rank = np.nonzero((counts[1:] <= viewers[:, None]) & (steps > 0))
    return Groups(members, group, looks.task[own][group], steps[group, rank])


def _water_filled(precisions: F2, amounts: F2) -> F2:
    """The least trace left by any information of trace `amounts` (T, n).

    The best spends it on the weakest of the ascending `precisions` (T, 3), up to one level.
    """
    levels = (amounts[:, :, None] + precisions.cumsum(axis=1)[:, None]) / np.arange(1, 4)
    return (1 / np.maximum(levels.min(axis=2, keepdims=True), precisions[:, None])).sum(axis=2)


def _cell_groups(footprints: Footprints, ground: B1, task: int) -> Groups:
    kept = ground[footprints.satellite]
    piece, bit = np.nonzero(bits.unpack(footprints.cells[kept, None], 64))
    satellite = footprints.satellite[kept][piece].astype(np.uint64)
    cells, cell = np.unique(
        footprints.word[kept][piece].astype(np.int64) * 64 + bit, return_inverse=True
    )
    viewers = np.zeros((len(cells), bits.words_for(len(ground))), np.uint64)
    np.bitwise_or.at(viewers, (cell, satellite // 64), bits.ONE << satellite % 64)
    rows = viewers.view(f"V{viewers.shape[1] * 8}").ravel()
    _, first, group = np.unique(rows, return_index=True, return_inverse=True)
    areas = np.bincount(group, footprints.cell_area[cells // 64], len(first)).astype(float)
    members = sparse.csr_array(bits.unpack(viewers[first], len(ground)), dtype=float)
    return Groups(members, np.arange(len(first)), np.full(len(first), task), areas)
