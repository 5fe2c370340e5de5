"""A resistor and a capacitor in closed form, which stand in for the solver in long tests."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lfilter

import edl_fem as edl
from edl_fem.studies.fit.answer import Answer

TIMES = np.linspace(0, 40, 801)
CURRENT = np.interp(TIMES, [0, 0.5, 19.5, 20.5, 40], [0, 1e-3, 1e-3, -1e-3, -1e-3])
HERTZ = np.geomspace(0.01, 100, 25)
C, R, HEAT = "stern.capacitance", "circuit.series_resistance", "thermal.package.heat_capacity"
TRUE = {C: 0.2, R: 50.0, HEAT: 2e-3}


def cell(capacitance=TRUE[C], resistance=TRUE[R], heat_capacity=TRUE[HEAT]):
    return edl.Cell(
        edl.Electrolyte.preset("paper"),
        edl.Planar(gap="2 um", area=0.1),
        {"package": {"heat_capacity": heat_capacity}},
        stern=edl.Stern(capacitance),
        circuit=edl.Circuit(resistance),
    )


def impedance(cell, hertz):
    farads = cell.stern.capacitance * cell.geometry.area / 2
    return cell.circuit.series_resistance + 1 / (2j * np.pi * np.asarray(hertz) * farads)


def series(cell, times, current, start=0.0):
    farads, ohms = cell.stern.capacitance * cell.geometry.area / 2, cell.circuit.series_resistance
    charge = cumulative_trapezoid(current, times, initial=0)
    heat = cumulative_trapezoid(ohms * current**2, times, initial=0)
    return {
        "voltage_V": start + charge / farads + ohms * current,
        "temperature_K": cell.thermal.temperature
        + heat / (cell.thermal.package.heat_capacity or 1e-9),
    }


def answer(question):
    case = question.case
    *before, step = case.protocol
    if question.offsets is None:
        z = impedance(case, step.frequencies)
        return Answer({"Z_real_ohm": z.real, "Z_imag_ohm": z.imag})
    times = np.union1d(step.times, question.offsets)
    start = before[-1].voltage if before else 0.0
    table = series(case, times, np.interp(times, step.times, step.values), start)
    if np.abs(table["voltage_V"]).max() > 20:
        return Answer(failure="The voltage passed the limit.")
    return Answer({name: np.interp(question.offsets, times, v) for name, v in table.items()})


def drifting(rng, rows, memory):
    """Noise of unit size that forgets itself over `memory` rows."""
    kept = np.exp(-1 / memory) if memory else 0.0
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=2 * rows))[rows:]


def cycle(noise=0.0, warming=None, start=0.0, **keys):
    """A charge and discharge of the true cell. `warming` is the noise of its temperature."""
    table = series(cell(), TIMES, CURRENT, start)
    arrays = {"voltage_V": table["voltage_V"] + noise}
    if warming is not None:
        arrays["temperature_K"] = table["temperature_K"] + warming
    data = edl.Measurement.from_arrays(time_s=TIMES, current_A=CURRENT, **arrays)
    return edl.Experiment(data, "current", **keys)


def spectrum(noise=0.0, of=None, **keys):
    z = impedance(of or cell(), HERTZ) * (1 + noise)
    data = edl.Measurement.from_arrays(
        frequency_Hz=HERTZ, Z_real_ohm=z.real, Z_imag_ohm=z.imag, voltage_V=0.0
    )
    return edl.Experiment(data, **keys)
