"""Open a file as a table, and take the wanted columns from it as arrays in SI."""

import contextlib
import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edl_fem.errors import InputError
from edl_fem.measurements import clock
from edl_fem.measurements.binary import refuse_binary
from edl_fem.measurements.cells import NUMBER, Cells, require_clear_decimal_mark
from edl_fem.measurements.choice import as_told, require_unit
from edl_fem.measurements.headings import Column
from edl_fem.measurements.instruments import find_table
from edl_fem.measurements.options import TIME_FORMATS, Options
from edl_fem.measurements.table import HEADER_LINES, Row, Table
from edl_fem.parsing.text import read_text

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
# These are told by their headings alone, which a table that was typed may share.
_LIKE_PLAIN_TABLES = ("BioLogic", "Autolab NOVA")


@dataclass
class Rows:
    """Arrays by quantity, and for each row its line in the file and its curve, from 1."""

    values: dict[str, np.ndarray]
    lines: np.ndarray
    curves: np.ndarray

    def where(self, kept: np.ndarray) -> "Rows":
        values = {kind: column[kept] for kind, column in self.values.items()}
        return Rows(values, self.lines[kept], self.curves[kept])

    def of_curve(self, number: int | None) -> "Rows":
        if number is None:
            return self
        if number not in self.curves:
            raise InputError(f"has no curve {number}. Its last is curve {self.curves.max()}.")
        return self.where(self.curves == number)

    def require_order(self) -> None:
        times = self.values["time"]
        for row in np.flatnonzero(np.diff(times) < 0)[:1] + 1:
            if self.curves[row] != self.curves[row - 1]:
                raise InputError(
                    f"line {self.lines[row]}: the time starts again with curve {self.curves[row]} "
                    f"of {self.curves[-1]}. Choose one, as in curve = 1."
                )
            raise InputError(
                f"line {self.lines[row]}: time {times[row]:.12g} is earlier than the row above "
                "(in seconds). Put the rows in order, or give the time since the test began."
            )


class Source:
    """A file's table, with its columns as the user told them."""

    def __init__(self, text: str, options: Options) -> None:
        self.options, self._ends_in_newline = options, text.endswith("\n")
        self.table: Table = find_table(text, options)
        self.columns = as_told(self.table.columns, options)

    def take(self, needed: Sequence[Column], optional: Sequence[Column] = ()) -> Rows:
        """Every cell of a needed column must be a number. In the others, NaN stands in."""
        lines, curves, cells = self._gather([*needed, *optional], max(c.index for c in needed))
        clocks = [c for c in cells if c.column.kind == "time" and clock.is_clock(c)]
        numeric = [each for each in cells if not any(each is other for other in clocks)]
        strict = [each for each in numeric if each.column in needed]
        for each in numeric:
            if self.options.decimal:
                each.ungroup(self.options.decimal)
        for each in strict:
            each.require_numbers()
        # Instruments do not group digits, but a spreadsheet that saved their file again may.
        if not self.options.decimal and (not self.table.instrument or self.table.delimiter != "\t"):
            require_clear_decimal_mark(strict, self.table.delimiter)
        for each in strict:
            require_unit(each.column)
        values = {str(each.column.kind): each.in_si() for each in numeric if each.column.size}
        form = self.options.units.get("time")
        for each in clocks:
            form = form if form in TIME_FORMATS else self.table.time_format
            values["time"] = clock.seconds(each, form)
        for kind in self.options.negate:
            if kind in values:
                values[kind] = 0.0 - values[kind]
        return Rows(values, np.array(lines), np.array(curves))

    def _gather(
        self, wanted: list[Column], last_needed: int
    ) -> tuple[list[int], list[int], list[Cells]]:
        lines: list[int] = []
        curves: list[int] = []
        cells = [Cells(column, lines, []) for column in wanted]
        width, curve = len(self.columns), 1
        dates = next((c.index for c in self.table.columns if c.heading.lower() == "date"), width)
        for line, row in self._whole_rows(last_needed):
            if not row:
                curve = curves[-1] + 1 if curves else 1
                continue
            if any(row[width:]) or (self.table.delimiter == " " and len(row) != width):
                raise InputError(
                    f"line {line} has {len(row)} cells under {width} headings. Give each "
                    "column a heading; with decimal commas, separate the columns by semicolons."
                )
            lines.append(line)
            curves.append(curve)
            row += [""] * (width - len(row))
            for each in cells:
                text = row[each.column.index]
                if dates < width and each.column.heading.lower() == "time" and ":" in text:
                    # The time of day, beside its date.
                    text = text if ":" in row[dates] else f"{row[dates]} {text}"
                each.texts.append(text)
        if not lines:
            raise InputError("has no rows under its header. Check that the export finished.")
        return lines, curves, cells

    def _whole_rows(self, last_needed: int) -> Iterator[Row]:
        """The rows, less a last one that an aborted run left half written."""
        rows = iter(self.table.rows)
        above: list[str] = []
        last = next(rows, (0, []))
        for row in rows:
            above = list(last[1])
            yield last
            last = row
        line, cells = last
        may_be_cut = self.table.instrument and not self._ends_in_newline and above and cells
        if may_be_cut and self._is_cut(cells, above, last_needed):
            self.table.notices.append(f"The last row, on line {line}, is cut short and left out.")
        else:
            yield last

    def _is_cut(self, cells: list[str], above: list[str], last_needed: int) -> bool:
        """Whether the last of the needed cells is missing, or may lack digits."""
        if len(cells) != last_needed + 1 or len(above) < len(cells):
            return len(cells) <= last_needed
        if not NUMBER.fullmatch(cells[-1]):
            return True
        if len(cells) < len(above) and self.table.instrument not in _LIKE_PLAIN_TABLES:
            return True
        is_chi = self.table.instrument == "CH Instruments"
        own, usual = (re.sub("^[^eE]*", "", row[last_needed]) for row in (cells, above))
        return len(own) < len(usual) and (len(usual) == len("E+000") or (is_chi and not own))


@contextlib.contextmanager
def opened(
    path: Path, options: Options, max_bytes: int = MAX_BYTES, max_rows: int = MAX_ROWS
) -> Iterator[Source]:
    """Errors from within are given the file's name."""
    refuse_binary(path)
    text = read_text(path, max_bytes).replace("−", "-")
    try:
        if text.count("\n") > max_rows + HEADER_LINES:
            raise InputError(
                f"has more rows than the limit of {max_rows:,}. Keep fewer rows, or fewer cycles."
            )
        yield Source(text, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV table ({error}). Check its quotes.") from None
