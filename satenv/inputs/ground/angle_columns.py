"""The columns beside the two coordinates, and which part of which angle each may hold.

An axis is 0 for the latitude and 1 for the longitude.
"""

import re
from collections.abc import Collection, Sequence
from typing import NoReturn

from satenv.errors import InputError
from satenv.inputs.ground.coordinates import label_axis, label_part
from satenv.inputs.ground.records import Records

UNRELATED_LABEL = re.compile(  # of a column that has compass letters or small numbers by chance
    r"wind|viento|grade|state|status|aspect|facing|heading|bearing|region|coast|size|class|type"
    r"|categor|rating|note|name|daynight|country"
)
WORD = re.compile(r"[^\W\d_º]+")
_SCIENTIFIC_NUMBER = re.compile(r"-?\d(\.\d+)?[eE][+-]?\d\d?")


class AngleColumns:
    """`coordinates` are the two columns, latitude first. The columns `taken` have another use."""

    def __init__(
        self, records: Records, coordinates: Sequence[int], taken: Collection[int]
    ) -> None:
        self.records = records
        self.coordinates = coordinates
        self.used = set(coordinates)  # grows with each column that goes into the angles
        self.others = [i for i in range(len(records.labels)) if i not in {*coordinates, *taken}]
        self.parts = {i: label_part(records.labels, i) for i in self.others}

    def coordinate_labels(self) -> list[str]:
        return [self.records.labels[i] for i in self.coordinates]

    def unused(self) -> list[int]:
        return [i for i in self.others if i not in self.used]

    def axis_of(self, column: int) -> int | None:
        """The axis that a column's label names, or else that of the coordinate just before it."""
        axis = label_axis(self.records.labels[column])
        if axis is not None:
            return axis
        column -= 1
        while self.parts.get(column):
            column -= 1
        return self.coordinates.index(column) if column in self.coordinates else None

    def holding(self, part: str, axis: int) -> list[int]:
        """The other columns that hold an axis's "deg", "min", "sec" or "sign"."""
        return [i for i in self.others if self.parts[i] == part and self.axis_of(i) == axis]

    def fail(self, index: int, message: str) -> NoReturn:
        raise InputError(f"{self.records.where(index)}: {message}")


def without_exponent(cell: str) -> str:
    return f"{float(cell):.12f}" if _SCIENTIFIC_NUMBER.fullmatch(cell) else cell
