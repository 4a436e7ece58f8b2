"""A header in two rows, in which a label of the upper row may head a group of columns."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from satenv.inputs.files.zones import ZONE

_NUMBER_START = re.compile(r"[+-]?\d")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


class Heading(NamedTuple):
    """What two rows say of one column."""

    label: str
    group: str  # the upper label, where the lower one is enough to tell the column apart


def may_head(upper: Sequence[str]) -> bool:
    """Whether a row may be a header's upper row. A title or a note such as "Date:" is not."""
    is_note = upper[0].startswith("#") or any(cell.endswith(":") for cell in upper)
    has_number = any(_NUMBER_START.match(cell) for cell in upper)
    return any(upper[1:]) and not is_note and not has_number


def are_labels(cells: Sequence[str]) -> bool:
    """Whether a row has no digits, except in time zones."""
    return not any(re.search(r"\d", ZONE.sub("", cell)) for cell in cells)


def completes(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether the row under a header labels columns that it leaves blank or labels alike.

    A record has its own first cell, which a lower row has only under a group.
    """
    if not are_labels(lower):
        return False
    begins_with_group = len(upper) > 1 and upper[0] != "" and upper[1] in ("", upper[0])
    if lower[0] not in ("", upper[0]) and not begins_with_group:
        return False
    pairs = list(zip_longest(upper, lower, fillvalue=""))[1:]
    return any(below and (not above or upper.count(above) > 1) for above, below in pairs)


def headings(upper: Sequence[str], lower: Sequence[str], *, upper_leads: bool) -> list[Heading]:
    """One for each column. With `upper_leads`, a lower cell outside a group is only a unit."""
    columns = list(zip_longest(_spread(upper, lower), lower, fillvalue=""))
    group_sizes = Counter(above for above, _ in columns)
    repeats = Counter(lower)
    joined = []
    for above, below in columns:
        if not above or not below or above == below:
            joined.append(Heading(above or below, ""))
        elif _BRACKETED.fullmatch(below):
            joined.append(Heading(f"{above} {below}", ""))
        elif upper_leads and group_sizes[above] == 1:
            joined.append(Heading(f"{above} ({below})", ""))
        elif repeats[below] > 1:
            joined.append(Heading(f"{above} {below}", ""))
        else:
            joined.append(Heading(below, above))
    return joined


def _spread(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """The upper row with each group's label in the blanks to its right, like a merged cell."""
    spread = []
    group = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if below in ("", above):  # a label that fills both rows heads no group
            group = ""
        elif above:
            group = above
        spread.append(above or group)
    return spread
