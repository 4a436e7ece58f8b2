"""The one reader of delimited text: it finds the header, the separator and the columns."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from satenv.errors import InputError, InputWarning, as_number, suggestion
from satenv.inputs.files.headers import are_labels, completes, headings, may_head
from satenv.inputs.files.numbers import currencies, decimal_marks, parse_amount, plain_numbers
from satenv.inputs.files.text import clean_name, counted, lines, listed, quoted
from satenv.limits import MAX_TARGETS

_DELIMITERS = ",;\t|"
_HEAD_ROWS = 200  # the header is looked for in this many rows, blank ones aside
_HEAD_CHARACTERS = 2**18


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Delimited text whose header has been found."""

    source: str
    text: str
    delimiter: str
    header: list[str]
    header_line: int  # the lower, of a header in two rows
    groups: Sequence[str] = ()  # of a header in two rows: the upper label that each one leaves out
    header_rows: Sequence[list[str]] = ()  # those two rows, as they stand

    def records(self) -> Iterator[Row]:
        """The rows below the header as they stand, less blank rows, comments and repeats of it."""
        for row in _split(self.text, self.delimiter, self.source):
            comment = row.cells[0].startswith("#") and not _has_number(row.cells)
            is_repeat = row.cells == self.header or row.cells in self.header_rows
            if row.line > self.header_line and not is_repeat and not comment:
                yield row

    def rows(self) -> Iterator[Row]:
        """The records, each with a cell for every column. One with too many is an error."""
        short = []
        for row in self.records():
            missing = len(self.header) - len(row.cells)
            if any(row.cells[len(self.header) :]):
                raise InputError(f"{self.source}, line {row.line}: {self.misfit(row)}")
            if missing > 0 and len(row.cells) > 1:
                short.append(row.line)
            yield Row(row.line, row.cells + [""] * missing)
        if short:
            warnings.warn(
                f"{self.source}: {counted(len(short), 'row')} with fewer cells than the header "
                f"(line {listed(short)}). The last columns were taken to be the empty ones.",
                InputWarning,
                stacklevel=2,
            )

    def columns(self, check: Callable[[int], None]) -> tuple[list[int], list[list[str]]]:
        """The lines of `rows`, and their cells by column. `check` is told the count as it grows."""
        if quick := self._even_columns():
            return quick
        rows = []
        for row in self.rows():
            rows.append(row)
            check(len(rows))
        return [r.line for r in rows], [[r.cells[i] for r in rows] for i in range(len(self.header))]

    def _even_columns(self) -> tuple[list[int], list[list[str]]] | None:
        """The same at the speed of C, if each line is a whole row that needs no second look."""
        if self.header_rows or self.text.count("\n") > 2 * MAX_TARGETS:
            return None
        body = self.text.rstrip("\n").split("\n")[self.header_line :]
        width, cells = len(self.header), list[str]()
        with suppress(csv.Error):
            for row in csv.reader(body, delimiter=self.delimiter, skipinitialspace=True):
                if len(row) != width:
                    return None
                cells += row
        columns = [list(map(str.strip, cells[i::width])) for i in range(width)]
        is_full = any(all(column) for column in columns)
        has_repeats = all(
            label in column for label, column in zip(self.header, columns, strict=True)
        )
        if (
            len(cells) != width * len(body)
            or not is_full
            or has_repeats
            or "#" in "".join(columns[0])
        ):
            return None
        return list(range(self.header_line + 1, self.header_line + 1 + len(body))), columns

    def misfit(self, row: Row) -> str:
        """What to say of a row whose cells do not line up with the header."""
        return (
            f"the row has {counted(len(row.cells), 'cell')} and the header {len(self.header)}. "
            f"Give each column one cell, and put quotes around a value holding {self.delimiter!r}."
        )

    def amounts(self, rows: Sequence[Row], column: int) -> list[float]:
        """A column's numbers."""
        return self.column_amounts([r.cells[column] for r in rows], [r.line for r in rows], column)

    def column_amounts(
        self, cells: Sequence[str], lines: Sequence[int], column: int, small: Iterable[str] = ()
    ) -> list[float]:
        """The same from cells. Other cells that are `small`, under 1,000, show the decimal mark."""
        plain = plain_numbers(cells)
        pointed = (cell for cell in cells if "." in cell)
        if plain and ("." not in "".join(cells) or any(decimal_marks([c]) for c in pointed)):
            return plain  # no point could be one of thousands
        label = quoted(self.header[column])
        if len(signs := currencies(cells)) > 1:
            raise InputError(f"{self.source}: {label} mixes {listed(signs)}. Use one currency.")
        marks = (
            decimal_marks(cells)
            or decimal_marks(small, grouping=False)
            or self._customary_marks(cells)
        )
        mark = marks.pop() if len(marks) == 1 else None
        numbers = []
        for line, cell in zip(lines, cells, strict=True):
            try:
                numbers.append(parse_amount(cell, mark))
            except ValueError as error:
                raise InputError(
                    f"{self.source}, line {line}: in column {label}, the value {error}. "
                    "Write a plain number there, or delete the row."
                ) from None
        return numbers

    def _customary_marks(self, cells: Sequence[str]) -> set[str]:
        """The mark that goes with the separator, unless the cells hold the other one."""
        usual, other = ",." if self.delimiter == ";" else ".,"
        return set() if any(other in cell for cell in cells) else {usual}


def find_table(text: str, source: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first row that `is_header` accepts, or None if there is no such row."""
    for delimiters in (_DELIMITERS, " "):
        tables = []
        for delimiter in delimiters:
            rows = _head(text, delimiter)
            for at, row in enumerate(rows):
                below = rows[at + 1].cells if at + 1 < len(rows) else []
                table = Table(source, text, delimiter, row.cells, row.line)
                table = with_second_row(table, rows, at, is_header)
                # A title can read like a header, but then the real one follows it.
                if is_header(table.header) and (_has_number(below) or not is_header(below)):
                    tables.append(table)
                    break
        if tables:
            return max(tables, key=lambda table: (len(table.header), table.header_line))
    return None


def with_second_row(
    table: Table, rows: Sequence[Row], at: int, is_header: Callable[[list[str]], bool]
) -> Table:
    """The table under `rows[at]`, with a row above or below that is part of its header."""
    if table.delimiter == " ":  # spaces cannot show a blank cell
        return table
    cells = rows[at].cells
    if at > 0 and may_head(rows[at - 1].cells) and (are_labels(cells) or is_header(cells)):
        joined = _under_two_rows(table, rows[at - 1 : at + 2], upper_leads=False)
        if joined and is_header(joined.header):
            table = joined
    if at + 1 < len(rows) and completes(table.header, rows[at + 1].cells) and is_header(cells):
        joined = _under_two_rows(table, rows[at : at + 3], upper_leads=True)
        if joined and is_header(joined.header):
            table = joined
    return table


def _under_two_rows(table: Table, rows: Sequence[Row], *, upper_leads: bool) -> Table | None:
    """The first two rows as one header, unless they lie apart or are wider than the table."""
    upper, lower, *records = rows
    lie_apart = lower.line > upper.line + 1 + "".join(upper.cells).count("\n")
    found = headings(upper.cells, lower.cells, upper_leads=upper_leads)
    if lie_apart or len(found) > max([len(table.header), *(len(row.cells) for row in records)]):
        return None
    return replace(
        table,
        header=[heading.label for heading in found],
        header_line=lower.line,
        groups=[heading.group for heading in found],
        header_rows=(upper.cells, lower.cells),
    )


def heads(text: str, delimiters: str) -> Iterator[tuple[str, list[Row]]]:
    """Each separator with the first rows that it gives."""
    return ((delimiter, _head(text, delimiter)) for delimiter in delimiters)


def likely_header(text: str) -> Row:
    """The first of the widest rows: what to show when no header was recognised."""
    rows = [row for delimiter in _DELIMITERS for row in _head(text, delimiter)]
    return max(rows, key=lambda row: (len(row.cells), -row.line), default=Row(1, [text[:80]]))


def words(label: str) -> list[str]:
    """The words of a column's label, without case, accents or punctuation."""
    text = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def key(label: str) -> str:
    """A label in the one form that "Mean Motion", "meanMotion" and "MEAN_MOTION" share."""
    return "".join(words(label))


def find_column(header: Sequence[str], label: str) -> list[int]:
    """The columns with exactly this label or, failing that, with the same `key`."""
    exact = [i for i, cell in enumerate(header) if cell == label]
    wanted = key(label)
    return exact or [i for i, cell in enumerate(header) if wanted and key(cell) == wanted]


def named_column(header: Sequence[str], label: str, where: str) -> int:
    """The one column that the user named."""
    found = find_column(header, label)
    if not found:
        hint = suggestion(label, [clean_name(cell)[:60] for cell in header[:60] if cell])
        raise InputError(f"{where}: there is no column {label!r}. {hint}")
    if len(found) > 1:
        raise InputError(f"{where}: {len(found)} columns are called {label!r}. Rename all but one.")
    return found[0]


def checked_columns(
    columns: object, roles: Sequence[str], option: str, *, positions: bool = False
) -> dict[str, str]:
    """The user's labels for some of `roles`, or an error that names `option`.

    With `positions`, whole numbers from 0 are allowed too, and come back as digits.
    """
    if positions and isinstance(columns, Mapping):
        columns = {
            role: str(given) if isinstance(as_number(given), int) and given >= 0 else given
            for role, given in columns.items()
        }
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(isinstance(v, str) for v in columns.values()):
        raise InputError(f"{option}: give column labels by role, such as {{{roles[0]!r}: 'A'}}.")
    for role in columns:
        if role not in roles:
            raise InputError(f"{option}: {role!r} is not a role. {suggestion(str(role), roles)}")
    return dict(columns)


def _has_number(cells: list[str]) -> bool:
    return any(re.match(r"\D{0,2}\d", cell) for cell in cells if not cell.startswith("#"))


def _head(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the wrong separator, or a fault that reading the table reports
        rows.extend(islice(_split(text[:_HEAD_CHARACTERS], delimiter, ""), _HEAD_ROWS))
    return rows


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    """Each row that is not blank, with its cells stripped."""
    taken: list[str] = []  # the lines of the row being read

    def feed() -> Iterator[str]:
        for text_line in lines(text):
            taken.append(text_line)
            yield text_line

    line = 1
    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1:  # a line break in a value, or an open quote that swallowed rows
                next(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(line, cells)
            line += len(taken)
            taken.clear()
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: the row cannot be split into cells ({error}). "
            'Close its quotes, and write a quote inside a value as "".'
        ) from None
