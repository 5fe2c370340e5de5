"""Which snapshots of a run to show, and what to call them."""

from __future__ import annotations

import numpy as np

from edl_fem.plots.chart import spread
from edl_fem.results.columns import row_count
from edl_fem.results.derived import readings_of
from edl_fem.results.record import Record, Table
from edl_fem.results.style import in_lab_units, in_one_unit
from edl_fem.results.transients import steady_rows

_SNAPSHOTS = 4


def chosen_snapshots(record: Record, times: np.ndarray) -> dict[int, str]:
    """By index, the names of the last cycle's way up to its peak, or of a spread over the run."""
    voltage, cycle = np.zeros(len(times)), at_times(record, times, "cycle")
    candidates = np.flatnonzero(times > 0) if times.any() else np.arange(len(times))
    if row_count(series := record.timeseries):
        voltage = np.interp(times, series["time_s"], series["voltage_V"])
        steady = np.interp(times[candidates], series["time_s"], steady_rows(readings_of(record)))
        candidates = candidates[steady == 1] if (steady == 1).any() else candidates
    if cycle[-1] > 0 and cycle[candidates[-1]] == cycle[-1]:
        last = candidates[cycle[candidates] == cycle[-1]]
        rising = last[: np.argmax(abs(voltage[last])) + 1]
        candidates = rising if len(rising) > 1 else candidates
    chosen = spread(candidates.tolist(), _SNAPSHOTS)
    levels = np.where(abs(voltage) > 1e-4 * abs(voltage).max(), voltage, 0.0)[chosen]
    names = zip(_told_apart(times[chosen]), in_one_unit(levels.tolist(), "V", 3), strict=True)
    return dict(zip(chosen, map(", ".join, names), strict=True))


def ion_names(record: Record, table: Table) -> list[str]:
    return [ion.name for ion in record.case.electrolyte.ions if f"{ion.name}_mol_m3" in table]


def at_times(record: Record, times: np.ndarray, name: str) -> np.ndarray:
    """A column of the time series, at the rows on or just after `times`."""
    if not row_count(series := record.timeseries):
        return np.zeros(len(times))
    rows = np.searchsorted(series["time_s"], times * (1 - 1e-12))
    return series[name][np.minimum(rows, row_count(series) - 1)]


def _told_apart(times: np.ndarray) -> list[str]:
    """With as many digits as that takes: a short step may come late in a long run."""
    for digits in range(3, 13):
        shown = [in_lab_units(time, "s", digits) for time in times]
        if len(set(shown)) == len(shown):
            break
    return shown
