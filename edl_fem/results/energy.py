"""The energy that a cell takes and gives over some rows."""

from __future__ import annotations

import numpy as np

from edl_fem.results.record import Table


def energies(rows: Table) -> tuple[float, float]:
    """The work done on the cell and by it."""
    work = np.diff(rows["work_J_m2"])
    power = rows["voltage_V"] * rows["current_A_m2"]
    # Where the power changes sign between two rows, a part of each flow cancels in `work`.
    at = np.flatnonzero((power[:-1] * power[1:] < 0) & (np.diff(rows["segment"]) == 0))
    interval = np.diff(rows["time_s"])[at]
    before, after = power[at] * interval, power[at + 1] * interval
    # That part follows from the parabola that has the rows' power and the work between them.
    s = (np.arange(200)[:, None] + 0.5) / 200
    parabola = before + s * (after - before) + s * (1 - s) * (6 * work[at] - 3 * (before + after))
    cancelled = (abs(parabola).mean(axis=0) - abs(parabola.mean(axis=0))).sum() / 2
    return work[work > 0].sum() + cancelled, cancelled - work[work < 0].sum()
