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
from satenv.inputs.orbits.merging import other_orbits
from satenv.inputs.orbits.records import BadRecord, ElementSet
from satenv.limits import MAX_SATELLITES

_PLACEHOLDER_NUMBERS = (0, 99_999)  # given to satellites not yet catalogued, often to several
_PLACEHOLDER_NAMES = ("", "UNKNOWN", "TBA", "TBD", "TBA - TO BE ASSIGNED", "N/A", "NONE", "NULL")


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
        name, number, designator = record.name, record.number, record.designator
        # A satellite's index; one that is new gets the next.
        owner = self._satellites.setdefault(_identity(record), len(self._satellites))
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
        self._values.extend(record.elements)

    def labels(self) -> list[str]:
        """A name for each set: its own, or another of its satellite's, or else the number."""
        pairs = zip(self.names, self.owners, strict=True)
        return [name or self._fallback_names[owner] for name, owner in pairs]

    def constellation(
        self, matches: Sequence[bool], start: datetime | None, bad: Sequence[BadRecord]
    ) -> Constellation:
        """The satellites of which any set matches, each with its set nearest `start`."""
        names = self.labels()
        owners = np.array(self.owners)
        elements = np.frombuffer(self._values, dtype=ELEMENTS)
        wanted = np.isin(owners, owners[np.array(matches)])
        sets = np.flatnonzero(wanted)
        self._warn_of_merges(sets, sets[other_orbits(owners[sets], elements[sets])])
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

    def _warn_of_merges(self, sets: NDArray[np.intp], strays: NDArray[np.intp]) -> None:
        """Of each satellite whose `sets` differ in name, or include one of `strays`."""
        if len(self.names) == len(self._satellites):
            return
        names: dict[int, dict[str, str]] = {}
        for i in sets.tolist():
            name = self.names[i].upper()
            if name not in _PLACEHOLDER_NAMES:
                names.setdefault(self.owners[i], {}).setdefault(name, self.names[i])
        causes = {owner: ["names"] for owner, distinct in names.items() if len(distinct) > 1}
        for owner in dict.fromkeys(self.owners[i] for i in strays):
            causes.setdefault(owner, []).append("orbits")
        if not causes:
            return
        numbers = dict(zip(self.owners, self.numbers, strict=True))
        merged = []
        for owner in sorted(causes):
            number = numbers[owner] or "no number"
            all_names = listed(list(names.get(owner, {}).values())) or "no name"
            merged.append(f"{number} ({all_names}: different {' and '.join(causes[owner])})")
        warnings.warn(
            "Sets that differ were taken for one satellite's, and one of them was kept: "
            f"{listed(merged, 20)}. If they are several satellites, give each its own catalogue "
            "number; if one was renamed or moved, nothing is lost.",
            InputWarning,
            stacklevel=4,
        )


def _identity(record: ElementSet) -> Hashable:
    """What the sets of one satellite have in common."""
    if record.number not in _PLACEHOLDER_NUMBERS:
        return record.number
    labels = record.name, record.designator
    known = tuple("" if label.upper() in _PLACEHOLDER_NAMES else label for label in labels)
    if any(known):
        return record.number, known
    if any(labels):  # only placeholders, so that each set is a satellite of its own
        return object()
    return record.elements


def _nearest(
    owners: NDArray[np.int64], epochs: NDArray[np.float64], moment: float
) -> NDArray[np.intp]:
    """Each satellite's set nearest `moment`. Of equals, the last read: a correction comes later."""
    order = np.lexsort((-np.arange(len(owners)), np.abs(epochs - moment), owners))
    is_first_of_owner = np.diff(owners[order], prepend=-1) != 0
    return order[is_first_of_owner]


def _nearest_their_median(
    owners: NDArray[np.int64], epochs: NDArray[np.float64]
) -> NDArray[np.intp]:
    """Sets nearest their own median epoch, so that naming that time as the start changes nothing.

    No round raises the summed distance from the median, so a few rounds settle it.
    """
    kept = np.arange(len(owners))
    tried = set()
    while True:
        median = float(np.sort(epochs[kept])[len(kept) // 2])
        if median in tried:
            return kept
        tried.add(median)
        kept = _nearest(owners, epochs, median)
