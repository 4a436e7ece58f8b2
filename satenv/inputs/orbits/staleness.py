"""The one warning about satellites whose elements are stale or cannot be propagated."""

import warnings
from datetime import datetime
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from sgp4.api import SatrecArray, jday

from satenv.errors import InputWarning
from satenv.geometry.constellation import SGP4_EPOCH, Constellation, split_epoch
from satenv.geometry.propagation import farthest_km
from satenv.inputs.files.text import counted, listed

STALE_DAYS = 14
_MOST_NAMED = 100
_EPOCH_JULIAN_DATE = sum(jday(*SGP4_EPOCH.timetuple()[:6]))

# What has been said of each constellation, so that an environment that is given it says no more.
_reported: WeakKeyDictionary[Constellation, set[tuple[str, int]]] = WeakKeyDictionary()


def warn_if_stale(constellation: Constellation, start: datetime, window_s: float = 0) -> None:
    """Judge each satellite at `start`, and the fleet as a whole `window_s` later."""
    epochs = constellation.elements["epoch_day"] + constellation.elements["epoch_fraction"]
    ages_days = sum(split_epoch(start)) - epochs
    days = np.abs(ages_days)
    stale = [i for i in np.argsort(-days, kind="stable").tolist() if days[i] > STALE_DAYS]
    failed = np.flatnonzero(_fails(constellation, start)).tolist()
    reach_days = max(np.median(days), np.median(np.abs(ages_days + window_s / 86_400)))
    findings = {("stale", i) for i in stale} | {("failed", i) for i in failed}
    sentences = []
    if reach_days > STALE_DAYS:
        findings.add(("reach", round(reach_days)))
        sentences.append(
            f"The period reaches {reach_days:.0f} days from the elements' epochs, so positions may "
            "be far off and satellites may fail."
        )
    reported = _reported.setdefault(constellation, set())
    if findings <= reported:
        return
    reported |= findings
    if stale:
        names = [f"{_label(constellation, i)} ({days[i]:,.0f} days)" for i in stale]
        sentences.append(
            f"The elements of {counted(len(stale), 'satellite')} are stale, over {STALE_DAYS} days "
            f"from {start:%Y-%m-%d}: {listed(names, _MOST_NAMED)}."
        )
    if failed:
        names = [_label(constellation, i) for i in failed]
        sentences.append(
            f"{counted(len(failed), 'satellite')} cannot be propagated to {start:%Y-%m-%d}, and "
            f"will be unavailable: {listed(names, _MOST_NAMED)}."
        )
    cure = "leave those satellites out"
    if reach_days > STALE_DAYS:
        cure = f"keep the period near {constellation.median_epoch:%Y-%m-%d}"
    sentences.append(f"Use elements of the period, or {cure}.")
    warnings.warn(" ".join(sentences), InputWarning, stacklevel=3)


def _fails(constellation: Constellation, moment: datetime) -> NDArray[np.bool_]:
    day, fraction = split_epoch(moment)
    satellites = SatrecArray(constellation.satrecs())
    errors, positions_km, _ = satellites.sgp4(
        np.array([_EPOCH_JULIAN_DATE + day]), np.array([fraction])
    )
    is_within_orbit = np.linalg.norm(positions_km[:, 0], axis=1) <= farthest_km(constellation)
    return np.asarray((errors[:, 0] != 0) | ~is_within_orbit)


def _label(constellation: Constellation, index: int) -> str:
    """The name and the number, since many satellites share a name."""
    name, number = constellation.names[index], constellation.catalog_numbers[index]
    return name if not number or name == str(number) else f"{name} #{number}"
