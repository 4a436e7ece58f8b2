"""A schedule that is always feasible, and the one move that changes it.

The move inserts an image, pushes its neighbours along their passes, and ejects what does not fit.
Each of its changes is logged, so that a move which fails or gains too little can be undone.
"""

from typing import Any, NamedTuple

import numpy as np

from satenv.agile import (
    TICK_S,
    AgileProblem,
    Candidates,
    Reserves,
    cosine_between,
    least_cosine,
    overdrawn,
)
from satenv.jit import F1, I1, Pinned, inlined, kernel
from satenv.tolerances import TINY, spendable

_BEFORE, _AFTER = 0, 1  # the two sides of an image, which are the columns of `Candidates.shifted`
_MOST_PUSHED = 4  # images, on each side
_MOST_EJECTED = 4  # on each side, and again for the reserves and the budget
_SAMPLED = 6  # images, of which the least valuable makes room in a reserve or the budget
_LOG_LENGTH = 256  # more than the changes of any move
# Park and Miller's "minimal standard" generator of random numbers.
_MULTIPLIER, _MODULUS = 48271, 2147483647


class _State(NamedTuple):
    """R requests, K slots and N satellites. A number that changes is an array of one."""

    candidates: Candidates
    reserves: Reserves
    values: F1  # (R,)
    costs: F1  # (N,)
    budget: float
    image_in_slot: I1  # (K,) or −1
    image_of_request: I1  # (R,) or −1
    imaged_first: I1  # (R,) the requests, with those that are imaged first
    place_of_request: I1  # (R,) in that order
    image_count: I1  # (1,)
    value: F1  # (1,)
    cost: F1  # (1,)
    log: I1  # the changes of the pending move: an image that was added, or `_inverse` of one
    log_length: I1  # (1,)
    random_state: I1  # (1,)


class Schedule:
    """It starts empty."""

    def __init__(self, problem: AgileProblem, candidates: Candidates, reserves: Reserves) -> None:
        requests = len(problem.requests.value)
        state = _State(
            candidates=candidates,
            reserves=reserves,
            values=problem.requests.value.copy(),
            costs=problem.costs.copy(),
            budget=float(spendable(problem.total_budget)),
            image_in_slot=np.full(len(candidates.start_s), -1),
            image_of_request=np.full(requests, -1),
            imaged_first=np.arange(requests),
            place_of_request=np.arange(requests),
            image_count=np.zeros(1, np.int64),
            value=np.zeros(1),
            cost=np.zeros(1),
            log=np.zeros(_LOG_LENGTH, np.int64),
            log_length=np.zeros(1, np.int64),
            random_state=np.ones(1, np.int64),
        )
        self._image_in_slot = state.image_in_slot
        self._state: Any = Pinned(state)

    def images(self) -> I1:
        """Its candidates, by satellite and start."""
        return self._image_in_slot[self._image_in_slot >= 0]

    def fill(self, images: I1) -> None:
        """Add each image in turn, if it fits with no change to any other."""
        _try_moves(self._state, images, np.zeros(len(images)), True)

    def try_moves(self, images: I1, least_gains: F1) -> None:
        """Insert each image in turn, if that move gains more than its entry of `least_gains`."""
        _try_moves(self._state, images, least_gains, False)


@kernel
def _try_moves(state: _State, images: I1, least_gains: F1, only_adds: bool) -> None:
    for n in range(len(images)):
        image = images[n]
        current = state.image_of_request[state.candidates.request[image]]
        if current == image or (only_adds and current >= 0):
            continue
        state.log_length[0] = 0
        value, cost = state.value[0], state.cost[0]
        if not _insert(state, image, value + least_gains[n], only_adds):
            _undo(state, 0)
            # Undoing leaves rounding errors in the two sums.
            state.value[0], state.cost[0] = value, cost


@inlined
def _insert(state: _State, image: int, least_value: float, only_adds: bool) -> bool:
    """Make the move, and say whether the schedule is then feasible and above `least_value`."""
    candidates = state.candidates
    slot = candidates.slot[image]
    if only_adds and state.image_in_slot[slot] >= 0:
        return False
    # The request's image and the slot's give way. They may be the same.
    for replaced in (state.image_of_request[candidates.request[image]], state.image_in_slot[slot]):
        if replaced >= 0 and state.image_in_slot[candidates.slot[replaced]] == replaced:
            _remove(state, replaced)
    _add(state, image)

    # Make time for the turns on both sides.
    for side in range(_BEFORE, _AFTER + 1):
        for _ in range(_MOST_EJECTED):
            neighbour = _neighbour(state, slot, side)
            if _push_neighbours(state, image, side, 0 if only_adds else _MOST_PUSHED):
                break
            if only_adds or neighbour < 0 or state.value[0] <= least_value:
                return False
            _remove(state, neighbour)

    # Make room in the reserves and the budget.
    satellite = candidates.satellite[slot]
    for _ in range(_MOST_EJECTED):
        if state.value[0] <= least_value:
            return False
        first, end = overdrawn(candidates, state.reserves, state.image_in_slot, satellite)
        if first < 0 and state.cost[0] <= state.budget:
            return _changes_are_feasible(state, satellite)
        if only_adds:
            return False
        ejected = _image_to_eject(state, image, first, end)
        if ejected < 0:
            return False
        _remove(state, ejected)
    return False


@kernel
def _push_neighbours(state: _State, image: int, side: int, most: int) -> bool:
    """Shift up to `most` images on one side away until each turn fits, or else change nothing."""
    candidates = state.candidates
    log_length = state.log_length[0]
    for pushed in range(most + 1):
        neighbour = _neighbour(state, candidates.slot[image], side)
        shifted = neighbour
        while shifted >= 0 and not _turn_fits(candidates, image, shifted, side):
            shifted = candidates.shifted[shifted, side]
        if shifted == neighbour and (neighbour >= 0 or _turn_fits(candidates, image, -1, side)):
            return True
        if shifted < 0 or pushed == most:
            break
        _remove(state, neighbour)
        beyond = _neighbour(state, candidates.slot[image], side)
        if beyond >= 0:
            slots_between = (candidates.slot[beyond] - candidates.slot[shifted]) * _direction(side)
            if slots_between <= 0:  # the two would change places
                break
        _add(state, shifted)
        image = shifted
    _undo(state, log_length)
    return False


@inlined
def _direction(side: int) -> int:
    """−1 for before, and 1 for after."""
    return 2 * side - 1


@inlined
def _turn_fits(candidates: Candidates, image: int, other: int, side: int) -> bool:
    """Whether there is time to turn between an image and another on that side, which may be −1."""
    slot = candidates.slot[image]
    if other < 0:
        return side == _AFTER or candidates.first_turn_s[image] <= candidates.start_s[slot] + TICK_S
    earlier, later = (other, image) if side == _BEFORE else (image, other)
    gap_s = candidates.start_s[candidates.slot[later]] - candidates.end_s[earlier]
    needed_cosine = least_cosine(candidates.turning, candidates.satellite[slot], gap_s)
    return cosine_between(candidates.sights, earlier, later) >= needed_cosine


@kernel
def _neighbour(state: _State, slot: int, side: int) -> int:
    """The satellite's nearest image on one side of a slot, or −1."""
    satellite = state.candidates.satellite[slot]
    if side == _BEFORE:
        end = state.candidates.first_slot[satellite] - 1
    else:
        end = state.candidates.first_slot[satellite + 1]
    for other_slot in range(slot + _direction(side), end, _direction(side)):
        if state.image_in_slot[other_slot] >= 0:
            return state.image_in_slot[other_slot]
    return -1


@kernel
def _changes_are_feasible(state: _State, checked_satellite: int) -> bool:
    """Check the turns round each logged change, and the reserves of every other satellite in it.

    An image that goes leaves its neighbours one wider turn, which need not fit or be cheaper.
    """
    candidates = state.candidates
    for n in range(state.log_length[0]):
        slot = candidates.slot[_image_of(state.log[n])]
        before = _neighbour(state, slot, _BEFORE)
        after = _neighbour(state, slot, _AFTER)
        image = state.image_in_slot[slot]
        if image >= 0:
            if not _turn_fits(candidates, image, before, _BEFORE):
                return False
            if not _turn_fits(candidates, image, after, _AFTER):
                return False
        elif after >= 0 and not _turn_fits(candidates, after, before, _BEFORE):
            return False
        satellite = candidates.satellite[slot]
        if satellite != checked_satellite:
            first, _ = overdrawn(candidates, state.reserves, state.image_in_slot, satellite)
            if first >= 0:
                return False
    return True


@kernel
def _image_to_eject(state: _State, spared: int, first: int, end: int) -> int:
    """The least valuable of a few images drawn from the slots first : end, or −1.

    If `first` is −1, the budget is short: they are drawn from all, and judged by value for cost.
    """
    candidates = state.candidates
    worst = -1
    worst_value = np.inf
    for _ in range(_SAMPLED):
        state.random_state[0] = state.random_state[0] * _MULTIPLIER % _MODULUS
        if first < 0:
            request = state.imaged_first[state.random_state[0] % state.image_count[0]]
            image = state.image_of_request[request]
            cost = state.costs[candidates.satellite[candidates.slot[image]]] + TINY
        else:
            slot = first + state.random_state[0] % (end - first)
            while state.image_in_slot[slot] < 0 and slot + 1 < end:
                slot += 1
            image = state.image_in_slot[slot]
            cost = 1.0
        if image >= 0 and image != spared:
            value = state.values[candidates.request[image]] / cost
            if value < worst_value:
                worst, worst_value = image, value
    return worst


@inlined
def _inverse(change: int) -> int:
    """The change that undoes another. Adding image i is the change i, and removing it is −1 − i."""
    return -1 - change


@inlined
def _image_of(change: int) -> int:
    return max(change, _inverse(change))


@inlined
def _add(state: _State, image: int) -> None:
    _log_and_apply(state, image)


@inlined
def _remove(state: _State, image: int) -> None:
    _log_and_apply(state, _inverse(image))


@kernel
def _log_and_apply(state: _State, change: int) -> None:
    state.log[state.log_length[0]] = change
    state.log_length[0] += 1
    _apply(state, change)


@kernel
def _undo(state: _State, log_length: int) -> None:
    """Undo the latest changes, until the log has that length."""
    while state.log_length[0] > log_length:
        state.log_length[0] -= 1
        _apply(state, _inverse(state.log[state.log_length[0]]))


@inlined
def _apply(state: _State, change: int) -> None:
    image = _image_of(change)
    slot = state.candidates.slot[image]
    request = state.candidates.request[image]
    if change >= 0:
        sign = 1
        entry = image
        boundary = state.image_count[0]
    else:
        sign = -1
        entry = -1
        boundary = state.image_count[0] - 1
    state.image_in_slot[slot] = entry
    state.image_of_request[request] = entry
    state.image_count[0] += sign
    state.value[0] += sign * state.values[request]
    state.cost[0] += sign * state.costs[state.candidates.satellite[slot]]

    # Swap the request with the one at the boundary between those imaged and the rest.
    other = state.imaged_first[boundary]
    place = state.place_of_request[request]
    state.imaged_first[boundary], state.imaged_first[place] = request, other
    state.place_of_request[other], state.place_of_request[request] = place, boundary
