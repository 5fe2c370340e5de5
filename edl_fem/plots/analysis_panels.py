"""Plots of the steps that take no time: impedance, equilibrium capacitance and Ragone."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edl_fem.plots.chart import Chart, Curve, color, in_lab_axes, spread
from edl_fem.results.basis import Basis
from edl_fem.results.columns import row_count, rows_of_step, split_unit
from edl_fem.results.readings import Readings
from edl_fem.results.record import Table
from edl_fem.results.spectrum import bias, complex_capacitance, complex_impedance, nyquist_arc
from edl_fem.results.style import PALETTE, in_one_unit


def impedance_panels(readings: Readings) -> Iterator[Chart]:
    if not row_count(readings.impedance):
        return
    spectra, basis = _by_step(readings.impedance, "frequency_Hz"), readings.basis
    nyquist, modulus, phase, capacitance, thermal = [], [], [], [], []
    for index, (name, rows) in enumerate(zip(_names(spectra), spectra, strict=True)):
        frequency, z, shade = rows["frequency_Hz"], complex_impedance(rows), color(index)
        nyquist.append(Curve(*nyquist_arc(z), name, shade, "points"))
        modulus.append(Curve(frequency, abs(z), name, shade, "points"))
        phase.append(Curve(frequency, -np.angle(z, deg=True), name, shade, "points"))
        stored, lost = complex_capacitance(rows).values()
        capacitance += [
            Curve(frequency, stored, name, shade),
            Curve(frequency, lost, name, shade, "dash"),
        ]
        # At zero bias the response is second order, and what is left is rounding.
        if "dT_working_real_K_V" in rows and rows["voltage_V"][0]:
            response = np.hypot(rows["dT_working_real_K_V"], rows["dT_working_imag_K_V"])
            thermal += [Curve(frequency, response, name, shade, "points")] * bool(response.any())
    cropped = sum(len(curve.x) for curve in nyquist) < sum(len(curve.x) for curve in modulus)
    title = "Nyquist, lowest frequencies left out" if cropped else "Nyquist"
    yield in_lab_axes(Chart(title, "Z′", "−Z″", nyquist, nyquist=True), "ohm m^2", "ohm m^2", basis)
    chart = Chart("Complex capacitance of the cell", "Frequency", "Capacitance", capacitance, True)
    chart.key.extend([("C′", "solid"), ("C″", "dash")])
    yield in_lab_axes(chart, "Hz", "F/m^2", basis)
    chart = Chart("Bode modulus", "Frequency", "|Z|", modulus, log_x=True, log_y=True)
    yield in_lab_axes(chart, "Hz", "ohm m^2", basis)
    yield in_lab_axes(Chart("Bode phase", "Frequency", "−Phase", phase, log_x=True), "Hz", "°")
    if thermal:
        title = "Temperature response"
        chart = Chart(title, "Frequency", "|ΔT / ΔV|", thermal, log_x=True, detail=True)
        yield in_lab_axes(chart, "Hz", "K/V")


def capacitance_panels(table: Table, basis: Basis) -> Iterator[Chart]:
    if row_count(table):
        curves = _step_curves(table, "voltage_V", "capacitance_F_m2")
        chart = Chart("Differential capacitance of the cell", "Voltage", "Capacitance", curves)
        yield in_lab_axes(chart, "V", "F/m^2", basis)


def ragone_panels(table: Table) -> Iterator[Chart]:
    """Energy against power, per mass if that is known. A power that gave nothing is left out."""
    power, energy = ragone_columns(table)
    if not row_count(table) or not (table[energy] > 0).any():
        return
    given = {name: values[table[energy] > 0] for name, values in table.items()}
    whose = "the cell, per mass of both electrodes" if power.endswith("kg") else "the cell"
    for title, label, name in (
        (f"Ragone plot of {whose}", "Energy", energy),
        ("Discharge time", "Time", "duration_s"),
    ):
        curves = _step_curves(given, power, name)
        chart = Chart(title, "Power", label, curves, log_x=True, log_y=True)
        yield in_lab_axes(chart, split_unit(power)[1], split_unit(name)[1])


def ragone_columns(table: Table) -> tuple[str, str]:
    """The power and the energy that a plot shows."""
    if "cell_power_W_kg" in table:
        return "cell_power_W_kg", "cell_energy_J_kg"
    return ("power_W", "energy_J") if "power_W" in table else ("power_W_m2", "energy_J_m2")


def _step_curves(table: Table, x: str, y: str) -> list[Curve]:
    steps = _by_step(table, x)
    names = [f"step {rows['step'][0] + 1}" if len(steps) > 1 else "" for rows in steps]
    return [
        Curve(rows[x], rows[y], name, color(index), "points")
        for index, (name, rows) in enumerate(zip(names, steps, strict=True))
    ]


def _by_step(table: Table, order: str) -> list[Table]:
    """The rows of a few of the steps, each sorted."""
    steps = spread(np.unique(table["step"]).tolist(), len(PALETTE))
    return [rows_of_step(table, step, order) for step in steps]


def _names(spectra: list[Table]) -> list[str]:
    if "voltage_V" in spectra[0]:
        biases = in_one_unit([bias(rows) for rows in spectra], "V", 3)
        if len(set(biases)) == len(biases):
            return [f"at {voltage}" for voltage in biases]
    return [f"step {rows['step'][0] + 1}" if len(spectra) > 1 else "" for rows in spectra]
