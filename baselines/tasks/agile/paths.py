"""Each satellite's longest path through its candidate images, which form an acyclic graph.

An arc joins two images if the turn between them fits. A path may repeat a request, but not at once
(A-A) or after one other (A-B-A). That is 2-cycle elimination, for which each image keeps two
labels: its best path, and its best path that comes from another request than that one does.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from satenv.agile import TICK_S, Candidates, cosine_between, least_cosine, turn_times_s
from satenv.geometry import angles_between
from satenv.jit import B1, F1, I1, Pinned, inlined, kernel


class _Labels(NamedTuple):
    """For C images in K slots. Image i has the best label 2i, and the second label 2i + 1."""

    value: F1  # (2C,) of the label's path
    extends: I1  # (2C,) the label before it on that path, or −1
    came_from: I1  # (C,) the request before the last on the best path, or −1
    ranked: I1  # (C,) slot by slot, the images that were labelled, the best first
    labelled: I1  # (K,) how many those are
    best_so_far: F1  # (K,) of the satellite's labels up to this slot
    earliest_end_s: F1  # (K,) of the images that were labelled


class LongestPaths:
    """Finds the paths again for each set of weights."""

    def __init__(self, candidates: Candidates) -> None:
        images, slots = len(candidates.request), len(candidates.start_s)
        labels = _Labels(
            value=np.zeros(2 * images),
            extends=np.zeros(2 * images, np.int64),
            came_from=np.zeros(images, np.int64),
            ranked=np.zeros(images, np.int64),
            labelled=np.zeros(slots, np.int64),
            best_so_far=np.zeros(slots),
            earliest_end_s=np.zeros(slots),
        )
        self._slots = slots
        self._candidates: Any = Pinned(candidates)
        self._labels: Any = Pinned(labels)
        self._unskippable = unskippable(candidates)

    def find(self, weights: F1) -> I1:
        """The images of all the paths, where `weights` (C,) is what each image adds to a path."""
        paths = np.empty(self._slots, np.int64)
        length = _longest_paths(self._candidates, self._labels, weights, self._unskippable, paths)
        return paths[:length]


def unskippable(candidates: Candidates) -> B1:
    """(C,) whether a path may need an image even at no weight, since it turns while imaging.

    An image is skipped if any schedule would still be feasible without it. A turn's time is concave
    in its angle. So that holds wherever the satellite could turn through the image's own sweep in
    the time of the image and of one settling.
    """
    satellite = candidates.satellite[candidates.slot]
    sweep_rad = angles_between(candidates.sights.at_start, candidates.sights.at_end)
    duration_s = candidates.end_s - candidates.start_s[candidates.slot]
    # A turn's time includes a settling, so two are allowed for.
    spare_s = duration_s + 2 * candidates.turning.settle_s[satellite] - 2 * TICK_S
    return turn_times_s(candidates.turning, satellite, sweep_rad) > spare_s


@kernel
def _longest_paths(
    candidates: Candidates, labels: _Labels, weights: F1, is_unskippable: B1, paths: I1
) -> int:
    """Write every satellite's best path to `paths` (K,), last image first. Return their length."""
    length = 0
    for satellite in range(len(candidates.first_slot) - 1):
        best_label = -1
        best_value = 0.0
        for slot in range(candidates.first_slot[satellite], candidates.first_slot[satellite + 1]):
            first = candidates.first_of_slot[slot]
            count = 0
            earliest_end_s = math.inf
            for image in range(first, candidates.first_of_slot[slot + 1]):
                if weights[image] > 0 or is_unskippable[image]:
                    _label(candidates, labels, satellite, image, weights[image])
                    _rank(labels, first, count, image)
                    count += 1
                    earliest_end_s = min(earliest_end_s, candidates.end_s[image])
                    if labels.value[2 * image] > best_value:
                        best_label = 2 * image
                        best_value = labels.value[best_label]
            labels.labelled[slot] = count
            labels.earliest_end_s[slot] = earliest_end_s
            labels.best_so_far[slot] = best_value
        label = best_label
        while label >= 0:
            paths[length] = label // 2
            length += 1
            label = labels.extends[label]
    return length


@inlined
def _rank(labels: _Labels, first: int, count: int, image: int) -> None:
    """One step of insertion sort: put an image among ranked[first : first + count]."""
    place = first + count
    while place > first and labels.value[2 * labels.ranked[place - 1]] < labels.value[2 * image]:
        labels.ranked[place] = labels.ranked[place - 1]
        place -= 1
    labels.ranked[place] = image


@inlined
def _label(
    candidates: Candidates, labels: _Labels, satellite: int, image: int, weight: float
) -> None:
    """Set an image's labels, each to its weight plus the best label that it may follow, or 0.

    It goes back through the slots, until none could improve on the second label.
    """
    request = candidates.request[image]
    start_s = candidates.start_s[candidates.slot[image]]
    settle_s = candidates.turning.settle_s[satellite]
    best_value, second_value = 0.0, 0.0
    best_label, second_label = -1, -1
    came_from = -1
    for slot in range(candidates.slot[image] - 1, candidates.first_slot[satellite] - 1, -1):
        if labels.best_so_far[slot] <= second_value:
            break
        if labels.earliest_end_s[slot] + settle_s > start_s + TICK_S:
            continue
        # A slot's images mostly end together, so the widest turn is kept for the last end.
        end_s = math.inf
        needed_cosine = math.inf
        first = candidates.first_of_slot[slot]
        for place in range(first, first + labels.labelled[slot]):
            previous = labels.ranked[place]
            if labels.value[2 * previous] <= second_value:
                break
            if candidates.end_s[previous] != end_s:
                end_s = candidates.end_s[previous]
                needed_cosine = least_cosine(candidates.turning, satellite, start_s - end_s)
            previous_request = candidates.request[previous]
            if previous_request == request:  # A-A
                continue
            if cosine_between(candidates.sights, previous, image) < needed_cosine:
                continue
            label = 2 * previous
            if labels.came_from[previous] == request:  # A-B-A
                label += 1
            value = labels.value[label]
            if value > best_value:
                if previous_request != came_from:
                    second_value, second_label = best_value, best_label
                best_value, best_label = value, label
                came_from = previous_request
            elif value > second_value and previous_request != came_from:
                second_value, second_label = value, label
    labels.value[2 * image] = best_value + weight
    labels.extends[2 * image] = best_label
    labels.value[2 * image + 1] = second_value + weight
    labels.extends[2 * image + 1] = second_label
    labels.came_from[image] = came_from
