"""Whether anyone's schedule keeps to a mission's rules, and what it earns."""

from dataclasses import dataclass
from typing import NamedTuple

WHOLE_SCHEDULE = 0  # in place of a row's number


class Violation(NamedTuple):
    """A broken rule. Rows count from 1, and 0 stands for the schedule as a whole."""

    row: int
    rule: str
    detail: str

    def __str__(self) -> str:
        if self.row == WHOLE_SCHEDULE:
            return f"{self.rule}: {self.detail}"
        return f"row {self.row}, {self.rule}: {self.detail}"


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. A schedule that breaks a rule has no `value` and no `bound`."""

    violations: list[Violation]
    value: float | None = None
    bound: float | None = None
    note: str = ""  # on what the bound holds for, or on why there is none

    @property
    def valid(self) -> bool:
        return not self.violations
