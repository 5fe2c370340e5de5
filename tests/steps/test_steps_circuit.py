"""The series and leakage resistances and the package, in time and in impedance."""

from dataclasses import replace

import numpy as np
import pytest
from conservation import peak_error
from ideal_cells import ROOM, amps, behind_a_resistor, every_cell, rows_of
from scipy.optimize import brentq

import edl_fem as edl


@every_cell
def test_self_discharge_through_a_resistor(cell):
    leak = 1e5 * cell.inner + cell.series
    decay = (leak + cell.inner) * cell.capacitance
    result = cell.run([edl.Equilibrate(1), edl.Rest(3 * decay)], leakage_resistance=leak)
    time, voltage, current = rows_of(result, 1)
    assert not current.any()
    # The cell was held at 1 V at its terminals, and the leak drew a current through both resistors.
    first = leak / (leak + cell.series)
    assert peak_error(voltage, first * np.exp(-time / decay)) < 3e-4


@behind_a_resistor
def test_self_discharge_that_grows_as_sinh(cell):
    leak, knee = 1e8 * cell.inner, 0.2
    decay = leak * cell.capacitance
    steps = [edl.Equilibrate(1), edl.Rest(2 * decay)]
    result = replace(cell, series=0).run(steps, leakage_resistance=leak, leakage_voltage=knee)
    time, voltage, _ = rows_of(result, 1)
    expected = 2 * knee * np.arctanh(np.tanh(1 / (2 * knee)) * np.exp(-time / decay))
    assert peak_error(voltage, expected) < 3e-4


@behind_a_resistor
def test_the_terminals_feed_both_the_leak_and_the_capacitor(cell):
    size, leak = 0.1 / cell.series, 5 * cell.series
    result = cell.run(edl.Current(amps(size), 20 * cell.time), leakage_resistance=leak)
    time, voltage, _ = rows_of(result, 0)
    expected = 0.1 + 0.5 * (1 - np.exp(-time / (leak * cell.capacitance)))
    assert peak_error(voltage, expected) < 3e-4


@behind_a_resistor
@pytest.mark.parametrize("knee", [None, 0.25])
def test_impedance(cell, knee):
    leak = 30 * cell.series
    omega = np.logspace(-3, 2, 6) / cell.time
    step = edl.Impedance(omega / (2 * np.pi), voltage=0.8)
    table = edl.run(cell.case(step, leakage_resistance=leak, leakage_voltage=knee)).impedance
    if knee:
        inside = brentq(lambda v: v + cell.series * knee / leak * np.sinh(v / knee) - 0.8, 0, 1)
        leak /= np.cosh(inside / knee)
    expected = cell.series + 1 / (1 / leak + 1 / (cell.inner + 1 / (1j * omega * cell.capacitance)))
    found = table["Z_real_ohm"] + 1j * table["Z_imag_ohm"]
    np.testing.assert_allclose(found, expected, rtol=2e-4)


@behind_a_resistor
def test_the_series_resistor_heats_the_cell_and_a_load_does_not(cell):
    # Charging from a fixed voltage loses CV²/2, and the cell gets a quarter of the rest.
    steps = [edl.Hold(1, 20 * cell.time), edl.Load(3 * cell.resistance, 80 * cell.time)]
    result = cell.run(steps, edl.Package(heat_capacity=1.5))
    heat = float(result.timeseries["dT_mean_K"][-1]) * (cell.heat_capacity + 1.5)
    assert heat == pytest.approx(1.25 * cell.capacitance / 2, rel=1e-3)


@behind_a_resistor
def test_a_package_cools_towards_its_surroundings(cell):
    # The layers conduct far better than the package, so the cell has one temperature.
    package = edl.Package(heat_capacity=1.5, thermal_resistance=1000, temperature=ROOM - 2)
    lag = 1000 * (cell.heat_capacity + 1.5)
    series = cell.run(edl.Rest(3 * lag), package).timeseries
    assert peak_error(series["dT_mean_K"], -2 * (1 - np.exp(-series["time_s"] / lag))) < 1e-3
