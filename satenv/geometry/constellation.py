"""A set of satellites, each with a name, a catalogue number and SGP4 mean elements."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

ELEMENTS = np.dtype(
    [
        ("epoch_day", np.float64),  # whole days since SGP4_EPOCH
        ("epoch_fraction", np.float64),  # of a day
        ("mean_motion_rev_per_day", np.float64),
        ("eccentricity", np.float64),
        ("inclination_deg", np.float64),
        ("raan_deg", np.float64),
        ("arg_perigee_deg", np.float64),
        ("mean_anomaly_deg", np.float64),
        ("bstar", np.float64),  # per Earth radius
    ]
)
SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)

_LARGEST_SATREC_NUMBER = 339_999  # "Z9999", the end of Alpha-5


def split_epoch(moment: datetime) -> tuple[float, float]:
    """Whole days since `SGP4_EPOCH`, and the fraction of a day. A naive time is taken as UTC."""
    elapsed = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - SGP4_EPOCH
    return float(elapsed.days), (elapsed.seconds + elapsed.microseconds / 1e6) / 86_400


@dataclass(frozen=True, eq=False, repr=False)
class Constellation:
    """Satellites in a fixed order. `elements` has shape (N,) and the dtype `ELEMENTS`.

    `skipped` counts the bad records passed over in loading. `left_out` holds the (name, catalogue
    number) of each satellite in the files that was filtered out or had a record skipped. A
    `synthetic` constellation is a Walker pattern, and no real satellites.
    """

    names: tuple[str, ...]
    catalog_numbers: tuple[int, ...]
    elements: NDArray[np.void]
    skipped: int = 0
    left_out: tuple[tuple[str, int], ...] = ()
    synthetic: bool = False

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Constellation of {len(self):,} satellites>"

    @property
    def median_epoch(self) -> datetime:
        """The middle epoch in UTC; of two in the middle, the later."""
        day, fraction = self.elements["epoch_day"], self.elements["epoch_fraction"]
        middle = np.argsort(day + fraction)[len(self) // 2]
        return SGP4_EPOCH + timedelta(days=day[middle]) + timedelta(days=fraction[middle])

    def part(self, which: slice) -> "Constellation":
        names, numbers = self.names[which], self.catalog_numbers[which]
        return Constellation(names, numbers, self.elements[which], synthetic=self.synthetic)

    def satrecs(self) -> list[Satrec]:
        """A new propagator for each satellite. One whose number is past Alpha-5 is numbered 0."""
        return list(map(_satrec, self.catalog_numbers, self.elements.tolist()))


def _satrec(number: int, elements: tuple[float, ...]) -> Satrec:
    (
        day,
        fraction,
        motion_rev_per_day,
        eccentricity,
        inclination_deg,
        raan_deg,
        perigee_deg,
        anomaly_deg,
        bstar,
    ) = elements
    satrec = Satrec()
    satrec.sgp4init(
        WGS72,
        "i",  # the improved mode of operation
        number if number <= _LARGEST_SATREC_NUMBER else 0,
        day + fraction,
        bstar,
        0.0,  # SGP4 ignores both derivatives of the mean motion
        0.0,
        eccentricity,
        math.radians(perigee_deg),
        math.radians(inclination_deg),
        math.radians(anomaly_deg),
        motion_rev_per_day * math.tau / 1440,  # in radians a minute
        math.radians(raan_deg),
    )
    return satrec
