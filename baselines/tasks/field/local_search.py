"""A local search on a whole schedule, whose moves add a use or exchange one for another."""

from typing import NamedTuple

import numpy as np

from baselines.scheduling.limits import (
    Draft,
    Limits,
    budgets_allow,
    draft_of,
    fits,
    reserves_allow,
    set_use,
)
from baselines.tasks.field.variance import Tangent, tangent
from satenv.jit import B1, F1, F2, I1, kernel
from satenv.tasks.field import FieldOutlook

_NO_SLOT = -1
_SHRINK = 3  # by which the number of moves that are made together falls after a failure


class _Moves(NamedTuple):
    """From the most promising down."""

    dropped: I1  # the slot that each gives up, or _NO_SLOT
    added: I1


def improved(field: FieldOutlook, limits: Limits, uses: F2, trials: int) -> F2:
    """Make the most promising moves together, and fewer of them if that raises the error."""
    current = tangent(field, uses)
    moves = _promising_moves(limits, current)
    batch_size = len(uses)
    for _ in range(trials):
        if not len(moves.added):
            break
        draft = draft_of(limits, current.shares)
        _make_moves(limits, draft, moves, batch_size)
        trial = tangent(field, draft.uses)
        if trial.error < current.error:
            current = trial
            moves = _promising_moves(limits, current)
            continue
        batch_size = min(batch_size, len(moves.added)) // _SHRINK
        if batch_size == 0:  # give up the best move, and try the next by itself
            moves = _Moves(moves.dropped[1:], moves.added[1:])
            batch_size = 1
    return current.shares


def _promising_moves(limits: Limits, current: Tangent) -> _Moves:
    """The best exchange for each use, and the best additions, by their estimated gain."""
    uses = current.shares
    worth = current.marginal_values().ravel()
    candidates = np.flatnonzero(((1 - uses) * limits.working).ravel() * worth)
    candidates = candidates[np.argsort(-worth[candidates], kind="stable")]
    dropped = np.append(np.flatnonzero(uses), _NO_SLOT)
    exchanges = _Moves(dropped, added=np.full(len(dropped), _NO_SLOT))
    has_reserves = np.zeros(len(candidates), bool)
    _find_exchanges(limits, draft_of(limits, uses), worth, candidates, has_reserves, exchanges)

    added = exchanges.added
    some_addition_fits = added[-1] != _NO_SLOT
    if some_addition_fits:
        additions = candidates[has_reserves][: len(uses)]
        dropped = np.append(dropped, np.full(len(additions), _NO_SLOT))
        added = np.append(added, additions)
    gains = worth[added] - np.where(dropped == _NO_SLOT, 0.0, worth[dropped])
    order = np.argsort(-gains, kind="stable")
    order = order[added[order] != _NO_SLOT]
    return _Moves(dropped[order], added[order])


@kernel
def _find_exchanges(
    limits: Limits, draft: Draft, worth: F1, candidates: I1, has_reserves: B1, exchanges: _Moves
) -> None:
    """For each dropped slot, add the first of the `candidates` that then fits and is worth more.

    `has_reserves` gets, for each candidate, whether the reserves allow it with nothing dropped.
    """
    satellites = len(limits.costs)
    for at in range(len(candidates)):
        has_reserves[at] = reserves_allow(limits, draft, candidates[at])
    for move in range(len(exchanges.dropped)):
        dropped = exchanges.dropped[move]
        drops = dropped != _NO_SLOT
        if drops:
            set_use(limits, draft, dropped, 0.0)
        for at in range(len(candidates)):
            slot = candidates[at]
            if drops and worth[slot] <= worth[dropped]:
                break
            if not budgets_allow(limits, draft, slot):
                continue
            frees_reserves = drops and slot % satellites == dropped % satellites
            if has_reserves[at] or (frees_reserves and reserves_allow(limits, draft, slot)):
                exchanges.added[move] = slot
                break
        if drops:
            set_use(limits, draft, dropped, 1.0)


@kernel
def _make_moves(limits: Limits, draft: Draft, moves: _Moves, count: int) -> None:
    """Make the first `count` moves that can still be made."""
    for move in range(len(moves.added)):
        if count == 0:
            break
        dropped = moves.dropped[move]
        added = moves.added[move]
        step, satellite = divmod(added, len(limits.costs))
        if draft.uses[step, satellite] > 0:
            continue
        if dropped != _NO_SLOT:
            set_use(limits, draft, dropped, 0.0)
        if fits(limits, draft, added):
            set_use(limits, draft, added, 1.0)
            count -= 1
        elif dropped != _NO_SLOT:
            set_use(limits, draft, dropped, 1.0)
