"""Which lines of a text are sets of elements, which are their names, and which are prose."""

import re
import warnings
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from satenv.errors import InputWarning
from satenv.inputs.files.text import counted, lines, quoted

_ELEMENT_LINE = re.compile(
    r"[12]\s+[A-Z]?\d{1,9}[A-Z]?\s.*\d\.\d{4}"  # its number, the satellite's, and a decimal
    r"|(?:\D*\d){35}",  # or more digits than any name has
    re.ASCII | re.IGNORECASE,
)
_START_OF_LINE_1 = re.compile(r"1 +[A-Z]?\d+[A-Z]?( +\d|$)")  # of one that was cut short
_LONGEST_NAME = 24
_HORIZONTAL_RULE = re.compile(r"[-=*_~ ]{3,}")
_HEADING = re.compile(
    r":$|^[/=*]|\b(elements|elsets|tles|keps|satellites|bulletin|updated|as of)\b", re.IGNORECASE
)
_SENTENCE = re.compile(
    r"\b[a-z]{2,} | [a-z]{2,}\b"  # a word in lower case beside another
    r"|[.!?]$"  # a full stop
    r"|.{41}"  # a long line
)


class Line(NamedTuple):
    number: int
    text: str


class Group(NamedTuple):
    """The name line, line 1 and line 2 of a set; None stands for one that is not there."""

    title: Line | None
    first: Line | None
    second: Line | None


def is_elements(line: str) -> bool:
    return len(line) > _LONGEST_NAME and _ELEMENT_LINE.match(line) is not None


def looks_like_tle(text: str) -> bool:
    """Whether some line of the text is, or once was, a line of elements."""
    return any(line.lstrip()[:1] in "12" and is_elements(line.strip()) for line in lines(text))


def groups(text: str, source: str) -> Iterator[Group]:
    """Each set. Other text is passed over, with one warning unless it is plainly a heading."""
    doubtful: list[Line] = []
    before: Group | None = None
    for (prose, group), (_, after) in pairwise(chain(_blocks(text), [([], None)])):
        if group is None:  # the end of the text
            doubtful += prose
            break
        title = group.title
        if before is None:
            doubtful += [line for line in prose if title and line.number == title.number - 1]
        elif _lost_its_lines(prose, before, group):
            yield Group(prose[0], None, None)
        else:
            doubtful += prose
        if title and _is_heading(title, before, group, after):
            heads_unnamed_sets = _is_detached(group) and after and not after.title
            if not heads_unnamed_sets:
                doubtful.append(title)
            group = group._replace(title=None)
        yield group
        before = group
    if doubtful:
        warnings.warn(
            f"{source}, line {doubtful[0].number}: {quoted(doubtful[0].text)} was taken for a "
            f"heading or a note, and passed over ({counted(len(doubtful), 'such line')} in all). "
            "Begin a note with #. Begin a name with '0 ', right above its two lines.",
            InputWarning,
            stacklevel=2,
        )


def _blocks(text: str) -> Iterator[tuple[list[Line], Group | None]]:
    """Each set with the other lines above it, and then the lines below the last."""
    above: list[Line] = []
    first: Line | None = None
    for number, raw in enumerate(lines(text), 1):
        line = Line(number, raw.replace("\xa0", " ").strip())
        if not line.text or line.text.startswith("#") or _HORIZONTAL_RULE.fullmatch(line.text):
            continue
        has_elements = is_elements(line.text)
        if first:  # then a damaged line 2 counts too
            is_second = line.text.startswith("2 ") or (has_elements and line.text[0] != "1")
        else:
            is_second = has_elements and line.text[0] == "2"
        if is_second or first:
            yield _block(above, first, line if is_second else None)
            above = []
            first = None
        if is_second:
            continue
        if has_elements or (above and _START_OF_LINE_1.match(line.text)):
            first = line
        else:
            above.append(line)
    if first:
        yield _block(above, first, None)
        above = []
    yield above, None


def _block(above: list[Line], first: Line | None, second: Line | None) -> tuple[list[Line], Group]:
    """The last line above a set is its title, and the others are prose."""
    title = above[-1] if above else None
    return above[:-1], Group(title, first, second)


def _spacing(group: Group) -> int:
    """How far apart the set's own lines are: 2 in a double-spaced file."""
    return group.second.number - group.first.number if group.first and group.second else 1


def _is_detached(group: Group | None) -> bool:
    """Whether the set's title stands farther from it than its lines do from each other."""
    if not (group and group.title and group.first and group.second):
        return False
    return group.first.number - group.title.number > _spacing(group)


def _is_prose(line: Line) -> bool:
    return bool(_HEADING.search(line.text) or _SENTENCE.search(line.text))


def _lost_its_lines(prose: list[Line], before: Group, group: Group) -> bool:
    """Whether the one line between two named sets stands just where a name would."""
    if len(prose) != 1 or _is_prose(prose[0]) or not (before.second and group.title):
        return False
    return group.title.number - before.second.number <= 2 * _spacing(group)


def _is_heading(title: Line, before: Group | None, group: Group, after: Group | None) -> bool:
    if title.text.startswith("0 "):
        return False
    if _is_detached(group):
        names_stand_apart = _is_detached(before) or (_is_detached(after) and not _is_prose(title))
        return not names_stand_apart
    if (before and before.title) or (after and after.title):
        return False
    if after is None:
        return _HEADING.search(title.text) is not None
    return before is None or _is_prose(title)
