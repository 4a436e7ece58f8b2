"""A beam search for one satellite's best sequence of images within its preview.

A *label* is a sequence, known by its last image, its value, and the requests that it has taken.
Labels lie in buckets by the time at which they end, and each bucket keeps only its best few. The
buckets are extended in order of time, each label by every request at its earliest start.
"""

import math
from typing import NamedTuple

import numpy as np

from satenv.agile import Sights, Turning, cosine_between, least_cosine
from satenv.jit import F1, F2, I1, I2, U1, U2, bits, inlined, kernel

MOST_REQUESTS = 64  # one bit for each
BUCKETS = 48
NO_ROOT = -2  # of an image with which no sequence can begin
_NO_IMAGE = -1
_NOT_WORKED_OUT = -2


class Choices(NamedTuple):
    """n images of K requests, request by request and then by start. They have S distinct starts."""

    satellite: int
    turning: Turning
    first_of_request: I1  # (K + 1,)
    gain: F1  # (n,) what it adds to a sequence
    slot: I1  # (n,) among the starts
    start_s: F1  # (S,) ascending
    end_s: F1  # (n,)
    bucket: I1  # (n,) of its end
    sights: Sights
    root: I1  # (n,) the choice now that leads to it as the first image, or NO_ROOT


class Beam(NamedTuple):
    """Scratch space for buckets of W labels."""

    size: I1  # (BUCKETS,)
    least: F1  # (BUCKETS,) the value that a label must pass to enter
    still_open: U1  # (BUCKETS,) the requests that have a start in a later bucket
    value: F2  # (BUCKETS, W)
    image: I2  # (BUCKETS, W)
    root: I2  # (BUCKETS, W) the choice with which its sequence begins
    taken: U2  # (BUCKETS, W) of the requests that are still open


def new_beam(width: int) -> Beam:
    shape = BUCKETS, width
    return Beam(
        size=np.zeros(BUCKETS, np.int64),
        least=np.zeros(BUCKETS),
        still_open=np.zeros(BUCKETS, np.uint64),
        value=np.zeros(shape),
        image=np.zeros(shape, np.int64),
        root=np.zeros(shape, np.int64),
        taken=np.zeros(shape, np.uint64),
    )


def best_root(choices: Choices, beam: Beam) -> int:
    """The choice with which the best sequence that was found begins, or NO_ROOT if none gains."""
    requests = len(choices.first_of_request) - 1
    successors = np.empty((len(choices.gain), requests), np.int64)
    successors[:, 0] = _NOT_WORKED_OUT
    return _search(choices, beam, successors, np.empty(len(choices.start_s)))


@kernel
def _search(choices: Choices, beam: Beam, successors: I2, needed_cosines: F1) -> int:
    requests = len(choices.first_of_request) - 1
    _begin(choices, beam)
    best_value = 0.0
    best = NO_ROOT
    for bucket in range(BUCKETS):
        for place in range(beam.size[bucket]):
            value = beam.value[bucket, place]
            image = beam.image[bucket, place]
            root = beam.root[bucket, place]
            taken = beam.taken[bucket, place]
            if value > best_value:
                best_value, best = value, root
            if successors[image, 0] == _NOT_WORKED_OUT:
                _find_successors(choices, image, needed_cosines, successors[image])
            for k in range(requests):
                following = successors[image, k]
                bit = bits.ONE << np.uint64(k)
                if following == _NO_IMAGE or taken & bit:
                    continue
                later = max(choices.bucket[following], bucket + 1)
                total = value + choices.gain[following]
                if later < BUCKETS and total > beam.least[later]:
                    _insert(beam, later, total, following, root, taken | bit)
    return best


@inlined
def _begin(choices: Choices, beam: Beam) -> None:
    """Empty the buckets, and put in each sequence of one image."""
    requests = len(choices.first_of_request) - 1
    for bucket in range(BUCKETS):
        beam.size[bucket] = 0
        beam.least[bucket] = 0.0
        beam.still_open[bucket] = bits.NONE
    for k in range(requests):
        for bucket in range(choices.bucket[choices.first_of_request[k + 1] - 1] + 1):
            beam.still_open[bucket] |= bits.ONE << np.uint64(k)
    for k in range(requests):
        for image in range(choices.first_of_request[k], choices.first_of_request[k + 1]):
            bucket = choices.bucket[image]
            if choices.root[image] != NO_ROOT and choices.gain[image] > beam.least[bucket]:
                taken = bits.ONE << np.uint64(k)
                _insert(beam, bucket, choices.gain[image], image, choices.root[image], taken)


@kernel
def _find_successors(choices: Choices, image: int, needed_cosines: F1, out: I1) -> None:
    """For each request, its earliest image to which the turn from `image` fits."""
    for slot in range(len(needed_cosines)):
        gap_s = choices.start_s[slot] - choices.end_s[image]
        needed_cosines[slot] = least_cosine(choices.turning, choices.satellite, gap_s)
    for k in range(len(out)):
        out[k] = _NO_IMAGE
        for following in range(choices.first_of_request[k], choices.first_of_request[k + 1]):
            needed = needed_cosines[choices.slot[following]]
            if needed <= 1 and cosine_between(choices.sights, image, following) >= needed:
                out[k] = following
                break


@kernel
def _insert(beam: Beam, bucket: int, value: float, image: int, root: int, taken: np.uint64) -> None:
    """Of two labels with the same future, the better stays. A full bucket loses its worst."""
    taken &= beam.still_open[bucket]
    width = beam.value.shape[1]
    size = beam.size[bucket]
    place = size
    worst = 0
    for other in range(size):
        if beam.image[bucket, other] == image and beam.taken[bucket, other] == taken:
            place = other
            break
        if beam.value[bucket, other] < beam.value[bucket, worst]:
            worst = other
    if place < size and value <= beam.value[bucket, place]:
        return
    if place == width:
        place = worst
    elif place == size:
        beam.size[bucket] += 1
    beam.value[bucket, place] = value
    beam.image[bucket, place] = image
    beam.root[bucket, place] = root
    beam.taken[bucket, place] = taken
    if beam.size[bucket] == width:
        least = math.inf
        for other in range(width):
            least = min(least, beam.value[bucket, other])
        beam.least[bucket] = least
