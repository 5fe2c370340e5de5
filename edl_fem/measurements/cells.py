"""The cells of a column become numbers, whatever their decimal mark."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from edl_fem.errors import InputError
from edl_fem.measurements.headings import Column
from edl_fem.parsing.messages import shown
from edl_fem.parsing.quantity import scaled

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([,' \xa0\u202f][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([.' \xa0\u202f][0-9]{3})+(,[0-9]*)?"),
}


@dataclass
class Cells:
    """The text of one column, and the line that each cell is on."""

    column: Column
    lines: Sequence[int]
    texts: list[str]

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"line {self.lines[row]}, column {shown(self.column.heading)}: {cause}")

    def ungroup(self, decimal: str) -> None:
        """Once the decimal mark is known, the other mark can only group digits."""
        other = "," if decimal == "." else "."
        for row, text in enumerate(self.texts):
            if _GROUPED[decimal].fullmatch(text):
                self.texts[row] = re.sub(rf"[^0-9+\-{decimal}]", "", text)
            elif other in text and NUMBER.fullmatch(text):
                raise self.fault(
                    row, f'{text} does not go with decimal = "{decimal}". Check that key.'
                )

    def require_numbers(self) -> None:
        for row, text in enumerate(self.texts):
            if not NUMBER.fullmatch(text):
                found = f"{shown(text)} is not a plain number" if text else "the cell is empty"
                grouped = [mark for mark, form in _GROUPED.items() if form.fullmatch(text)]
                fix = (
                    f'If its digits are grouped, give decimal = "{grouped[0]}".'
                    if grouped
                    else "Give a number with no unit and no digit grouping, or remove the row."
                )
                raise self.fault(row, f"{found}. {fix}")

    def in_si(self) -> np.ndarray:
        """The values, with NaN for what is not a number."""
        size = self.column.size
        assert size is not None
        numbers = np.array(
            [
                scaled(float(text.replace(",", ".")), size) if NUMBER.fullmatch(text) else np.nan
                for text in self.texts
            ]
        )
        for row in np.flatnonzero(np.isinf(numbers))[:1]:
            raise InputError(
                f"line {self.lines[row]}: {shown(self.texts[row])} is too large. "
                "Check its exponent."
            )
        if self.column.offset:
            return numbers + self.column.offset
        return -numbers if self.column.is_negated else numbers


def require_clear_decimal_mark(columns: Iterable[Cells], delimiter: str) -> None:
    """Refuse a table in which 1,500 or 1.500 could be either 1.5 or 1500."""
    cells = [cell for each in columns for cell in zip(each.lines, each.texts, strict=True)]
    points = [cell for cell in cells if "." in cell[1]]
    commas = [cell for cell in cells if "," in cell[1]]
    if points and commas:
        raise InputError(
            f"line {points[0][0]} has {points[0][1]} but line {commas[0][0]} has {commas[0][1]}. "
            'Use one decimal mark throughout, or say which it is: decimal = "." or ",".'
        )
    # Semicolons go with decimal commas, so there it is a point that may group digits.
    doubtful = points if delimiter == ";" else commas
    if doubtful and all(_MAYBE_GROUPED.fullmatch(text) for _, text in doubtful):
        line, text = doubtful[0]
        raise InputError(
            f"line {line}: {text} could be a decimal or a whole number with grouped digits. "
            'Give the decimal mark, as decimal = "." or decimal = ",".'
        )
