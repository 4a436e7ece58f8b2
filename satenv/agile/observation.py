"""The observation. `SatSelectAgileEnv.features` describes its columns."""

import math

from satenv.agile.book import BIN_S, Book
from satenv.agile.estimates import chance_missed, charge_now_j, crowd_around, held_now, supply
from satenv.agile.progress import Progress, known_chance, mean_value
from satenv.agile.turns import cosine_between, turn_time_s
from satenv.jit import F1, F2, S1, S2, inlined, kernel
from satenv.tolerances import TINY

LIMIT = 8.0  # of the size of every number
OPPORTUNITY_COLUMNS = (
    "log_value",
    "chance",
    "duration",
    "turn",
    "idle",
    "slack",
    "later_passes",
    "missed",
    "worth",
    "rate",
    "lost",
    "next_rate",
    "others",
    "along",
    "across",
)
SATELLITE_COLUMNS = (
    "time_left",
    "storage",
    "charge",
    "total_remaining",
    "supply",
    "opportunities",
    "crowd",
)
(
    _LOG_VALUE,
    _CHANCE,
    _DURATION,
    _TURN,
    _IDLE,
    _SLACK,
    _LATER_PASSES,
    _MISSED,
    _WORTH,
    _RATE,
    _LOST,
    _NEXT_RATE,
    _OTHERS,
    _ALONG,
    _ACROSS,
) = range(len(OPPORTUNITY_COLUMNS))
_TIME_LEFT, _STORAGE, _CHARGE, _TOTAL_REMAINING, _SUPPLY, _OPPORTUNITIES, _CROWD = range(
    len(SATELLITE_COLUMNS)
)
_CROWD_BINS = 5  # on each side of the middle of the next five and a half minutes
_LEAST_SUPPLY = 1e-3


@kernel
def observe(book: Book, progress: Progress, scratch: F2, rows: S2, satellite: S1) -> None:
    """Write the rows (M, F) of the opportunities, which hold zeros, and the satellite's numbers.

    `scratch` is (M, F) too.
    """
    count = progress.clock[0]["offered"]
    for i in range(count):
        _describe_alone(book, progress, i, scratch[i])
    for i in range(count):
        _describe_among_others(book, progress, i, scratch)
    for i in range(count):
        for column in range(scratch.shape[1]):
            value = scratch[i, column]
            if _WORTH <= column <= _OTHERS:
                value = math.log(1 + value)
            rows[i, column] = min(max(value, -LIMIT), LIMIT)
    _describe_satellite(book, progress, satellite)


@inlined
def _describe_alone(book: Book, progress: Progress, i: int, row: F1) -> None:
    clock = progress.clock[0]
    candidates = book.candidates
    image = progress.offered[i]
    request = candidates.request[image]
    start_s = candidates.start_s[candidates.slot[image]]
    last_image = book.passes.last_image[candidates.access[image]]
    unit_s = book.timing.unit_s[clock["satellite"]]
    value = book.value[request] / mean_value(progress)
    missed, later_passes = chance_missed(book, progress, image)

    row[_LOG_VALUE] = math.log(value + TINY)
    row[_CHANCE] = known_chance(book, progress, request, start_s)
    row[_DURATION] = (candidates.end_s[image] - clock["now_s"]) / unit_s
    row[_TURN] = progress.turn_s[i] / unit_s
    row[_IDLE] = (start_s - progress.turn_s[i] - clock["now_s"]) / unit_s
    row[_SLACK] = (candidates.start_s[candidates.slot[last_image]] - start_s) / unit_s
    row[_LATER_PASSES] = math.log(1 + later_passes)
    row[_MISSED] = missed
    row[_WORTH] = value * row[_CHANCE] * missed
    row[_RATE] = row[_WORTH] / row[_DURATION]
    row[_ALONG] = candidates.direction[image, 0]
    row[_ACROSS] = candidates.direction[image, 1]


@inlined
def _describe_among_others(book: Book, progress: Progress, i: int, rows: F2) -> None:
    """Another opportunity can follow this one if the turn to its pass's last start fits."""
    clock = progress.clock[0]
    candidates = book.candidates
    j = clock["satellite"]
    image = progress.offered[i]
    end_s = candidates.end_s[image]
    lost = next_rate = others = 0.0
    for k in range(clock["offered"]):
        if k == i:
            continue
        other = progress.offered[k]
        others += rows[k, _WORTH]
        last = book.passes.last_image[candidates.access[other]]
        if end_s + _turn_between_s(book, j, image, last) > _start_s(book, last):
            lost += rows[k, _WORTH]
            continue
        starts_in_s = max(_turn_between_s(book, j, image, other), _start_s(book, other) - end_s)
        ends_in_s = starts_in_s + candidates.end_s[other] - _start_s(book, other)
        next_rate = max(next_rate, rows[k, _WORTH] * book.timing.unit_s[j] / ends_in_s)
    rows[i, _LOST] = lost
    rows[i, _NEXT_RATE] = next_rate
    rows[i, _OTHERS] = others


@inlined
def _start_s(book: Book, image: int) -> float:
    return book.candidates.start_s[book.candidates.slot[image]]


@inlined
def _turn_between_s(book: Book, j: int, earlier: int, later: int) -> float:
    cosine = min(max(cosine_between(book.candidates.sights, earlier, later), -1.0), 1.0)
    return turn_time_s(book.candidates.turning, j, math.acos(cosine))


@kernel
def present_supply(book: Book, progress: Progress) -> float:
    """`supply`, for images as long as the first opportunity's."""
    first = progress.offered[0]
    has_any = progress.clock[0]["offered"] > 0
    image_s = book.candidates.end_s[first] - _start_s(book, first) if has_any else 0.0
    return supply(book, progress, image_s)


@inlined
def _describe_satellite(book: Book, progress: Progress, out: S1) -> None:
    clock = progress.clock[0]
    j = clock["satellite"]
    reserves = book.reserves
    capacity_j = reserves.batteries.capacity_j[j]
    charge = charge_now_j(book, progress) / capacity_j if capacity_j < math.inf else 1.0
    middle_bin = int(clock["now_s"] / BIN_S) + _CROWD_BINS
    out[_TIME_LEFT] = 1 - clock["now_s"] / reserves.span_s
    out[_STORAGE] = max(1 - held_now(book, progress) / reserves.storage, 0.0)
    out[_CHARGE] = max(charge, 0.0)
    out[_TOTAL_REMAINING] = max(1 - clock["spent"] / (book.budget + TINY), 0.0)
    out[_SUPPLY] = math.log(max(present_supply(book, progress), _LEAST_SUPPLY)) / 2
    out[_OPPORTUNITIES] = math.log(1 + clock["offered"]) / 2
    out[_CROWD] = math.log(1 + crowd_around(progress, j, middle_bin, _CROWD_BINS)) / 2
