"""Whole schedules: rounded from shares, and improved by moving one use at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from baselines.tasks.field.variance import tangent
from satenv.engine import Outlook
from satenv.jit import F1, F2, F3, I1, I2, inlined, kernel
from satenv.tasks.field import FieldOutlook
from satenv.tolerances import spendable


class Rules(NamedTuple):
    """An outlook with R reserves, as kernels take it."""

    working: F2  # (S, N) flags
    costs: F1
    budget: float
    total: float
    level: F2  # (R, N)
    refill: F3  # (R, S, N)
    sizes: F2  # (R, 3) the capacity, the use and the slack


def rules_of(outlook: Outlook) -> Rules:
    (steps, n), supplies = outlook.working.shape, outlook.supplies
    return Rules(
        outlook.working.astype(float),
        outlook.costs,
        spendable(outlook.budget or 0.0),
        np.inf if outlook.total_budget is None else outlook.total_budget * (1 + 1e-12),
        np.reshape([one.level for one in supplies], (-1, n)),
        np.reshape([one.refill for one in supplies], (-1, steps, n)),
        np.reshape([(one.capacity, one.use, one.slack) for one in supplies], (-1, 3)),
    )


def rounded(rules: Rules, scores: F2) -> F2:
    """Take each slot with a score above 0 that still fits, from the highest down."""
    uses, slots = np.zeros(scores.shape), np.flatnonzero(scores > 0)
    moves = np.column_stack(
        [np.full(len(slots), -1), slots[np.argsort(-scores.flat[slots], kind="stable")]]
    )
    _make(rules, uses, np.zeros(len(uses) + 1), moves, len(moves))
    return uses


def improved(field: FieldOutlook, rules: Rules, uses: F2, trials: int) -> tuple[F2, float]:
    """Make the most promising moves together, and fewer if that fails. Returns the error too."""
    here, together = tangent(field, uses), len(uses)
    moves = _moves(rules, here.shares, here.flips())
    for _ in range(trials):
        if not len(moves):
            break
        trial, spent = here.shares.copy(), here.shares @ rules.costs
        _make(rules, trial, np.append(spent, spent.sum()), moves, together)
        there = tangent(field, trial)
        if there.error < here.error:
            here, moves = there, _moves(rules, there.shares, there.flips())
        elif (together := min(together, len(moves)) // 3) == 0:
            moves, together = moves[1:], 1
    return here.shares, here.error


def _moves(rules: Rules, uses: F2, worth: F2) -> I2:
    """Rows of a slot to give up, or −1, and one to take, from the most promising down."""
    held, spent = np.append(np.flatnonzero(uses), -1), uses @ rules.costs
    wanted = np.flatnonzero((1 - uses) * rules.working * worth)
    wanted, spent = (
        wanted[np.argsort(-worth.flat[wanted], kind="stable")],
        np.append(spent, spent.sum()),
    )
    stands_alone, taken = np.zeros(len(wanted), bool), np.full(len(held), -1)
    _find(rules, uses, spent, worth.ravel(), held, wanted, stands_alone, taken)
    free = [(-1, slot) for slot in wanted[stands_alone][: len(uses)] if taken[-1] >= 0]
    moves = np.array([*zip(held, taken, strict=True), *free])
    gains = worth.flat[moves[:, 1]] - worth.flat[moves[:, 0]] * (moves[:, 0] >= 0)
    order = np.argsort(-gains, kind="stable")
    return moves[order[moves[order, 1] >= 0]]


@kernel
def _find(
    rules: Rules,
    uses: F2,
    spent: F1,
    worth: F1,
    held: I1,
    wanted: I1,
    stands_alone: NDArray[np.bool_],
    taken: I1,
) -> None:
    """For each of `held`, the best of `wanted` that could take its place and is worth more."""
    n = len(rules.costs)
    for at in range(len(wanted)):
        stands_alone[at] = _lasts(rules, uses, wanted[at])
    for i in range(len(held)):
        _set(rules, uses, spent, held[i], 0.0)
        for at in range(len(wanted)):
            slot = wanted[at]
            if held[i] >= 0 and worth[slot] <= worth[held[i]]:
                break
            is_own = held[i] >= 0 and slot % n == held[i] % n
            if _affords(rules, spent, slot) and (
                stands_alone[at] or (is_own and _lasts(rules, uses, slot))
            ):
                taken[i] = slot
                break
        _set(rules, uses, spent, held[i], 1.0)


@kernel
def _make(rules: Rules, uses: F2, spent: F1, moves: I2, most: int) -> None:
    """Make the first few moves that can still be made. `spent` ends with the total."""
    n = len(rules.costs)
    for move in range(len(moves)):
        old, new = moves[move, 0], moves[move, 1]
        if most > 0 and not uses[new // n, new % n] and rules.working[new // n, new % n]:
            _set(rules, uses, spent, old, 0.0)
            fits = _affords(rules, spent, new) and _lasts(rules, uses, new)
            _set(rules, uses, spent, new if fits else old, 1.0)
            most -= fits


@inlined
def _set(rules: Rules, uses: F2, spent: F1, slot: int, value: float) -> None:
    if slot >= 0:
        s, j = divmod(slot, len(rules.costs))
        change, uses[s, j] = rules.costs[j] * (value - uses[s, j]), value
        spent[s], spent[-1] = spent[s] + change, spent[-1] + change


@inlined
def _affords(rules: Rules, spent: F1, slot: int) -> bool:
    s, j = divmod(slot, len(rules.costs))
    return spent[s] + rules.costs[j] <= rules.budget and spent[-1] + rules.costs[j] <= rules.total


@kernel
def _lasts(rules: Rules, uses: F2, slot: int) -> bool:
    """Whether the satellite's reserves allow this use beside its others, as the engine counts."""
    step, j = divmod(slot, len(rules.costs))
    for r in range(len(rules.level)):
        level, capacity, use = rules.level[r, j], rules.sizes[r, 0], rules.sizes[r, 1]
        for s in range(len(uses)):
            used = uses[s, j] > 0 or s == step
            if used and level < use - rules.sizes[r, 2]:
                return False
            level = min(max(level + (rules.refill[r, s, j] - use * used), 0.0), capacity)
    return True
