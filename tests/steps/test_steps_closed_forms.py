"""Each step against the closed forms of a resistor and a capacitor."""

import numpy as np
import pytest
from conservation import peak_error
from ideal_cells import ROOM, amps, behind_a_resistor, every_cell, rows_of

import edl_fem as edl

# The error of a voltage, and of a current or of a time that a current decides.
VOLTAGE, CURRENT = 3e-4, 2e-3


def time_at_power(cell, rest_voltage, given, voltage):
    """How long the terminals take to reach `voltage` while they give the power `given`."""
    first = (rest_voltage + np.sqrt(rest_voltage**2 - 4 * given * cell.resistance)) / 2
    lossless = (first**2 - voltage**2) / (2 * given)
    return cell.capacitance * (lossless - cell.resistance * np.log(first / voltage))


@every_cell
@pytest.mark.parametrize("sign", [1, -1])
def test_constant_current_then_constant_voltage(cell, sign):
    size = 0.2 / cell.resistance
    steps = [edl.Current(amps(sign * size), until=sign), edl.Hold(sign, until=amps(size / 20))]
    result = cell.run(steps)
    time, voltage, _ = rows_of(result, 0)
    assert peak_error(sign * voltage, 0.2 + size * time / cell.capacitance) < VOLTAGE
    assert time[-1] == pytest.approx(4 * cell.time, rel=VOLTAGE)
    later, _, current = rows_of(result, 1)
    assert peak_error(sign * current, size * np.exp((time[-1] - later) / cell.time)) < CURRENT
    assert later[-1] - time[-1] == pytest.approx(cell.time * np.log(20), rel=CURRENT)
    assert sign * current[-1] == pytest.approx(size / 20, rel=1e-4)


@every_cell
def test_a_hold_after_a_jump_ends_at_its_current_or_its_duration(cell):
    until = amps(0.01 / cell.resistance)
    time, _, _ = rows_of(cell.run(edl.Hold(1, 10 * cell.time, until=until)), 0)
    assert time[-1] == pytest.approx(cell.time * np.log(100), rel=CURRENT)
    time, _, _ = rows_of(cell.run(edl.Hold(1, cell.time, until=until)), 0)
    assert time[-1] == pytest.approx(cell.time, rel=1e-12)


@every_cell
@pytest.mark.parametrize(
    ("start", "share", "until"), [(1, -0.05, 0.4), (-1, -0.05, -0.4), (0.3, 0.05, 1), (0, 0.05, 1)]
)
def test_constant_power(cell, start, share, until):
    power = share / cell.resistance
    result = cell.run([edl.Equilibrate(start), edl.Power(power, until=until)])
    time, voltage, current = rows_of(result, 1)
    np.testing.assert_allclose(voltage * current, power, rtol=CURRENT)
    assert voltage[-1] == pytest.approx(until, abs=1e-5)
    assert peak_error(time, time_at_power(cell, abs(start), -power, np.abs(voltage))) < 1e-3
    assert not result.notices


@every_cell
def test_a_power_that_the_cell_can_give_no_longer_ends_the_step(cell):
    given = 0.09 / cell.resistance
    result = cell.run([edl.Equilibrate(1), edl.Power(-given, until=0.1), edl.Rest(cell.time)])
    time, _, _ = rows_of(result, 1)
    assert time[-1] == pytest.approx(time_at_power(cell, 1, given, 0.3), rel=5e-3)
    assert rows_of(result, 2)[1][-1] == pytest.approx(0.6, rel=5e-3)
    (notice,) = result.notices
    assert "protocol[1]" in notice and "power" in notice


@every_cell
@pytest.mark.parametrize("start", [1, 0])
def test_a_power_that_the_cell_cannot_give_at_all_takes_no_charge(cell, start):
    steps = [edl.Power(-0.3 / cell.resistance, cell.time), edl.Rest(cell.time)]
    result = cell.run([edl.Equilibrate(start), *steps])
    time, voltage, _ = rows_of(result, 2)
    assert time[-1] == pytest.approx(cell.time, rel=5e-3)
    assert voltage[-1] == pytest.approx(start, abs=2e-3)
    (notice,) = result.notices
    assert "protocol[1]" in notice and "power" in notice


@every_cell
@pytest.mark.parametrize("sign", [1, -1])
def test_a_load(cell, sign):
    load = 3 * cell.resistance
    result = cell.run([edl.Equilibrate(sign), edl.Load(load, until=sign * 0.1)])
    time, voltage, current = rows_of(result, 1)
    assert peak_error(sign * voltage, 0.75 * np.exp(-time / (4 * cell.time))) < VOLTAGE
    assert peak_error(current, -voltage / load) < CURRENT
    assert time[-1] == pytest.approx(4 * cell.time * np.log(7.5), rel=CURRENT)


@every_cell
def test_equilibrate_takes_no_time_and_makes_no_heat(cell):
    steps = [edl.Equilibrate(0.8), edl.Rest(cell.time), edl.Equilibrate(-0.4), edl.Rest(cell.time)]
    result = cell.run(steps)
    for step, voltage, end in ((1, 0.8, 1), (3, -0.4, 2)):
        time, found, _ = rows_of(result, step)
        np.testing.assert_allclose(found, voltage, atol=1e-6)
        assert time[-1] == pytest.approx(end * cell.time, rel=1e-12)
    series = result.timeseries
    assert float(series["charge_C"][-1]) == pytest.approx(-0.4 * cell.capacitance, rel=VOLTAGE)
    assert np.abs(series["dT_mean_K"]).max() < 1e-6 * cell.capacitance / cell.heat_capacity


@every_cell
def test_a_sweep_that_starts_downward(cell):
    rate = 0.1 / cell.time
    result = cell.run(edl.CV(0.3, rate, low=-0.5, start=0, direction="down"))
    time, voltage, current = rows_of(result, 0)
    turns = np.array([0, 5, 13, 16]) * cell.time
    np.testing.assert_allclose(voltage, np.interp(time, turns, [0, -0.5, 0.3, 0]), atol=1e-8)
    since = np.maximum(time[:, None] - turns[:3], 0)
    expected = cell.capacitance * rate * (1 - np.exp(-since / cell.time)) @ [-1, 2, -2]
    assert peak_error(current, expected) < CURRENT


@every_cell
@pytest.mark.parametrize("sign", [1, -1])
def test_a_waveform_stops_at_a_cut_off(cell, sign):
    # The current grows by 0.1/R in each time constant, so V = 0.1 s + 0.05 s² with s = t/RC.
    times, values = [0, 10 * cell.time], [amps(0), amps(sign / cell.resistance)]
    ramp = edl.Waveform(control="current", times=times, values=values, low=-0.4, high=0.75)
    result = cell.run([ramp, edl.Rest(cell.time)])
    time, voltage, _ = rows_of(result, 0)
    reached = 3 if sign > 0 else 2
    assert time[-1] == pytest.approx(reached * cell.time, rel=VOLTAGE)
    assert voltage[-1] == pytest.approx(0.75 if sign > 0 else -0.4, abs=1e-5)
    assert rows_of(result, 1)[1][-1] == pytest.approx(sign * 0.05 * reached**2, rel=1e-3)


@behind_a_resistor
def test_a_temperature_limit_ends_the_step(cell):
    # The two resistors halve the voltage, and their steady heat fills the insulated cell.
    warming = 1 / (2 * cell.series) / cell.heat_capacity
    duration = 100 * cell.time
    hold = edl.Hold(1, 3 * duration, max_temperature=ROOM + warming * duration)
    steps = [edl.Hold(1, 20 * cell.time), hold, edl.Rest(cell.time)]
    result = cell.run(steps, leakage_resistance=cell.series)
    time, _, _ = rows_of(result, 1)
    # Charging to half a volt adds the heat C/8, which is worth a quarter of a time constant.
    assert time[-1] == pytest.approx(duration - cell.time / 4, rel=1e-3)
    assert rows_of(result, 2)[0][-1] == pytest.approx(time[-1] + cell.time)
    (notice,) = result.notices
    assert "protocol[1]" in notice and "temperature" in notice


@behind_a_resistor
def test_a_temperature_limit_ends_all_the_cycles_of_a_step(cell):
    size, duration = 0.2 / cell.resistance, 15 * cell.time
    rise = size**2 * cell.resistance * duration / cell.heat_capacity
    result = cell.run(edl.Cycling(amps(size), 1, cycles=10, max_temperature=ROOM + rise))
    assert rows_of(result, 0)[0][-1] < 1.1 * duration
    assert float(result.timeseries["dT_mean_K"][-1]) == pytest.approx(rise, rel=0.02)
    assert len(result.notices) == 1


@every_cell
def test_ragone(cell):
    # The third discharge collapses at 0.45 V, and the last cannot start.
    powers = np.array([0.001, 0.05, 0.2025, 0.3]) / cell.resistance
    steps = [edl.Equilibrate(0.2), edl.Ragone(1, 0.4, powers), edl.Rest(cell.time)]
    result = cell.run(steps)
    times = [*time_at_power(cell, 1, powers[:3], np.array([0.4, 0.4, 0.45])), 0]
    table = result.ragone
    np.testing.assert_allclose(table["power_W"], powers, rtol=1e-12)
    np.testing.assert_allclose(table["duration_s"][:2], times[:2], rtol=1e-3)
    np.testing.assert_allclose(table["duration_s"][2:], times[2:], atol=2e-3 * times[1])
    np.testing.assert_allclose(table["energy_J"], powers * table["duration_s"], rtol=1e-3)
    time, voltage, _ = rows_of(result, 2)
    assert (time[-1], voltage[-1]) == pytest.approx((cell.time, 0.2), rel=1e-5)
