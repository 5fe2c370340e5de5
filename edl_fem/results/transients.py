"""The brief transient that opens a step, which must not pass for the step's own response."""

from __future__ import annotations

import numpy as np

from edl_fem.results.columns import row_count
from edl_fem.results.readings import Readings, Segment

_BRIEF = 0.1  # of the segment's duration
_OFF_SCALE = 2  # times the current of the rest
_CALM = 20  # times that current per duration


def settled_row(readings: Readings, segment: Segment) -> int | None:
    """The first row after the transient that opens a sweep, or None if there is none.

    A jump in voltage starts one, and so does a far larger current in the step before.
    """
    series, rows = readings.series, segment.rows
    if segment.kind not in ("sweep", "replay") or segment.last - segment.before < 3:
        return None
    elapsed = series["time_s"][rows] - series["time_s"][segment.before]
    voltage, current = series["voltage_V"][rows], series["current_A_m2"][rows]
    later = max(int(np.searchsorted(elapsed, _BRIEF * elapsed[-1])), 1)
    usual = abs(current[later:]).max()
    slope = (voltage[2] - voltage[1]) / ((elapsed[2] - elapsed[1]) or np.inf)
    jump = abs(voltage[1] - slope * elapsed[1] - voltage[0])
    jumped = jump > (1e-6 if readings.simulated else 0.02) * np.ptp(voltage[1:])
    # What came before a measurement's first row is unknown, so that row has less leeway.
    leeway = 1.1 if segment.before == 0 else _OFF_SCALE
    if not jumped and abs(current[0]) <= leeway * usual:
        return None
    calm = abs(np.diff(current)) * elapsed[-1] <= _CALM * usual * np.diff(elapsed)
    calm &= abs(current[:-1]) <= _OFF_SCALE * usual
    first_calm = np.flatnonzero(calm[1:later]) + 1
    if not len(first_calm):
        return segment.before + later
    # Half as long again, and what is left of an exponential is below any tolerance.
    return segment.before + min(int(np.searchsorted(elapsed, 1.5 * elapsed[first_calm[0]])), later)


def is_brief(readings: Readings, segment: Segment, settled: int) -> bool:
    """Whether the transient was over by that row, and early in its segment."""
    time = readings.series["time_s"]
    start = time[segment.before]
    return bool(time[settled] - start < _BRIEF * (time[segment.last] - start))


def steady_rows(readings: Readings) -> np.ndarray:
    """Which rows lie outside such transients. Where holds are all, their transients are kept."""
    series = readings.series
    steady = np.ones(row_count(series), bool)
    driven = np.zeros_like(steady)
    kind = None
    for segment in readings.segments:
        opens = (
            segment.kind != kind or series["step"][segment.before] != series["step"][segment.last]
        )
        kind = segment.kind
        if opens and (settled := settled_row(readings, segment)) is not None:
            # A measurement's first row is no cell at rest, and may be part of the transient.
            own = segment.before == 0 and not readings.simulated
            steady[segment.before + (not own) : settled] = False
        driven[segment.before + 1 : segment.last + 1] = kind not in ("hold", "rest")
    if not driven.any() or not (usual := abs(series["current_A_m2"][driven & steady]).max()):
        return steady
    for kind, before, last in readings.segments:
        if kind == "hold":
            time, current = (series[name][before : last + 1] for name in ("time_s", "current_A_m2"))
            early = time - time[0] < _BRIEF * (time[-1] - time[0])
            if (abs(current[early]) > 1.1 * usual).any():
                ends = np.flatnonzero(early & (abs(current) > 0.01 * usual))[-1]
                steady[before + 1 : before + ends + 1] = False
    return steady


def steady_temperature_rows(readings: Readings, steady: np.ndarray) -> np.ndarray:
    """All rows, unless a transient's heat overshoots at a wall before it spreads through the cell.

    The heat itself is real and stays, so the peak of the cell as a whole is never left out.
    """
    series = readings.series
    if "dT_mean_K" in series and not steady.all():
        wall = np.maximum(abs(series["dT_working_K"]), abs(series["dT_counter_K"]))
        if wall.max() > 1.1 * max(wall[steady].max(), abs(series["dT_mean_K"]).max()):
            return steady
    return np.ones_like(steady)


def peaks(readings: Readings) -> dict[str, float]:
    """Each main column's value of greatest magnitude, with its sign, outside brief transients."""
    if not row_count(series := readings.series):
        return {}
    names = ("voltage_V", "current_A_m2", "charge_C_m2", "dT_working_K", "dT_mean_K")
    steady = steady_rows(readings)
    rows = {"current_A_m2": steady, "dT_working_K": steady_temperature_rows(readings, steady)}
    columns = {name: series[name][rows.get(name, slice(None))] for name in names if name in series}
    return {name: float(v[np.argmax(np.nan_to_num(abs(v)))]) for name, v in columns.items()}
