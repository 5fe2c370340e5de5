"""Read a waveform from a CSV file, as instruments and spreadsheets save it."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

from edl_fem.case import limits
from edl_fem.case.waveform_header import Column, choose, describe
from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown
from edl_fem.parsing.quantity import scaled
from edl_fem.parsing.text import read_text

_DELIMITERS = "\t;,| "
_HEADER_LINES = 500
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPREADSHEET_ERROR = re.compile(r"#(N/?[AV]|[A-Z/0]+[!?])")

_Row = tuple[int, list[str]]
_Cell = tuple[int, str]


def read_waveform(
    path: Path, control: str | None = None, column: str | None = None
) -> tuple[str, list[float], list[float]]:
    """What the file controls ("voltage" or "current"), and its times and values in SI."""
    text = read_text(path, limits.MAX_WAVEFORM_BYTES).replace("−", "-")
    try:
        return _read(text, control, column)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV table ({error}). Check its quotes.") from None


def _read(
    text: str, control: str | None, wanted: str | None
) -> tuple[str, list[float], list[float]]:
    if text.count("\n") > limits.MAX_WAVEFORM_ROWS + _HEADER_LINES:
        raise InputError(
            f"has more rows than the limit of {limits.MAX_WAVEFORM_ROWS:,}. "
            "Keep only the corners of the waveform, or put one period in a repeat."
        )
    delimiter, header_line, columns = _find_header(text)
    time, signal = choose(columns, control, wanted)
    time_cells, signal_cells = [], []
    for line, cells in _rows(text, delimiter, skip=header_line):
        if any(cells[len(columns) :]) or (delimiter == " " and len(cells) != len(columns)):
            raise InputError(
                f"line {line} has {len(cells)} cells under {len(columns)} headings. Give each "
                "column a heading; with decimal commas, separate the columns by semicolons."
            )
        time_cells.append((line, _number_text(cells, time, line)))
        signal_cells.append((line, _number_text(cells, signal, line)))
    _require_clear_decimal_mark(time_cells + signal_cells, delimiter)

    times = _in_si(time_cells, time)
    for (line, cell), earlier, later in zip(time_cells[1:], times, times[1:], strict=False):
        if later < earlier:
            raise InputError(
                f"line {line}: time {cell} is earlier than the row above. Put the rows in order."
            )
    if len(times) < 2 or times[0] == times[-1]:
        raise InputError("the waveform takes no time. Give at least two rows at different times.")
    return str(signal.kind), times, _in_si(signal_cells, signal)


def _rows(text: str, delimiter: str, skip: int = 0) -> Iterator[_Row]:
    """Line numbers and trimmed cells of the rows that are neither empty nor comments."""
    lines: Iterator[str] = itertools.islice(io.StringIO(text), skip, None)
    if delimiter == " ":
        # Keep "time (s)" together as one heading.
        lines = (re.sub(r" (?=[(\[])", "", line.strip()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells) and not (skip and _is_comment(cells, delimiter)):
            yield skip + reader.line_num, cells


def _is_comment(cells: list[str], delimiter: str) -> bool:
    """A row that starts with #, unless it is data: a spreadsheet's #N/A, or a label like #1."""
    if not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    return (delimiter, cells[0]) == (" ", "#") or not any(map(_NUMBER.fullmatch, cells))


def _find_header(text: str) -> tuple[str, int, list[Column]]:
    """The delimiter, the header's last line and its columns.

    The header is the row with a time column that stands right above a row with a number in it.
    """
    top = "".join(itertools.islice(io.StringIO(text), _HEADER_LINES))
    for delimiter in _DELIMITERS:
        above: list[_Row] = []
        for line, cells in _rows(top, delimiter):
            if above and any(map(_NUMBER.fullmatch, cells)):
                for columns in _headings(above):
                    if _heads(columns, cells):
                        return delimiter, above[-1][0], columns
            if not (above and cells[0].startswith("#") and not any(cells[1:])):
                marked = delimiter == " " and cells[0] == "#"
                above = [*above[-1:], (line, cells[1:] if marked else cells)]
    # A header above a faulty row: reading on will name the fault.
    for delimiter in _DELIMITERS:
        for line, cells in _rows(top, delimiter):
            columns = [describe(index, cell) for index, cell in enumerate(cells)]
            if len(columns) > 1 and any(c.kind == "time" and c.size for c in columns):
                return delimiter, line, columns
    raise InputError(
        "has no header with a time column above rows of numbers. Start the table with a line "
        'such as "time (s), voltage (V)" or "time (ms), current (mA/cm2)".'
    )


def _headings(above: list[_Row]) -> Iterator[list[Column]]:
    """The last row as a header; but first as a row of units, under a row of names."""
    names, last = above[0][1], above[-1][1]
    if any(map(_NUMBER.fullmatch, last)):
        return
    columns = [describe(index, cell.lstrip("# ")) for index, cell in enumerate(last)]
    if len(above) == 2 and len(names) == len(last) and not any(c.size for c in columns):
        units = [cell.strip("()[]") for cell in last]
        pairs = enumerate(zip(names, units, strict=True))
        joined = [describe(index, f"{name} ({unit})") for index, (name, unit) in pairs]
        if any(column.size for column in joined):
            yield joined
    yield columns


def _heads(columns: list[Column], first_row: list[str]) -> bool:
    return len(columns) > 1 and any(
        column.kind == "time" and re.search("[0-9]", cell)
        for column, cell in zip(columns, first_row, strict=False)
    )


def _number_text(cells: list[str], column: Column, line: int) -> str:
    cell = cells[column.index] if column.index < len(cells) else ""
    if not _NUMBER.fullmatch(cell):
        found = f"{shown(cell)} is not a plain number" if cell else "the cell is empty"
        raise InputError(
            f"line {line}, column {shown(column.heading)}: {found}. "
            "Give a number with no unit and no digit grouping, or remove the row."
        )
    return cell


def _require_clear_decimal_mark(cells: list[_Cell], delimiter: str) -> None:
    """Refuse a table in which 1,500 or 1.500 could be either 1.5 or 1500."""
    points = [cell for cell in cells if "." in cell[1]]
    commas = [cell for cell in cells if "," in cell[1]]
    if points and commas:
        raise InputError(
            f"line {points[0][0]} has {points[0][1]} but line {commas[0][0]} has {commas[0][1]}. "
            "Use one decimal mark throughout, and no digit grouping."
        )
    # Semicolons go with decimal commas, so there it is a point that may group digits.
    doubtful = points if delimiter == ";" else commas
    if doubtful and all(_MAYBE_GROUPED.fullmatch(text) for _, text in doubtful):
        line, text = doubtful[0]
        raise InputError(
            f"line {line}: {text} could be a decimal or a whole number with grouped digits. "
            f"Write {text}0 for the one, or {re.sub('[.,]', '', text)} for the other."
        )


def _in_si(cells: list[_Cell], column: Column) -> list[float]:
    assert column.size is not None
    numbers = [scaled(float(text.replace(",", ".")), column.size) for _, text in cells]
    for (line, text), number in zip(cells, numbers, strict=True):
        if not math.isfinite(number):
            raise InputError(f"line {line}: {shown(text)} is too large. Check its exponent.")
    return numbers
