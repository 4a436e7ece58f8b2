"""A plan's summary, which has a row for each record of the targets' file."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from baselines.planning.formats import Row, six_figures
from baselines.planning.statuses import IMAGED, STATUSES
from satenv.geometry import normals
from satenv.inputs import Area, Targets
from satenv.jit import F1, I1


class TargetRecord(NamedTuple):
    """A record of the targets' file: a point, or an area that is planned as several points."""

    points: slice  # of the targets
    area: Area | None

    @property
    def shares(self) -> F1:
        """Of the whole, for each point."""
        return np.ones(1) if self.area is None else self.area.shares


class ImagedRequests(NamedTuple):
    """An entry for each image of a request."""

    request: I1
    value: F1
    start_s: F1
    satellite: I1
    recording: I1  # a number that those of one satellite's recording share


class _Visit(NamedTuple):
    start_s: float
    satellite: int
    recording: int


def records_of(targets: Targets) -> list[TargetRecord]:
    area_from = {area.points.start: area for area in targets.areas}
    records = []
    first = 0
    while first < len(targets):
        area = area_from.get(first)
        points = slice(first, first + 1) if area is None else area.points
        records.append(TargetRecord(points, area))
        first = points.stop
    return records


def summary_rows(
    targets: Targets,
    *,
    target_of_request: I1,
    status_of_request: I1,
    images: ImagedRequests,
    satellite_names: Sequence[str],
    time_text: Callable[[float], str],
) -> list[Row]:
    """docs/guides/planning.md describes the columns. A status is an index in `STATUSES`."""
    status_counts = np.zeros((len(targets), len(STATUSES)), int)
    np.add.at(status_counts, (target_of_request, status_of_request), 1)
    images_of_target: list[list[int]] = [[] for _ in targets.names]
    for image, target in enumerate(target_of_request[images.request].tolist()):
        images_of_target[target].append(image)

    rows = []
    for record in records_of(targets):
        its_images = sorted(image for point in images_of_target[record.points] for image in point)
        visits = _visits(record, images, its_images)
        counts = status_counts[record.points].sum(axis=0)
        centre = _central_point(targets, record)
        row = {
            "target": targets.names[centre],
            "latitude_deg": float(targets.latitude_deg[centre]),
            "longitude_deg": float(targets.longitude_deg[centre]),
            "weight": _weight(targets, record),
            "status": STATUSES[int(np.argmax(counts > 0))],
            "imaged_at": [time_text(visit.start_s) for visit in visits],
            "imaged_by": [satellite_names[visit.satellite] for visit in visits],
            "value": six_figures(images.value[its_images].sum()),
            "requests": int(counts.sum()),
            "missed": [
                f"{count} {status}"
                for status, count in zip(STATUSES, counts, strict=True)
                if count and status != IMAGED
            ],
        }
        if targets.areas:
            is_imaged = status_counts[record.points, STATUSES.index(IMAGED)] > 0
            row["points"] = len(record.shares)
            row["share_imaged"] = six_figures(float(record.shares @ is_imaged))
        rows.append(row)
    return rows


def _visits(record: TargetRecord, images: ImagedRequests, its_images: list[int]) -> list[_Visit]:
    """One for each image of a point. An area has one for each recording, at its first point."""
    visits = [
        _Visit(images.start_s[i], images.satellite[i], images.recording[i]) for i in its_images
    ]
    if record.area is None:
        return visits
    earliest: dict[tuple[int, int], _Visit] = {}
    for visit in sorted(visits):
        earliest.setdefault((visit.satellite, visit.recording), visit)
    return list(earliest.values())


def _central_point(targets: Targets, record: TargetRecord) -> int:
    """The target that is nearest to the record's centre."""
    if record.area is None:
        return record.points.start
    ups = normals(targets.latitude_deg[record.points], targets.longitude_deg[record.points])
    centre = record.shares @ ups
    return record.points.start + int(np.argmax(ups @ centre))


def _weight(targets: Targets, record: TargetRecord) -> float:
    if record.area is None:
        return float(targets.weights[record.points.start])
    # Twelve figures drop the rounding errors from sharing the weight among the points.
    return float(f"{targets.weights[record.points].sum():.12g}")
