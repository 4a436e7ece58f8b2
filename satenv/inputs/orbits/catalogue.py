"""Element sets gathered by satellite, and the choice of one set for each."""

import warnings
from array import array
from collections.abc import Hashable, Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from satenv.errors import InputError, InputWarning
from satenv.geometry.constellation import ELEMENTS, Constellation, split_epoch
from satenv.inputs.files.text import FilePath, listed
from satenv.inputs.orbits.records import BadRecord, ElementSet
from satenv.limits import MAX_SATELLITES

_PLACEHOLDER_NUMBERS = (0, 99_999)  # given to satellites not yet catalogued, often to several
_SAME_PLACE_DEG = 1.0


class Catalogue:
    """Every set read so far. `names`, `numbers` and `owners` have one entry a set."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.numbers = array("q")
        self.owners = array("q")  # satellites count from 0 in the order they first appear
        self._values = array("d")
        self._satellites: dict[Hashable, int] = {}
        self._fallback_names: dict[int, str] = {}

    def add(self, record: ElementSet, source: FilePath) -> None:
        name, number, designator, elements = record
        identity: Hashable = number
        if number in _PLACEHOLDER_NUMBERS:
            identity = (number, name, designator) if name or designator else elements
        owner = self._satellites.setdefault(identity, len(self._satellites))
        if owner >= MAX_SATELLITES:
            raise InputError(
                f"{source}: more than {MAX_SATELLITES:,} satellites, the limit. Give fewer."
            )
        if name or owner not in self._fallback_names:
            self._fallback_names[owner] = str(
                name or number or designator or f"Satellite {owner + 1}"
            )
        self.names.append(name)
        self.numbers.append(number)
        self.owners.append(owner)
        self._values.extend(elements)

    def labels(self) -> list[str]:
        """A name for each set: its own, or another of its satellite's, or else the number."""
        pairs = zip(self.names, self.owners, strict=True)
        return [name or self._fallback_names[owner] for name, owner in pairs]

    def constellation(
        self, matches: Sequence[bool], start: datetime | None, bad: Sequence[BadRecord]
    ) -> Constellation:
        """The satellites of which any set matches, each with its set nearest `start`."""
        names, owners = self.labels(), np.array(self.owners)
        elements = np.frombuffer(self._values, dtype=ELEMENTS)
        wanted = np.isin(owners, owners[np.array(matches)])
        sets = np.flatnonzero(wanted)
        if clashes := [self.numbers[i] for i in sets[_clashes(owners[sets], elements[sets])]]:
            warnings.warn(
                f"Catalogue number {listed(list(dict.fromkeys(clashes)))}: different orbits share "
                "a number and an epoch, and one was kept. Give each satellite its own number.",
                InputWarning,
                stacklevel=3,
            )
        epochs = elements["epoch_day"][sets] + elements["epoch_fraction"][sets]
        if start is None:
            kept = sets[_nearest_their_median(owners[sets], epochs)]
        else:
            kept = sets[_nearest(owners[sets], epochs, sum(split_epoch(start)))]
        left_out = [(names[i], self.numbers[i]) for i in np.flatnonzero(~wanted)]
        left_out += [(record.name, record.number) for record in bad]
        return Constellation(
            names=tuple(names[i] for i in kept),
            catalog_numbers=tuple(self.numbers[i] for i in kept),
            elements=elements[kept],
            skipped=len(bad),
            left_out=tuple(dict.fromkeys(left_out)),
        )


def _nearest(
    owners: NDArray[np.int64], epochs: NDArray[np.float64], moment: float
) -> NDArray[np.intp]:
    """Each satellite's set nearest `moment`. Of equals, the last read: a correction comes later."""
    order = np.lexsort((-np.arange(len(owners)), np.abs(epochs - moment), owners))
    return order[np.diff(owners[order], prepend=-1) != 0]


def _nearest_their_median(
    owners: NDArray[np.int64], epochs: NDArray[np.float64]
) -> NDArray[np.intp]:
    """Sets nearest their own median epoch, so that naming that time as the start changes nothing.

    No round raises the summed distance from the median, so a few rounds settle it.
    """
    kept, tried = np.arange(len(owners)), set()
    while (median := float(np.sort(epochs[kept])[len(kept) // 2])) not in tried:
        tried.add(median)
        kept = _nearest(owners, epochs, median)
    return kept


def _clashes(owners: NDArray[np.int64], elements: NDArray[np.void]) -> NDArray[np.intp]:
    """Sets that put their satellite in another place than a second set of the same epoch does."""
    epochs = elements["epoch_day"] + elements["epoch_fraction"]
    order = np.lexsort((epochs, owners))
    along_track = elements["arg_perigee_deg"] + elements["mean_anomaly_deg"]
    angles = np.stack([elements["inclination_deg"], elements["raan_deg"], along_track])
    apart = np.abs((np.diff(angles[:, order]) + 180) % 360 - 180).max(axis=0) > _SAME_PLACE_DEG
    return order[1:][apart & (np.diff(owners[order]) == 0) & (np.diff(epochs[order]) == 0)]
