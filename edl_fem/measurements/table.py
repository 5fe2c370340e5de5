"""Find the header and the rows of a table, as people and spreadsheets save it."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from edl_fem.errors import InputError
from edl_fem.measurements.cells import NUMBER
from edl_fem.measurements.headings import Column, describe
from edl_fem.measurements.options import Options, SetCurrent

HEADER_LINES = 500
_DELIMITERS = "\t;,| "
_SPREADSHEET_ERROR = re.compile(r"#(N/?[AV]|[A-Z/0]+[!?])")

# A line number and its cells. A row with no cells stands between two curves.
type Row = tuple[int, list[str]]
type Control = Literal["voltage", "current"] | None
type _IsKey = Callable[[Column], bool]


@dataclass
class Table:
    """Columns and rows, and what an instrument's preamble adds to them."""

    columns: list[Column]
    rows: Iterable[Row]
    delimiter: str
    instrument: str | None = None
    control: Control = None
    scan_rate: float | None = None
    current: SetCurrent | None = None
    time_format: str | None = None
    notices: list[str] = field(default_factory=list)


def plain_table(text: str, options: Options) -> Table:
    delimiter, header_line, columns = _find_header(text, options)
    header = [cells for _, cells in split_rows(text, delimiter, stop=header_line)][-2:]
    return Table(columns, _curves(split_rows(text, delimiter, header_line), header), delimiter)


def split_rows(text: str, delimiter: str, skip: int = 0, stop: int | None = None) -> Iterator[Row]:
    """Line numbers and trimmed cells of the rows that are neither empty nor comments."""
    lines: Iterator[str] = itertools.islice(io.StringIO(text), skip, stop)
    if delimiter == " ":
        # Keep "time (s)" together as one heading.
        lines = (re.sub(r" (?=[(\[])", "", line.strip()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells) and not (skip and _is_comment(cells, delimiter)):
            yield skip + reader.line_num, cells


def described(headings: Iterable[str]) -> list[Column]:
    return [describe(index, heading) for index, heading in enumerate(headings)]


def has_number(cells: Iterable[str]) -> bool:
    return any(map(NUMBER.fullmatch, cells))


def _curves(rows: Iterable[Row], header: list[list[str]]) -> Iterator[Row]:
    """The rows, with a break wherever the header comes again, under a title or not."""
    words: list[Row] = []
    for line, cells in rows:
        if not has_number(cells):
            words.append((line, cells))
            continue
        if words:
            yield from [(line, [])] if words[-1][1] in header[-1:] else words
            words = []
        yield line, cells
    if words and words[-1][1] not in header[-1:]:
        yield from words


def _is_comment(cells: list[str], delimiter: str) -> bool:
    """A row that starts with #, unless it is data: a spreadsheet's #N/A, or a label like #1."""
    if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    return (delimiter, cells[0]) == (" ", "#") or not has_number(cells)


def _find_header(text: str, options: Options) -> tuple[str, int, list[Column]]:
    """The delimiter, the header's last line and its columns.

    The header is the row with a key column that stands right above a row with a number in it.
    """
    top = "".join(itertools.islice(io.StringIO(text), HEADER_LINES))
    keys: list[_IsKey] = [
        lambda column: column.heading in options.columns.values(),
        lambda column: column.kind == "time" and column.basic,
        lambda column: column.kind in ("time", "frequency"),
    ]
    for is_key in keys[0 if options.columns else 1 :]:
        if found := _header_above_numbers(top, is_key):
            return found
    if any(isinstance(column, int) for column in options.columns.values()) and (
        found := _first_numbers(top)
    ):
        return found
    # A header above a faulty row: reading on will name the fault.
    for delimiter in _DELIMITERS:
        for line, cells in split_rows(top, delimiter):
            columns = described(cells)
            if len(columns) > 1 and any(c.kind == "time" and c.size for c in columns):
                return delimiter, line, columns
    if found := _header_above_numbers(top, lambda column: column.kind is not None):
        return found
    raise InputError(
        "has no header with a time or frequency column above rows of numbers. Start the table "
        'with a line such as "time (s), voltage (V)", or give the columns by number, as in '
        'columns = {time = 1, voltage = 2}, with units = {time = "s", voltage = "V"}.'
    )


def _header_above_numbers(top: str, is_key: _IsKey) -> tuple[str, int, list[Column]] | None:
    for delimiter in _DELIMITERS:
        above: list[Row] = []
        for line, cells in split_rows(top, delimiter):
            if above and has_number(cells):
                for columns in _headings(above):
                    pairs = zip(columns, cells, strict=False)
                    if len(columns) > 1 and any(
                        is_key(column) and re.search("[0-9]", cell) for column, cell in pairs
                    ):
                        return delimiter, above[-1][0], columns
            if not (above and cells[0].startswith("#") and not any(cells[1:])):
                marked = delimiter == " " and cells[0] == "#"
                above = [*above[-1:], (line, cells[1:] if marked else cells)]
    return None


def _headings(above: list[Row]) -> Iterator[list[Column]]:
    """The last row as a header; but first as a row of units, under a row of names."""
    names, last = above[0][1], above[-1][1]
    if has_number(last):
        return
    columns = described(cell.lstrip("# ") for cell in last)
    if len(above) == 2 and len(names) == len(last) and not any(c.size for c in columns):
        units = [cell.strip("()[]") for cell in last]
        joined = described(f"{name} ({unit})" for name, unit in zip(names, units, strict=True))
        if any(column.size for column in joined):
            yield joined
    yield columns


def _first_numbers(top: str) -> tuple[str, int, list[Column]] | None:
    """A table without headings that we know starts at its first row of nothing but numbers."""
    # Spaces come before commas, which may be decimal marks.
    for delimiter in "\t;| ,":
        for line, cells in split_rows(top, delimiter):
            filled = [cell for cell in cells if cell]
            if len(filled) > 1 and all(NUMBER.fullmatch(c) and c[-1] != "," for c in filled):
                return delimiter, line - 1, [Column(i, str(i + 1)) for i in range(len(cells))]
    return None
