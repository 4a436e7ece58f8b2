"""Which satellite and which request each row of a schedule means."""

from typing import NamedTuple

import numpy as np

from baselines.planning.agile.verifier import Image, image_violations
from baselines.planning.formats import Row
from baselines.planning.schedule_rows import (
    NameIndex,
    satellite_of,
    seconds_of,
    whole_number_text,
)
from baselines.planning.verdicts import Violation
from satenv import InputError
from satenv.agile import AgileProblem


class _Reading(NamedTuple):
    """An image that a row may mean, and the number of rules that it breaks by itself."""

    image: Image
    violations: int


def images_of(problem: AgileProblem, rows: list[Row]) -> tuple[list[Image], list[Violation]]:
    """The image of each row, or a violation if it names nothing in the mission.

    Of the requests that share a name, a row means the one that it fits best. Among equals, it means
    one that no earlier row does, and then the most valuable.
    """
    possible, unknown = _possible_images(problem, rows)
    readings_by_row: dict[int, list[_Reading]] = {}
    for image, violations in zip(possible, image_violations(problem, possible), strict=True):
        readings_by_row.setdefault(image.row, []).append(_Reading(image, len(violations)))

    matched_requests: set[int] = set()

    def preference(reading: _Reading) -> tuple[int, bool, float, int]:
        request = reading.image.request
        value = problem.requests.value[request]
        return reading.violations, request in matched_requests, -value, request

    images = []
    for number, readings in readings_by_row.items():
        _refuse_ambiguous(problem, rows[number - 1], number, readings)
        image = min(readings, key=preference).image
        images.append(image)
        matched_requests.add(image.request)
    return images, unknown


def _possible_images(problem: AgileProblem, rows: list[Row]) -> tuple[list[Image], list[Violation]]:
    """For each row, an image of every target with its name. A row with none gives a violation."""
    fleet, requests = problem.mission.constellation, problem.requests
    satellite_names = NameIndex(fleet.names)
    target_names = NameIndex(problem.targets.names)
    first_request = np.searchsorted(requests.target, np.arange(len(problem.targets) + 1)).tolist()
    images, unknown = [], []
    for number, row in enumerate(rows, 1):
        start_s = seconds_of(row, "start", number, problem.mission.start)
        end_s = seconds_of(row, "end", number, problem.mission.start)
        satellite = satellite_of(row, number, satellite_names, fleet.catalog_numbers)
        targets = _targets_of(row, target_names)
        if satellite is None or not targets:
            column = "satellite" if satellite is None else "target"
            detail = f"{row[column]!r:.80} is not in the mission, or its number is another's"
            unknown.append(Violation(number, f"unknown {column}", detail))
            continue
        for target in targets:
            # With revisits, the request is that of the period which holds the image's middle.
            first, end = first_request[target], first_request[target + 1]
            released = int(np.searchsorted(requests.release_s[first:end], (start_s + end_s) / 2))
            request = first + max(released - 1, 0)
            images.append(Image(number, satellite, request, start_s, end_s))
    return images, unknown


def _targets_of(row: Row, names: NameIndex) -> list[int]:
    """The targets with the row's name, and with its index if it has one."""
    targets = names[row["target"]]
    index = row.get("target_index")
    if index in (None, ""):
        return targets
    return [target for target in targets if str(target) == whole_number_text(index)]


def _refuse_ambiguous(
    problem: AgileProblem, row: Row, number: int, readings: list[_Reading]
) -> None:
    targets = problem.targets
    fitting = [reading.image.request for reading in readings if not reading.violations]
    places = {
        (targets.latitude_deg[target], targets.longitude_deg[target])
        for target in problem.requests.target[fitting]
    }
    if len(places) > 1:
        raise InputError(
            f"schedule, row {number}: several places in reach are called {row['target']!r}. "
            "Add the column target_index, which counts the targets from 0."
        )
