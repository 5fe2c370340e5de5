"""The figures of each cycle of voltammetry or galvanostatic cycling."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from edl_fem.case import Repeat
from edl_fem.results.columns import row_count
from edl_fem.results.record import Record, Table

# The iR drop approaches its full size as exp(-t / Debye time).
_SETTLING_DEBYE_TIMES = 15


def cycle_numbers(record: Record, kind: str) -> list[int]:
    """The numbers of the cycles that steps of this kind ran, finished or not."""
    series = record.timeseries
    steps = [index for index, step in enumerate(record.steps) if step == kind]
    return np.unique(
        series["cycle"][np.isin(series["step"], steps) & (series["cycle"] > 0)]
    ).tolist()


def cycle_rows(series: Table, number: int) -> slice:
    """The rows of a cycle, finished or not, starting with the one before its first."""
    rows = np.flatnonzero(series["cycle"] == number)
    return slice(max(rows[0] - 1, 0), rows[-1] + 1)


def _finished_cycles(record: Record) -> list[slice]:
    """The rows of each finished cycle, starting with the row on which the one before ended."""
    series = record.timeseries
    if row_count(series) < 2:
        return []
    number = series["cycle"]
    ends = [*np.flatnonzero(np.diff(number)).tolist(), len(number) - 1]
    spans = [
        slice(first, last + 1)
        for first, last in zip([0, *ends], ends, strict=False)
        if number[last] > 0 and last > first
    ]
    stopped_in_cycle = record.status != "complete" and spans and spans[-1].stop == len(number)
    if stopped_in_cycle and not _reached_its_end(record, spans[-1]):
        spans.pop()
    return spans


def cycle_table(record: Record) -> Table:
    """One row for each finished cycle. A figure that is not defined is NaN."""
    rows = [
        _figures(record, {name: values[span] for name, values in record.timeseries.items()})
        for span in _finished_cycles(record)
    ]
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def _figures(record: Record, cycle: Table) -> dict[str, float]:
    time, charge, rise = cycle["time_s"], cycle["charge_C_m2"], cycle["dT_working_K"]
    duration = time[-1] - time[0]
    vertices = np.r_[0, np.flatnonzero(np.diff(cycle["segment"][1:])) + 1, len(time) - 1]
    energy_in, energy_out = _energies(cycle)
    irreversible = cycle["heat_irreversible_J_m2"]
    reversible = cycle["heat_released_J_m2"] - irreversible
    fullest, emptiest = np.argmax(abs(charge)), np.argmin(abs(charge))
    galvanostatic = record.steps[cycle["step"][-1]] == "cycling"
    return {
        "cycle": cycle["cycle"][-1],
        "step": cycle["step"][-1],
        "start_s": time[0],
        "duration_s": duration,
        "integral_capacitance_F_m2": _integral_capacitance(cycle, vertices),
        "energy_in_J_m2": energy_in,
        "energy_out_J_m2": energy_out,
        "efficiency": energy_out / energy_in if energy_in > 0 else math.nan,
        "series_resistance_ohm_m2": (
            _series_resistance(cycle, vertices, _debye_time(record)) if galvanostatic else math.nan
        ),
        "mean_current_A_m2": abs(np.diff(charge)).sum() / duration,
        "heat_reversible_J_m2": reversible[fullest] - reversible[emptiest],
        "heat_irreversible_J_m2": irreversible[-1] - irreversible[0],
        "dT_swing_K": np.ptp(rise),
        "dT_net_K": rise[-1] - rise[0],
        "chi_K_s": (rise[-1] - rise[0]) / duration,
    }


def _integral_capacitance(cycle: Table, vertices: np.ndarray) -> float:
    """Charge moved between vertices per volt swept: for CV, loop area / (2 rate window)."""
    swept = np.diff(cycle["voltage_V"][vertices])
    moved = np.diff(cycle["charge_C_m2"][vertices])
    return float(moved @ np.sign(swept) / abs(swept).sum()) if swept.any() else math.nan


def _energies(cycle: Table) -> tuple[float, float]:
    """The work done on the cell and by it."""
    work = np.diff(cycle["work_J_m2"])
    power = cycle["voltage_V"] * cycle["current_A_m2"]
    # Where the power changes sign between two rows, a part of each flow cancels in `work`.
    at = np.flatnonzero((power[:-1] * power[1:] < 0) & (np.diff(cycle["segment"]) == 0))
    interval = np.diff(cycle["time_s"])[at]
    before, after = power[at] * interval, power[at + 1] * interval
    # That part follows from the parabola that has the rows' power and the work between them.
    s = (np.arange(200)[:, None] + 0.5) / 200
    parabola = before + s * (after - before) + s * (1 - s) * (6 * work[at] - 3 * (before + after))
    cancelled = (abs(parabola).mean(axis=0) - abs(parabola.mean(axis=0))).sum() / 2
    return work[work > 0].sum() + cancelled, cancelled - work[work < 0].sum()


def _series_resistance(cycle: Table, vertices: np.ndarray, debye_time: float) -> float:
    """The iR drop at the reversal, from a parabola through three later rows."""
    if len(vertices) < 3:
        return math.nan
    reversal, end = vertices[1], vertices[2]
    after = slice(reversal + 1, end + 1)
    elapsed = cycle["time_s"][after] - cycle["time_s"][reversal]
    # A first time step that leaps over the drop falls a little short, which the next few mend.
    mended = min(4 * elapsed[0], 0.01 * elapsed[-1])
    first = np.searchsorted(elapsed, max(_SETTLING_DEBYE_TIMES * debye_time, mended))
    rows = [first]
    # Rows about as far apart as from the reversal keep the solver's error from being magnified.
    while len(rows) < 3 and rows[-1] < len(elapsed):
        rows.append(np.searchsorted(elapsed, elapsed[rows[-1]] + 0.5 * elapsed[first]))
    if rows[-1] >= len(elapsed) or elapsed[rows[-1]] > 0.5 * elapsed[-1]:
        return math.nan
    drop = cycle["voltage_V"][after][rows] - cycle["voltage_V"][reversal]
    at_reversal = np.polyfit(elapsed[rows] / elapsed[first], drop, 2)[-1]
    return float(at_reversal / (cycle["current_A_m2"][end] - cycle["current_A_m2"][reversal]))


def _debye_time(record: Record) -> float:
    """An upper bound on the time in which the bulk's charge relaxes."""
    ions = record.case.electrolyte.ions
    slowest = min(ion.diffusivity for ion in ions if ion.charge and ion.concentration)
    return float(record.geometry["debye_length_m"] ** 2 / slowest)


def _reached_its_end(record: Record, span: slice) -> bool:
    """Whether a run that stopped early did so exactly as this cycle closed."""
    series, last = record.timeseries, span.stop - 1
    step = next(islice(_unrolled(record.case.protocol), int(series["step"][last]), None))
    window = step.high - step.low
    if record.steps[series["step"][last]] == "cv":
        duration = series["time_s"][last] - series["time_s"][span.start]
        return math.isclose(duration, 2 * window / step.scan_rate, rel_tol=1e-9)
    at_low = series["voltage_V"][last] <= step.low + 1e-6 * window
    return bool(at_low and series["current_A_m2"][last] < 0)


def _unrolled(protocol: Iterable[Any]) -> Iterator[Any]:
    for step in protocol:
        if isinstance(step, Repeat):
            for _ in range(step.times):
                yield from _unrolled(step.steps)
        else:
            yield step
