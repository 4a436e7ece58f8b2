"""One step: a satellite images or waits, and time moves on to the next that has a choice."""

import math

from satenv.agile.book import PREVIEW_MARGIN_S, Book
from satenv.agile.progress import (
    TAKEN,
    WANTED,
    Progress,
    cosine_from_last,
    known_chance,
    set_status,
    turn_to_s,
)
from satenv.agile.reserves import held_with_image, idled, imaged, lasts_to_the_end, overflows
from satenv.agile.skies import block_of, is_clear
from satenv.agile.turns import TICK_S, least_cosine
from satenv.jit import inlined, kernel

WAIT_S = 10.0
DUE_S = 15.0  # a satellite decides only if some turn must begin within this time
_NEVER = 2**40  # waits, for a satellite that will image no more


@kernel
def act(book: Book, progress: Progress, action: int) -> float:
    """Take an opportunity, or else wait. Returns the reward."""
    clock = progress.clock[0]
    fleet = progress.fleet
    j = clock["satellite"]
    if action >= clock["offered"]:
        fleet.waits[j] += 1
        return 0.0

    candidates = book.candidates
    image = progress.offered[action]
    request = candidates.request[image]
    block = block_of(candidates.start_s[candidates.slot[image]])
    _draw_on_reserves(book, progress, j, image, progress.turn_s[action])
    clock["spent"] += book.costs[j]
    fleet.ended_s[j] = candidates.end_s[image]
    fleet.waits[j] = 0
    fleet.has_imaged[j] = True
    for axis in range(3):
        fleet.sight[j, axis] = candidates.sights.at_end[image, axis]
    set_status(book, progress, request, TAKEN)
    if is_clear(book.skies, request, block):
        return book.value[request]
    fleet.cloudy_request[j] = request
    fleet.cloudy_block[j] = block
    clock["cloudy_under_way"] += 1
    return 0.0


@inlined
def _draw_on_reserves(book: Book, progress: Progress, j: int, image: int, turn_s: float) -> None:
    levels = progress.fleet.levels
    slot = book.candidates.slot[image]
    levels.held[j] = held_with_image(book.reserves, levels.held[j], levels.sent[j], slot)
    levels.sent[j] = book.reserves.sent_at_least[slot]
    levels.charge_j[j], levels.edge[j] = _charge_after(book, progress, j, image, turn_s)
    levels.since_s[j] = book.candidates.end_s[image]


@kernel
def _charge_after(
    book: Book, progress: Progress, j: int, image: int, turn_s: float
) -> tuple[float, int]:
    """The battery's level and its next dawn or dusk, as a candidate image ends."""
    batteries = book.reserves.batteries
    levels = progress.fleet.levels
    start_s = book.candidates.start_s[book.candidates.slot[image]]
    turns_at_s = start_s - turn_s
    level, edge = levels.charge_j[j], levels.edge[j]
    level, edge = idled(batteries, j, level, edge, levels.since_s[j], turns_at_s)
    return imaged(batteries, j, level, edge, turns_at_s, start_s, book.candidates.end_s[image])


@kernel
def advance(book: Book, progress: Progress) -> None:
    """Let the satellite that has been free the longest wait, until one has a turn that is due.

    Time passes in whole waits, so the times of decisions tell nothing of what is not known.
    """
    clock = progress.clock[0]
    fleet = progress.fleet
    while True:
        j = 0
        now_s = math.inf
        for other in range(len(fleet.waits)):
            free_s = fleet.ended_s[other] + WAIT_S * fleet.waits[other]
            if free_s < now_s:
                j, now_s = other, free_s
        _learn(book, progress, min(now_s, book.reserves.span_s))
        if now_s >= book.reserves.span_s:
            clock["is_over"] = 1
            clock["offered"] = 0
            return
        waits = _waits_with_nothing_in_preview(book, progress, j)
        if waits == 0:
            deciding = clock["satellite"]
            clock["satellite"] = j
            if list_opportunities(book, progress):
                return
            clock["satellite"] = deciding
        fleet.waits[j] += max(waits, 1)


@inlined
def _learn(book: Book, progress: Progress, now_s: float) -> None:
    """Move the clock on. Requests arrive, and those whose images came out cloudy open again."""
    clock = progress.clock[0]
    fleet = progress.fleet
    clock["now_s"] = now_s
    while clock["arrived"] < len(book.by_arrival):
        request = book.by_arrival[clock["arrived"]]
        if book.arrival_s[request] > now_s + TICK_S:
            break
        set_status(book, progress, request, WANTED)
        clock["arrived"] += 1
        clock["arrived_value"] += book.value[request]
        clock["arrived_with_value"] += 1 if book.value[request] > 0 else 0
    if clock["cloudy_under_way"]:
        for j in range(len(fleet.waits)):
            request = fleet.cloudy_request[j]
            if request >= 0 and fleet.ended_s[j] <= now_s + TICK_S:
                set_status(book, progress, request, WANTED)
                progress.known_cloudy[request] = fleet.cloudy_block[j]
                fleet.cloudy_request[j] = -1
                clock["cloudy_under_way"] -= 1


@inlined
def _waits_with_nothing_in_preview(book: Book, progress: Progress, j: int) -> int:
    """How many waits the satellite is sure to make. It moves `next_slot` on to now."""
    clock = progress.clock[0]
    next_slot = progress.fleet.next_slot
    start_s = book.candidates.start_s
    end_slot = book.candidates.first_slot[j + 1]
    while next_slot[j] < end_slot and start_s[next_slot[j]] < clock["now_s"]:
        next_slot[j] += 1
    if next_slot[j] == end_slot or clock["spent"] + book.costs[j] > book.budget:
        return _NEVER
    beyond_preview_s = start_s[next_slot[j]] - clock["now_s"] - book.timing.preview_s[j]
    return max(int(beyond_preview_s / WAIT_S), 0)


@kernel
def list_opportunities(book: Book, progress: Progress) -> bool:
    """Fill in `offered`, and say whether some turn is due. If none is, the list may be short."""
    clock = progress.clock[0]
    candidates = book.candidates
    levels = progress.fleet.levels
    j = clock["satellite"]
    preview_s = book.timing.preview_s[j]
    latest_due_s = preview_s - PREVIEW_MARGIN_S + 2 * DUE_S  # with time to spare for the margin
    clock["listing"] += 1
    clock["offered"] = 0
    is_due = False
    for slot in range(progress.fleet.next_slot[j], candidates.first_slot[j + 1]):
        start_s = candidates.start_s[slot]
        gap_s = start_s - clock["now_s"]
        if gap_s > preview_s + TICK_S or (gap_s > latest_due_s and not is_due):
            break
        held = held_with_image(book.reserves, levels.held[j], levels.sent[j], slot)
        if overflows(book.reserves, held):
            continue
        needed_cosine = least_cosine(candidates.turning, j, gap_s)
        for image in range(candidates.first_of_slot[slot], candidates.first_of_slot[slot + 1]):
            request = candidates.request[image]
            if (
                progress.status[request] != WANTED
                or progress.listed_in[request] == clock["listing"]
            ):
                continue
            if not _turn_fits(book, progress, image, gap_s, needed_cosine):
                continue
            if known_chance(book, progress, request, start_s) == 0:
                continue
            turn_s = turn_to_s(book, progress, j, image)
            if not _battery_lasts(book, progress, j, image, turn_s):
                continue
            progress.listed_in[request] = clock["listing"]
            progress.offered[clock["offered"]] = image
            progress.turn_s[clock["offered"]] = turn_s
            clock["offered"] += 1
            is_due = is_due or gap_s - turn_s <= DUE_S
            if clock["offered"] == len(progress.offered):
                return is_due
    return is_due


@inlined
def _turn_fits(
    book: Book, progress: Progress, image: int, gap_s: float, needed_cosine: float
) -> bool:
    j = progress.clock[0]["satellite"]
    if progress.fleet.has_imaged[j]:
        return cosine_from_last(book, progress, j, image) >= needed_cosine
    return book.candidates.first_turn_s[image] <= gap_s + TICK_S


@inlined
def _battery_lasts(book: Book, progress: Progress, j: int, image: int, turn_s: float) -> bool:
    """To the end of the period, if the satellite takes this image and no other."""
    if book.reserves.batteries.capacity_j[j] == math.inf:
        return True
    level, edge = _charge_after(book, progress, j, image, turn_s)
    return lasts_to_the_end(book.reserves, j, level, edge, book.candidates.end_s[image])
