"""Plots of the terminals and the temperature: against time, as loops, and by cycle."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edl_fem.plots.chart import Chart, Curve, Line, color, in_lab_axes, spread
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.readings import Readings, Segment
from edl_fem.results.record import Table
from edl_fem.results.style import PALETTE
from edl_fem.results.transients import settled_row, steady_rows, steady_temperature_rows

_CROWDED_CYCLES, _LAST_CYCLES = 50, 5
_LINES: tuple[Line, ...] = ("solid", "dash", "dot")
_LEFT_OUT = ", opening transient left out"

type Loops = dict[str, list[Segment]]


def time_panels(readings: Readings) -> Iterator[Chart]:
    series = readings.series
    if not readings.segments or not np.ptp(series["time_s"]):
        return
    if loops := voltammograms(readings):
        yield _loop_chart(readings, loops, "Voltammogram", "voltage_V", "current_A_m2")
    history = _Histories(readings)
    kinds = {segment.kind for segment in readings.segments}
    prescribed = kinds <= {"sweep", "hold"}
    voltage = history.chart("Cell voltage", "Voltage", {"voltage_V": ""}, prescribed)
    steady = steady_rows(readings)
    current = history.chart("Current", "Current", {"current_A_m2": ""}, bool(loops), steady)
    charge = history.chart("Charge", "Charge", {"charge_C_m2": ""}, not prescribed)
    temperature = [*_temperature(history, series, steady_temperature_rows(readings, steady))]
    yield from _discharge_panels(readings)
    if prescribed:
        yield from (current, *temperature, charge, voltage)
    else:
        yield from (voltage, *temperature, current, charge)
    if "potential_working_V" in series:
        names = {f"potential_{side}_V": f"{side} electrode" for side in ("working", "counter")}
        yield history.chart("Each electrode against the mid-plane", "Potential", names, True)
    yield from _heats(history, series)
    if cycles := _chosen(readings, readings.by_cycle()):
        chart = _loop_chart(readings, cycles, "Charge curves", "charge_C_m2", "voltage_V")
        yield replace(chart, detail=True)


def voltammograms(readings: Readings) -> Loops:
    """By name, a few cycles of voltammetry, and sweeps outside cycles, such as replayed ones."""
    cycles = {
        number: segments
        for number, segments in readings.by_cycle().items()
        if any(segment.kind == "sweep" for segment in segments)
    }
    others: Loops = {}
    for segment in readings.segments:
        if not readings.series["cycle"][segment.last] and _is_swept(readings.series, segment):
            step = readings.series["step"][segment.last] + 1
            others.setdefault(f"step {step}" if readings.simulated else "sweep", []).append(segment)
    if cycles and not readings.simulated:
        others = {}
    return _chosen(readings, cycles) | dict(spread(list(others.items()), len(PALETTE)))


def loop_rows(readings: Readings, segments: list[Segment]) -> slice:
    """The rows of consecutive segments, less any transient that opens them."""
    settled = settled_row(readings, segments[0])
    return slice(segments[0].before if settled is None else settled, segments[-1].last + 1)


def trend_panels(readings: Readings) -> Iterator[Chart]:
    cycles = readings.cycles
    if row_count(cycles) < 5:
        return
    for name, title, label in (
        ("integral_capacitance_F_m2", "Integral capacitance by cycle", "Capacitance"),
        ("chi_K_s", "Temperature slope by cycle", "χ"),
    ):
        if name in cycles and np.nan_to_num(cycles[name]).any():
            curve = Curve(cycles["cycle"], cycles[name], line="points")
            # From zero, or a level line would be spread out into its rounding errors.
            chart = Chart(title, "Cycle", label, [curve], detail=True, from_zero=True)
            yield in_lab_axes(chart, "1", split_unit(name)[1], readings.basis)


class _Histories:
    """Charts against time, which share their kind of axis and their choice of rows."""

    def __init__(self, readings: Readings) -> None:
        self._readings = readings
        time, cycle = readings.series["time_s"], readings.series["cycle"]
        # After a voltage step, nearly everything may happen in the first moments.
        one_hold = [segment.kind for segment in readings.segments] == ["hold"]
        self._log_time = one_hold and time[0] == 0 and np.median(time) < 0.1 * time[-1]
        # Hundreds of cycles side by side would be a solid block.
        self._crowded = cycle.max() > _CROWDED_CYCLES and np.mean(cycle > 0) > 0.9
        late = np.flatnonzero(cycle > max(cycle.max() - _LAST_CYCLES, 0))
        self._late = slice(max(late[0] - 1, 0), late[-1] + 1) if len(late) else slice(None)

    def chart(
        self,
        title: str,
        label: str,
        names: dict[str, str],
        detail: bool = False,
        steady: np.ndarray | None = None,
        whole: bool = False,
    ) -> Chart:
        """Rows that are not `steady` are left out, and `whole` keeps every cycle of a long run."""
        series = self._readings.series
        rows = np.arange(row_count(series))[int(self._log_time) :]
        if self._crowded and not whole:
            title, rows = f"{title}, last {_LAST_CYCLES} cycles", rows[self._late]
        if steady is not None and not steady[rows].all():
            title, rows = title + _LEFT_OUT, rows[steady[rows]]
        curves = [
            Curve(series["time_s"][rows], series[name][rows], legend, color(index), _LINES[index])
            for index, (name, legend) in enumerate(names.items())
        ]
        chart = Chart(title, "Time", label, curves, log_x=bool(self._log_time), detail=detail)
        return in_lab_axes(chart, "s", split_unit(next(iter(names)))[1], self._readings.basis)


def _discharge_panels(readings: Readings) -> Iterator[Chart]:
    """Discharges from their start, where the whole run would squeeze them into slivers."""
    series, table = readings.series, readings.discharges
    if not table or table["duration_s"].sum() > 0.25 * np.ptp(series["time_s"]):
        return
    curves = []
    for index, row in enumerate(spread(list(range(row_count(table))), len(PALETTE))):
        start, duration = table["start_s"][row], table["duration_s"][row]
        rows = slice(*np.searchsorted(series["time_s"], [start, start + duration * (1 + 1e-9)]))
        name = f"discharge {row + 1}" if row_count(table) > 1 else ""
        elapsed = series["time_s"][rows] - start
        curves.append(Curve(elapsed, series["voltage_V"][rows], name, color(index)))
    yield in_lab_axes(Chart("Discharge", "Time since its start", "Voltage", curves), "s", "V")


def _temperature(history: _Histories, series: Table, steady: np.ndarray) -> Iterator[Chart]:
    places = {"dT_working_K": "working electrode", "dT_mean_K": "cell mean"}
    if not any(series[name].any() for name in places if name in series):
        return
    if "dT_mean_K" not in series:
        places = {"dT_working_K": ""}
    else:
        working, counter = (series[f"dT_{at}_K"][steady] for at in ("working", "counter"))
        if abs(counter - working).max() > 0.01 * abs(working).max():
            places["dT_counter_K"] = "counter electrode"
    yield history.chart("Temperature", "ΔT", places, steady=steady, whole=True)


def _heats(history: _Histories, series: Table) -> Iterator[Chart]:
    if "heat_working_J_m2" in series:
        names = {f"heat_{side}_J_m2": f"{side} electrode" for side in ("working", "counter")}
        yield history.chart("Heat released in each electrode", "Running total", names, whole=True)
    if "heat_released_J_m2" in series:
        heats = {"heat_released_J_m2": "released", "heat_irreversible_J_m2": "irreversible"}
        if series["heat_lost_J_m2"].any() and series["dT_mean_K"].any():
            heats["heat_lost_J_m2"] = "lost to the surroundings"
        yield history.chart("Heat", "Running total", heats, detail=True, whole=True)


def _is_swept(series: Table, segment: Segment) -> bool:
    """Whether the voltage is on the move for most of the time, unlike in a train of pulses."""
    if segment.kind != "replay":
        return segment.kind == "sweep"
    own = slice(segment.before + 1, segment.last + 1)
    time, voltage = series["time_s"][own], series["voltage_V"][own]
    if len(time) < 3 or not np.ptp(voltage):
        return False
    moving = abs(np.diff(voltage)) * np.ptp(time) > 0.2 * np.ptp(voltage) * np.diff(time)
    return bool(np.diff(time)[moving].sum() > 0.5 * np.ptp(time))


def _chosen(readings: Readings, cycles: dict[int, list[Segment]]) -> Loops:
    """A few of the cycles, taking in each step's last so that no scan rate goes missing."""
    numbers = list(cycles)
    closing = {readings.series["step"][segments[-1].last]: n for n, segments in cycles.items()}
    chosen = spread(sorted({*numbers[:1], *closing.values()}), len(PALETTE))
    if len(chosen) <= 2:
        chosen = sorted({*chosen, *spread(numbers, 4)})
    return {f"cycle {number}": cycles[number] for number in chosen}


def _loop_chart(readings: Readings, loops: Loops, title: str, x: str, y: str) -> Chart:
    series, curves, cut = readings.series, [], False
    for index, (name, segments) in enumerate(loops.items()):
        rows = loop_rows(readings, segments)
        cut |= rows.start != segments[0].before
        # Settled cycles coincide, and dashes let the one beneath show.
        line: Line = "dash" if 1 < index == len(loops) - 1 else "solid"
        curves.append(Curve(series[x][rows], series[y][rows], name, color(index), line))
    (x_name, x_unit), (y_name, y_unit) = split_unit(x), split_unit(y)
    chart = Chart(title + _LEFT_OUT * cut, x_name.capitalize(), y_name.capitalize(), curves)
    return in_lab_axes(chart, x_unit, y_unit, readings.basis)
