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


_HOLDS_A_NUMBER = re.compile(r"\D{0,2}\d")  # perhaps after a sign or a currency
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")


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
            is_comment = row.cells[0].startswith("#") and not _has_number(row.cells)
            is_repeat = row.cells == self.header or row.cells in self.header_rows
            if row.line > self.header_line and not is_repeat and not is_comment:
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
        if even_columns := self._even_columns():
            return even_columns
        rows = []
        for row in self.rows():
            rows.append(row)
            check(len(rows))
        columns = [[row.cells[i] for row in rows] for i in range(len(self.header))]
        return [row.line for row in rows], columns

    def _even_columns(self) -> tuple[list[int], list[list[str]]] | None:
        """The same at the speed of C, if each line is a whole row that needs no second look."""
        if self.header_rows or self.text.count("\n") > 2 * MAX_TARGETS:
            return None
        body = self.text.rstrip("\n").split("\n")[self.header_line :]
        width = len(self.header)
        cells: list[str] = []
        with suppress(csv.Error):
            for row in csv.reader(body, delimiter=self.delimiter, skipinitialspace=True):
                if len(row) != width:
                    return None
                cells += row
        if len(cells) != width * len(body):
            return None
        columns = [list(map(str.strip, cells[i::width])) for i in range(width)]
        may_have_blank_rows = not any(all(column) for column in columns)
        may_repeat_header = all(
            label in column for label, column in zip(self.header, columns, strict=True)
        )
        if may_have_blank_rows or may_repeat_header:
            return None
        may_have_comments = "#" in "".join(columns[0])
        if may_have_comments:
            return None
        first_line = self.header_line + 1
        return list(range(first_line, first_line + len(body))), columns

    def misfit(self, row: Row) -> str:
        """What to say of a row whose cells do not line up with the header."""
        return (
            f"the row has {counted(len(row.cells), 'cell')} and the header {len(self.header)}. "
            f"Give each column one cell, and put quotes around a value holding {self.delimiter!r}."
        )

    def amounts(self, rows: Sequence[Row], column: int) -> list[float]:
        """A column's numbers."""
        cells = [row.cells[column] for row in rows]
        return self.column_amounts(cells, [row.line for row in rows], column)

    def column_amounts(
        self, cells: Sequence[str], lines: Sequence[int], column: int, small: Iterable[str] = ()
    ) -> list[float]:
        """The same from cells. Other cells that are `small`, under 1,000, show the decimal mark."""
        plain = plain_numbers(cells)
        if plain and not _may_group_by_points(cells):
            return plain
        label = quoted(self.header[column])
        signs = currencies(cells)
        if len(signs) > 1:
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
        usual, other = (",", ".") if self.delimiter == ";" else (".", ",")
        return set() if any(other in cell for cell in cells) else {usual}


def find_table(text: str, source: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first row that `is_header` accepts, or None if there is no such row."""
    for delimiters in (_DELIMITERS, " "):
        tables = []
        for delimiter in delimiters:
            rows = _head(text, delimiter)
            for index, row in enumerate(rows):
                below = rows[index + 1].cells if index + 1 < len(rows) else []
                table = Table(source, text, delimiter, row.cells, row.line)
                table = with_second_row(table, rows, index, is_header)
                # A title can read like a header, but then the real one follows it.
                if is_header(table.header) and (_has_number(below) or not is_header(below)):
                    tables.append(table)
                    break
        if tables:
            return max(tables, key=lambda table: (len(table.header), table.header_line))
    return None


def with_second_row(
    table: Table, rows: Sequence[Row], index: int, is_header: Callable[[list[str]], bool]
) -> Table:
    """The table under `rows[index]`, with a row above or below that is part of its header."""
    if table.delimiter == " ":  # spaces cannot show a blank cell
        return table
    cells = rows[index].cells
    if index > 0 and may_head(rows[index - 1].cells) and (are_labels(cells) or is_header(cells)):
        joined = _under_two_rows(table, rows[index - 1 : index + 2], upper_leads=False)
        if joined and is_header(joined.header):
            table = joined
    is_completed_below = index + 1 < len(rows) and completes(table.header, rows[index + 1].cells)
    if is_completed_below and is_header(cells):
        joined = _under_two_rows(table, rows[index : index + 3], upper_leads=True)
        if joined and is_header(joined.header):
            table = joined
    return table


def _under_two_rows(table: Table, rows: Sequence[Row], *, upper_leads: bool) -> Table | None:
    """The first two rows as one header, unless they lie apart or are wider than the table."""
    upper, lower, *records = rows
    upper_end_line = upper.line + "".join(upper.cells).count("\n")
    lie_apart = lower.line > upper_end_line + 1
    table_width = max([len(table.header), *(len(row.cells) for row in records)])
    joined = headings(upper.cells, lower.cells, upper_leads=upper_leads)
    if lie_apart or len(joined) > table_width:
        return None
    return replace(
        table,
        header=[heading.label for heading in joined],
        header_line=lower.line,
        groups=[heading.group for heading in joined],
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
    unaccented = "".join(
        c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c)
    )
    return _WORD.findall(_CAMEL_CASE_BOUNDARY.sub(" ", unaccented).casefold())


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
    columns = find_column(header, label)
    if not columns:
        hint = suggestion(label, [clean_name(cell)[:60] for cell in header[:60] if cell])
        raise InputError(f"{where}: there is no column {label!r}. {hint}")
    if len(columns) > 1:
        raise InputError(
            f"{where}: {len(columns)} columns are called {label!r}. Rename all but one."
        )
    return columns[0]


def checked_columns(
    columns: object, roles: Sequence[str], option: str, *, positions: bool = False
) -> dict[str, str]:
    """The user's labels for some of `roles`, or an error that names `option`.

    With `positions`, whole numbers from 0 are allowed too, and come back as digits.
    """
    if positions and isinstance(columns, Mapping):
        columns = {
            role: str(choice) if isinstance(as_number(choice), int) and choice >= 0 else choice
            for role, choice in columns.items()
        }
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(
        isinstance(label, str) for label in columns.values()
    ):
        raise InputError(f"{option}: give column labels by role, such as {{{roles[0]!r}: 'A'}}.")
    for role in columns:
        if role not in roles:
            raise InputError(f"{option}: {role!r} is not a role. {suggestion(str(role), roles)}")
    return dict(columns)


def _has_number(cells: list[str]) -> bool:
    return any(_HOLDS_A_NUMBER.match(cell) for cell in cells if not cell.startswith("#"))


def _may_group_by_points(cells: Sequence[str]) -> bool:
    """Whether the cells have points, and each of those could be one of thousands."""
    if "." not in "".join(cells):
        return False
    return not any(decimal_marks([cell]) for cell in cells if "." in cell)


def _head(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # the wrong separator, or a fault that reading the table reports
        rows.extend(islice(_split(text[:_HEAD_CHARACTERS], delimiter, ""), _HEAD_ROWS))
    return rows


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    """Each row that is not blank, with its cells stripped."""
    row_lines: list[str] = []  # the lines of the row being read

    def feed() -> Iterator[str]:
        for text_line in lines(text):
            row_lines.append(text_line)
            yield text_line

    line = 1
    try:
        for cells in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True):
            if len(row_lines) > 1:  # a line break in a value, or an open quote that swallowed rows
                next(csv.reader(row_lines, delimiter=delimiter, skipinitialspace=True, strict=True))
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(line, cells)
            line += len(row_lines)
            row_lines.clear()
    except csv.Error as error:
        raise InputError(
            f"{source}, line {line}: the row cannot be split into cells ({error}). "
            'Close its quotes, and write a quote inside a value as "".'
        ) from None
