"""A value that cannot be given is NaN, and carries the reason."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from edl_fem.results.record import Table

# A small difference counts as resolved once it is this many times the error allowed to the run.
RESOLVED = 10


class Undefined(float):
    reason: str

    def __new__(cls, reason: str) -> Undefined:
        value = super().__new__(cls, math.nan)
        value.reason = reason
        return value


def tabulated(rows: Sequence[Mapping[str, float]]) -> tuple[Table, dict[str, str]]:
    """The rows as columns, and for each column the reason for its last undefined value."""
    table = {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}
    reasons = {
        name: value.reason
        for row in rows
        for name, value in row.items()
        if isinstance(value, Undefined)
    }
    return table, reasons
