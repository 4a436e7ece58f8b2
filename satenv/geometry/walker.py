"""Walker constellations: circular orbits in evenly spaced planes."""

import math
import re
from datetime import datetime

import numpy as np
from sgp4.earth_gravity import wgs72

from satenv.errors import InputError
from satenv.geometry.constellation import ELEMENTS, Constellation, split_epoch
from satenv.geometry.geodesy import EQUATORIAL_RADIUS_KM
from satenv.limits import MAX_SATELLITES

_PATTERN = re.compile(
    r"(?:(?P<kind>delta|star)\s*:)?\s*(?P<inclination>\d+(?:\.\d*)?)°?\s*:\s*"
    r"(?P<total>\d{1,12})/(?P<planes>\d{1,12})/(?P<phasing>\d{1,12})",
    re.IGNORECASE,
)
_NUMBERS_WITH_COLONS_OR_SLASHES = re.compile(
    r"([a-z-]{2,}:)?[-+\d.°\s]*[:/][-+\d.:/\s]+", re.IGNORECASE
)


def looks_like_walker(text: str) -> bool:
    """Whether text is meant as a Walker pattern, even a faulty one, and not as a path."""
    return _NUMBERS_WITH_COLONS_OR_SLASHES.fullmatch(text.strip()) is not None


def walker(pattern: str, altitude_km: float, epoch: datetime) -> Constellation:
    """The constellation "i:T/P/f": T satellites in P planes inclined by i degrees.

    Each plane leads the one before by f × 360° / T. The planes' nodes span 360° (Walker-Delta),
    or 180° for "star:i:T/P/f".
    """
    match = _PATTERN.fullmatch(pattern.strip())
    if not match:
        raise InputError(
            f'constellation={pattern!r} is not a Walker pattern. Write "i:T/P/f", such as '
            '"60:240/12/1", or "star:86.4:66/6/2" for Walker-Star.'
        )
    inclination_deg = float(match["inclination"])
    total, planes, phasing = map(int, match.group("total", "planes", "phasing"))
    is_star = (match["kind"] or "").lower() == "star"
    faults = {
        "the inclination i must be at most 180 degrees": inclination_deg > 180,
        f"T must be from 1 to {MAX_SATELLITES:,} satellites": not 1 <= total <= MAX_SATELLITES,
        f"T = {total} satellites must be divisible by P = {planes} planes": (
            planes == 0 or total % planes != 0
        ),
        f"the phasing f must be at most P = {planes}": phasing > planes,
    }
    for fault, present in faults.items():
        if present:
            raise InputError(f"constellation={pattern!r}: {fault}.")

    plane, slot = np.divmod(np.arange(total), total // planes)
    radians_per_s = math.sqrt(wgs72.mu / (EQUATORIAL_RADIUS_KM + altitude_km) ** 3)
    elements = np.zeros(total, ELEMENTS)
    elements["epoch_day"], elements["epoch_fraction"] = split_epoch(epoch)
    elements["mean_motion_rev_per_day"] = radians_per_s * 86_400 / math.tau
    elements["inclination_deg"] = inclination_deg
    elements["raan_deg"] = plane * (180 if is_star else 360) / planes
    elements["mean_anomaly_deg"] = (slot * planes + plane * phasing) * 360 / total % 360
    names = tuple(f"P{p + 1:02}-S{s + 1:02}" for p, s in zip(plane, slot, strict=True))
    return Constellation(names, tuple(range(1, total + 1)), elements, synthetic=True)
