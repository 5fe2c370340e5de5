"""Each kind of step does what a potentiostat would, and hands its state to the next."""

import numpy as np
import pytest
from conservation import assert_conserved, at, peak_error, run
from sample_cells import paper_cell, unequal_salt

import edl_fem as edl
from edl_fem import theory
from edl_fem.solver import forms

CELL = paper_cell()
WIDE = paper_cell("40 um")
STATE = ("voltage_V", "charge_C_m2", "dT_working_K")


def assert_same_course(found, expected, times):
    for name, bar in zip(STATE, (2e-4, 2e-4, 1e-3), strict=True):
        assert peak_error(at(found, times)[name], at(expected, times)[name]) < bar, name


def segment_ends(series):
    return series.isel(time_s=np.flatnonzero(np.diff(series["segment"], append=np.inf)))


def test_a_cycle_visits_its_vertices_from_a_start_between_them():
    series = run(CELL, [edl.CV(high=0.4, low=-0.6, start=-0.2, scan_rate=1e4)])
    ends = segment_ends(series)
    np.testing.assert_allclose(ends["time_s"], [6e-5, 16e-5, 20e-5], rtol=1e-12)
    np.testing.assert_allclose(ends["voltage_V"], [0.4, -0.6, -0.2], rtol=1e-12)
    swept = np.interp(series["time_s"], [0, *ends["time_s"].values], [-0.2, 0.4, -0.6, -0.2])
    np.testing.assert_allclose(series["voltage_V"][1:], swept[1:], atol=1e-10)


def test_a_slow_cycle_from_a_negative_voltage_follows_the_equilibrium():
    cell = paper_cell("1 mm", "isothermal")
    times = [100, 700, 1800, 3600]
    rows = at(run(cell, [edl.CV(low=-1, high=0.8, scan_rate=1e-3)], times=times), times)
    expected = [theory.equilibrium_charge(cell, voltage) for voltage in (-0.9, -0.3, 0.8, -1)]
    assert peak_error(rows["charge_C_m2"], expected) < 1e-4


def test_a_jump_first_drives_the_ohmic_current():
    resistance = theory.impedance(WIDE, 1e3).real
    rows = at(run(WIDE, [edl.Hold(1, 1e-7)], times=[5e-9]), 5e-9)
    expected = np.exp(-5e-9 / theory.slowest_time(WIDE)) / resistance
    assert float(rows["current_A_m2"]) == pytest.approx(expected, rel=1e-3)


def test_a_cut_off_is_located():
    found = run(WIDE, [edl.Current(140, until=1.0)]).isel(time_s=-1)
    time = float(found["time_s"])
    assert float(found["voltage_V"]) == pytest.approx(1.0, abs=1e-6)
    assert float(found["charge_C_m2"]) == pytest.approx(140 * time, rel=1e-8)
    timed = run(WIDE, [edl.Current(140, duration=time)], edl.Solver(tolerance=1e-6))
    assert timed["voltage_V"].values[-1] == pytest.approx(1.0, abs=1e-4)


def test_a_duration_ends_a_step_before_its_cut_off():
    last = run(WIDE, [edl.Current(140, duration=1e-3, until=1.0)]).isel(time_s=-1)
    assert float(last["time_s"]) == pytest.approx(1e-3, rel=1e-12)
    assert float(last["charge_C_m2"]) == pytest.approx(0.14, rel=1e-8)


@pytest.mark.parametrize("idle", [edl.Current(100, until=0.3), edl.Current(-100, until=0.7)])
def test_a_cut_off_that_is_already_met_is_skipped_and_changes_nothing(idle):
    first, last = edl.Hold(0.5, 2e-6), edl.Rest(1e-5)
    result = edl.simulate(CELL, [first, idle, last])
    assert any("protocol[1] was skipped" in notice for notice in result.notices)
    assert_conserved(result)
    assert_same_course(result.timeseries, run(CELL, [first, last]), [2e-6, 1.2e-5])


def test_a_cut_off_that_is_out_of_reach_ends_with_a_message():
    with pytest.raises(edl.SolveError, match=r"protocol\[1\].*cut-off") as caught:
        edl.simulate(CELL, [edl.Hold(0.1, 1e-5), edl.Current(1e-15, until=1.0)])
    assert caught.value.result.timeseries["time_s"].values[-1] == pytest.approx(1e-5)


def test_a_current_without_a_cut_off_stops_at_the_voltage_limit():
    cell = edl.Cell(edl.Electrolyte.preset("paper", concentration="1 mM"), edl.Planar("100 nm"))
    with pytest.raises(edl.SolveError, match="voltage passed the limit"):
        edl.simulate(cell, [edl.Current(10, duration=100)])


def test_a_rest_keeps_the_charge_and_relaxes_to_its_equilibrium():
    cell = paper_cell("1 mm")
    series = run(cell, [edl.Current(30, duration=0.01), edl.Rest(1)])
    resting = series.where(series["step"] == 1, drop=True)
    np.testing.assert_allclose(resting["charge_C_m2"], 0.3, rtol=1e-8)
    np.testing.assert_allclose(resting["current_A_m2"], 0, atol=1e-6)
    voltage = resting["voltage_V"].values[-1]
    assert theory.equilibrium_charge(cell, voltage) == pytest.approx(0.3, rel=1e-4)


def test_cycling_turns_at_both_voltages():
    series = run(WIDE, [edl.Cycling(current=140, high=0.8, low=-0.2, cycles=2)])
    ends = segment_ends(series)
    np.testing.assert_allclose(ends["voltage_V"], [0.8, -0.2, 0.8, -0.2], atol=1e-6)
    np.testing.assert_allclose(ends["current_A_m2"], [140, -140, 140, -140], rtol=1e-8)
    assert list(ends["cycle"]) == [1, 1, 2, 2]


def test_a_repeat_is_its_steps_written_out():
    steps = [edl.Hold(0.3, 2e-6), edl.Rest(1e-6), edl.Current(-1e4, until=0.05)]
    repeated, written = run(CELL, [edl.Repeat(steps, 2)]), run(CELL, steps * 2)
    for name in ("time_s", "step", *STATE):
        np.testing.assert_array_equal(repeated[name], written[name])


@pytest.mark.parametrize(
    ("control", "corners", "values", "steps"),
    [
        ("voltage", [0, 2, 4], [0, 0.4, 0], [edl.CV(high=0.4, scan_rate=2e5)]),
        ("voltage", [0, 2, 2, 4], [0.5, 0.5, -1, -1], [edl.Hold(0.5, 2e-6), edl.Hold(-1, 2e-6)]),
        ("current", [0, 2, 2, 4], [1e5, 1e5, 0, 0], [edl.Current(1e5, 2e-6), edl.Rest(2e-6)]),
    ],
    ids=["triangle", "voltage jumps", "current jumps"],
)
def test_a_waveform_is_the_steps_that_it_draws(control, corners, values, steps):
    wave = edl.Waveform(control=control, times=1e-6 * np.array(corners), values=values)
    times = 1e-6 * np.array([0.5, 1.9, 2.1, 4])
    assert_same_course(run(CELL, [wave], times=times), run(CELL, steps, times=times), times)


def test_a_current_ramp_passes_its_integral():
    series = run(CELL, [edl.Waveform(control="current", times=[0, 2e-5], values=[4e4, -4e4])])
    time = series["time_s"].values
    assert peak_error(series["charge_C_m2"], 4e4 * time * (1 - time / 2e-5)) < 1e-5


def test_the_analyses_leave_the_running_state_alone():
    first, last = edl.Hold(0.5, 1e-6), edl.Rest(1e-5)
    analyses = [edl.Impedance([1e3], voltage=-0.4), edl.Capacitance(high=0.3, points=3)]
    found = run(CELL, [first, *analyses, last], times=[2e-6])
    assert_same_course(found, run(CELL, [first, last], times=[2e-6]), [1e-6, 2e-6, 1.1e-5])


def test_new_values_compile_nothing(monkeypatch):
    protocol = [edl.Hold(0.1, 1e-6), edl.Rest(1e-6)]
    for electrolyte in (CELL.electrolyte, unequal_salt()):
        run(edl.Cell(electrolyte, CELL.geometry), protocol)
    monkeypatch.setattr(forms, "compile_form", lambda form: pytest.fail("A form was compiled"))
    cooled = edl.Thermal("field_work", 320, edl.Wall("fixed"), edl.Wall(heat_capacity=1))
    for electrolyte in (
        edl.Electrolyte.preset("paper", concentration="0.2 M", ion_diameter="0.5 nm"),
        edl.Electrolyte.preset("nacl_water"),
    ):
        cell = edl.Cell(electrolyte, edl.Planar("1 um", stern_thickness=0), cooled)
        run(cell, [edl.CV(high=0.2, scan_rate=1e5), edl.Current(1e3, 1e-6)])
