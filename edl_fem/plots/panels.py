"""Which plots suit a run, and those of its terminals: in time, per cycle and in frequency."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edl_fem.plots.chart import Chart, Curve, FieldMap, Line, color, in_lab_axes, spread
from edl_fem.plots.field_panels import map_panels, profile_panels
from edl_fem.results.columns import row_count, rows_of_step, split_unit
from edl_fem.results.cycles import cycle_numbers, cycle_rows
from edl_fem.results.record import Record, Table
from edl_fem.results.spectrum import complex_impedance, nyquist_arc
from edl_fem.results.style import PALETTE, in_lab_units

_CROWDED_CYCLES, _LAST_CYCLES = 50, 5


def panels(record: Record, cycles: Table) -> list[Chart | FieldMap]:
    """Every plot that the run has data for, the most telling first."""
    return [
        *_time_panels(record),
        *profile_panels(record),
        *map_panels(record),
        *_impedance_panels(record.impedance),
        *_capacitance_panels(record.capacitance),
        *_trend_panels(cycles),
    ]


def _time_panels(record: Record) -> Iterator[Chart]:
    series = record.timeseries
    if row_count(series) < 2:
        return
    voltammetry = cycle_numbers(record, "cv")
    galvanostatic = cycle_numbers(record, "cycling")
    if voltammetry:
        loops = _loops(series, voltammetry, "voltage_V", "current_A_m2")
        yield in_lab_axes(Chart("Voltammogram", "Voltage", "Current", loops), "V", "A/m^2")

    # After a voltage step, nearly everything may happen in the first moments.
    time = series["time_s"]
    log_time = len(set(record.steps) - {"impedance", "capacitance"}) == 1 and (
        "hold" in record.steps and np.median(time) < 0.02 * time[-1]
    )
    # Hundreds of cycles side by side would be a solid block.
    cycle = series["cycle"]
    crowded = cycle[-1] > _CROWDED_CYCLES and cycle[1:].all()

    def history(title: str, label: str, names: dict[str, str], detail: bool = False) -> Chart:
        rows = slice(int(log_time), None)
        if crowded and len(names) == 1:
            title += f", last {_LAST_CYCLES} cycles"
            rows = slice(np.searchsorted(cycle, cycle[-1] - _LAST_CYCLES, "right") - 1, None)
        lines: tuple[Line, ...] = ("solid", "dash", "dot")
        curves = [
            Curve(time[rows], series[name][rows], legend, color(index), lines[index])
            for index, (name, legend) in enumerate(names.items())
        ]
        chart = Chart(title, "Time", label, curves, log_x=bool(log_time), detail=detail)
        return in_lab_axes(chart, "s", split_unit(next(iter(names)))[1])

    only_holds = not set(record.steps) & {"cv", "cycling", "current", "rest", "waveform"}
    only_cv = bool(voltammetry) and bool(series["cycle"][1:].all()) and not galvanostatic
    isothermal = not series["dT_working_K"].any() and not series["dT_mean_K"].any()
    yield history("Cell voltage", "Voltage", {"voltage_V": ""}, detail=only_cv or only_holds)
    yield history("Current", "Current", {"current_A_m2": ""}, detail=bool(voltammetry))
    yield history("Charge", "Charge", {"charge_C_m2": ""}, detail=not (only_cv or only_holds))
    if not isothermal:
        places = {"dT_working_K": "working electrode", "dT_mean_K": "cell mean"}
        working, counter = series["dT_working_K"], series["dT_counter_K"]
        if abs(counter - working).max() > 0.01 * abs(working).max():
            places["dT_counter_K"] = "counter electrode"
        yield history("Temperature", "ΔT", places)
        heats = {"heat_released_J_m2": "released", "heat_irreversible_J_m2": "irreversible"}
        if series["heat_lost_J_m2"].any():
            heats["heat_lost_J_m2"] = "lost to the walls"
        yield history("Heat", "Running total", heats, detail=True)
    if cycles := sorted(voltammetry + galvanostatic):
        loops = _loops(series, cycles, "charge_C_m2", "voltage_V")
        chart = Chart("Charge curves", "Charge", "Voltage", loops, detail=True)
        yield in_lab_axes(chart, "C/m^2", "V")


def _loops(series: Table, cycles: list[int], x: str, y: str) -> list[Curve]:
    """A few of the cycles, taking in each step's last so that no scan rate goes missing."""
    closing = series["cycle"][np.r_[np.flatnonzero(np.diff(series["step"])), -1]]
    chosen = spread(sorted({cycles[0], *set(cycles).intersection(closing.tolist())}), len(PALETTE))
    if len(chosen) <= 2:
        chosen = sorted({*chosen, *spread(cycles, 4)})
    curves = []
    for index, number in enumerate(chosen):
        span = cycle_rows(series, number)
        # Settled cycles coincide, and dashes let the one beneath show.
        line: Line = "dash" if index > 1 and number == chosen[-1] else "solid"
        curves.append(
            Curve(series[x][span], series[y][span], f"cycle {number}", color(index), line)
        )
    return curves


def _by_step(table: Table, order: str) -> list[Table]:
    """The rows of a few of the steps, each sorted."""
    steps = spread(np.unique(table["step"]).tolist(), len(PALETTE))
    return [rows_of_step(table, step, order) for step in steps]


def _impedance_panels(table: Table) -> Iterator[Chart]:
    if not row_count(table):
        return
    nyquist, modulus, phase, thermal = [], [], [], []
    for index, rows in enumerate(_by_step(table, "frequency_Hz")):
        name, shade = f"at {in_lab_units(rows['voltage_V'][0], 'V')}", color(index)
        frequency, z = rows["frequency_Hz"], complex_impedance(rows)
        nyquist.append(Curve(*nyquist_arc(z), name, shade, "points"))
        modulus.append(Curve(frequency, abs(z), name, shade, "points"))
        phase.append(Curve(frequency, -np.angle(z, deg=True), name, shade, "points"))
        response = np.hypot(rows["dT_working_real_K_V"], rows["dT_working_imag_K_V"])
        # At zero bias the response is second order, and what is left is rounding.
        if rows["voltage_V"][0] and response.any():
            thermal.append(Curve(frequency, response, name, shade, "points"))
    cropped = sum(len(curve.x) for curve in nyquist) < sum(len(curve.x) for curve in modulus)
    title = "Nyquist, lowest frequencies left out" if cropped else "Nyquist"
    yield in_lab_axes(Chart(title, "Z′", "−Z″", nyquist, equal_axes=True), "ohm m^2", "ohm m^2")
    chart = Chart("Bode modulus", "Frequency", "|Z|", modulus, log_x=True, log_y=True)
    yield in_lab_axes(chart, "Hz", "ohm m^2")
    yield in_lab_axes(Chart("Bode phase", "Frequency", "−Phase", phase, log_x=True), "Hz", "°")
    if thermal:
        title = "Temperature response"
        chart = Chart(title, "Frequency", "|ΔT / ΔV|", thermal, log_x=True, detail=True)
        yield in_lab_axes(chart, "Hz", "K/V")


def _capacitance_panels(table: Table) -> Iterator[Chart]:
    if row_count(table):
        curves = [
            Curve(rows["voltage_V"], rows["capacitance_F_m2"], "", color(index), "points")
            for index, rows in enumerate(_by_step(table, "voltage_V"))
        ]
        chart = Chart("Differential capacitance", "Voltage", "Capacitance", curves)
        yield in_lab_axes(chart, "V", "F/m^2")


def _trend_panels(cycles: Table) -> Iterator[Chart]:
    if row_count(cycles) < 5:
        return
    for name, title, label in (
        ("integral_capacitance_F_m2", "Integral capacitance by cycle", "Capacitance"),
        ("chi_K_s", "Temperature slope by cycle", "χ"),
    ):
        if cycles[name].any():
            curve = Curve(cycles["cycle"], cycles[name], line="points")
            chart = Chart(title, "Cycle", label, [curve], detail=True)
            yield in_lab_axes(chart, "1", split_unit(name)[1])
