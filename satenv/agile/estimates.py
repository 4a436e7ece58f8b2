"""Two estimates that a satellite makes from the requests that have arrived.

They are rough, and no part of the rules. The observation and the built-in policies share them.
"""

import math

from satenv.agile.book import BIN_S, Book
from satenv.agile.progress import CROWD_UNIT, Progress, mean_value
from satenv.agile.reserves import idled
from satenv.jit import inlined, kernel
from satenv.tolerances import TINY

_RIVAL_BINS = 2  # on each side of a pass's own, whose requests vie with it
_RIVALRY = 2.5  # like the next, it was chosen on training seeds
_RELIABILITY = 0.8  # the chance that a pass with no rival takes a clear request
# About 1 / (1 + (v / median)^steepness) of log-normal values lie above v, in units of their mean.
_MEDIAN_VALUE = 0.6
_STEEPNESS = 1.7

_SUPPLY_BINS = 360  # three hours
_SUNLIT_SHARE = 0.62  # of a low orbit, roughly
AMPLE = 4.0  # the supply where no reserve is near to binding


@kernel
def chance_missed(book: Book, progress: Progress, image: int) -> tuple[float, int]:
    """The chance that no other coming pass takes a candidate's request, and how many those are.

    A pass takes it with the chance 0.8 p / (1 + (2.5 x)²). Here p is its forecast, and x is the
    number of more valuable clear requests around that pass, over the images that there is time for.
    """
    candidates = book.candidates
    passes = book.passes
    request = candidates.request[image]
    image_s = candidates.end_s[image] - candidates.start_s[candidates.slot[image]]
    chance = book.skies.chance[request]
    relative_value = book.value[request] / (_MEDIAN_VALUE * mean_value(progress))
    share_above = 1 / (1 + relative_value**_STEEPNESS)
    missed = 1.0
    count = 0
    for p in range(passes.first_of_request[request], passes.first_of_request[request + 1]):
        j = passes.satellite[p]
        earliest_s = progress.clock[0]["now_s"] + book.timing.usual_turn_s[j]
        if passes.access[p] == candidates.access[image] or passes.last_start_s[p] < earliest_s:
            continue
        rivals = max(crowd_around(progress, j, passes.bin[p], _RIVAL_BINS) - chance, 0.0)
        room = (2 * _RIVAL_BINS + 1) * BIN_S / (book.timing.usual_turn_s[j] + image_s)
        load = _RIVALRY * rivals * share_above / room
        missed *= 1 - _RELIABILITY * chance / (1 + load * load)
        count += 1
    return missed, count


@inlined
def crowd_around(progress: Progress, j: int, middle: int, bins: int) -> float:
    """The clear wanted requests that a satellite may expect within so many bins of another."""
    total = 0
    for b in range(max(middle - bins, 0), min(middle + bins + 1, progress.crowd.shape[1])):
        total += progress.crowd[j, b]
    return total / CROWD_UNIT


@kernel
def supply(book: Book, progress: Progress, image_s: float) -> float:
    """The images that the deciding satellite's reserves allow, over those that it has time for.

    It is the least such ratio from now to any time in the next three hours, and at most AMPLE. The
    total budget is shared equally among the satellites and over the time that is left.
    """
    clock = progress.clock[0]
    j = clock["satellite"]
    batteries = book.reserves.batteries
    has_battery = batteries.capacity_j[j] < math.inf
    if not (has_battery or book.reserves.storage < math.inf or book.budget < math.inf):
        return AMPLE

    turn_s = book.timing.usual_turn_s[j]
    image_j = batteries.slew_w[j] * turn_s + batteries.imaging_w[j] * image_s + TINY
    net_w = _SUNLIT_SHARE * batteries.charge_w[j] - batteries.idle_w[j]
    charge_j = charge_now_j(book, progress)
    room = book.reserves.storage - held_now(book, progress)
    bins = progress.crowd.shape[1]
    first_bin = min(int(clock["now_s"] / BIN_S), bins - 1)
    end_bin = min(first_bin + _SUPPLY_BINS, bins)
    least = AMPLE
    demand = 1.0
    for b in range(first_bin, end_bin):
        demand += min(progress.crowd[j, b] / CROWD_UNIT, BIN_S / (turn_s + image_s))
        sent = book.sent_by_bin[j, b] - book.sent_by_bin[j, first_bin]
        least = min(least, (room + sent) / demand)
        if has_battery:
            least = min(least, (charge_j + net_w * BIN_S * (b - first_bin)) / image_j / demand)
    affordable = (book.budget - clock["spent"]) / (book.costs[j] + TINY) / len(book.costs)
    least = min(least, affordable * (end_bin - first_bin) / (bins - first_bin) / demand)
    return max(least, 0.0)


@inlined
def held_now(book: Book, progress: Progress) -> float:
    """The images that the deciding satellite has on board, to within one bin's sending."""
    clock = progress.clock[0]
    j = clock["satellite"]
    levels = progress.fleet.levels
    last_bin = min(int(clock["now_s"] / BIN_S), progress.crowd.shape[1]) - 1
    sent = book.sent_by_bin[j, last_bin] if last_bin >= 0 else 0.0
    return max(levels.held[j] - max(sent - levels.sent[j], 0.0), 0.0)


@inlined
def charge_now_j(book: Book, progress: Progress) -> float:
    """That of the deciding satellite's battery, which is infinite if it has none."""
    clock = progress.clock[0]
    j = clock["satellite"]
    levels = progress.fleet.levels
    level, edge = levels.charge_j[j], levels.edge[j]
    return idled(book.reserves.batteries, j, level, edge, levels.since_s[j], clock["now_s"])[0]
