"""The table of a run's cycles."""

from __future__ import annotations

from edl_fem.results.derived import completed
from edl_fem.results.record import Record, Table


def cycle_table(record: Record) -> Table:
    """One row for each finished cycle. A value that is not defined is NaN."""
    return completed(record).cycles or {}
