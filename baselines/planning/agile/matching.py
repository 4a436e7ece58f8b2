"""Which satellite and which request each row of a schedule means."""

import numpy as np

from baselines.planning.agile.verifier import Image, Violation, faults_of
from baselines.planning.schedule_rows import Names, Row, satellite_of, seconds_of
from satenv import InputError
from satenv.agile.problem import AgileProblem


def images_of(problem: AgileProblem, rows: list[Row]) -> tuple[list[Image], list[Violation]]:
    """Of the requests that share a name, a row means the one that it fits best."""
    fleet, targets, requests = problem.mission.constellation, problem.targets, problem.requests
    satellites, places = Names(fleet.names), Names(targets.names)
    firsts = np.searchsorted(requests.target, np.arange(len(targets) + 1))
    readings, unknown = [], []
    for number, row in enumerate(rows, 1):
        start_s, end_s = (
            seconds_of(row, x, number, problem.mission.start) for x in ("start", "end")
        )
        j, named = (
            satellite_of(row, number, satellites, fleet.catalog_numbers),
            places[row["target"]],
        )
        if (index := row.get("target_index")) not in (None, ""):
            named = [t for t in named if str(t) == str(index).removesuffix(".0")]
        if j is None or not named:
            what = "satellite" if j is None else "target"
            unknown.append(
                Violation(
                    number,
                    f"unknown {what}",
                    f"{row[what]!r:.80} is not in the mission, or its number is another's",
                )
            )
            continue
        for first, end in zip(
            firsts[named].tolist(), firsts[np.add(named, 1)].tolist(), strict=True
        ):
            period = np.searchsorted(requests.release_s[first:end], (start_s + end_s) / 2)
            readings.append(Image(number, j, first + max(int(period) - 1, 0), start_s, end_s))

    by_row: dict[int, list[tuple[int, Image]]] = {}
    for image, faults in zip(readings, faults_of(problem, readings), strict=True):
        by_row.setdefault(image.row, []).append((len(faults), image))
    images, claimed = [], set()
    for number, own in by_row.items():
        fitting = requests.target[[image.request for faults, image in own if not faults]]
        if len({(targets.latitude_deg[t], targets.longitude_deg[t]) for t in fitting}) > 1:
            raise InputError(
                f"schedule, row {number}: several places in reach are called "
                f"{rows[number - 1]['target']!r}. Add the column target_index, which counts the "
                "targets from 0."
            )
        ranked = [(n, x.request in claimed, -requests.value[x.request], x) for n, x in own]
        images.append(min(ranked)[-1])
        claimed.add(images[-1].request)
    return images, unknown
