"""Pores ten thousand times as deep as they are wide make no heat but their own."""

import pytest
from conservation import assert_conserved
from pore_cases import PAPER

import edl_fem as edl
from edl_fem import theory


def cycled(depth, scan_rate):
    slits = edl.SlitPores("2 nm", depth, "4 nm", depth / 2, stern_relative_permittivity=3)
    cell = edl.Cell(PAPER, slits, edl.Thermal("field_work"))
    result = edl.simulate(cell, edl.CV("2.5 V", scan_rate), output=edl.Output(profiles=0))
    assert_conserved(result)
    assert result.balances["safeguard_heat"] < 1e-4
    return cell, result


def test_a_cycle_ends_as_warm_as_a_transmission_line():
    cell, result = cycled(10e-6, 0.02)
    series, sweep_time = result.timeseries, 2.5 / 0.02
    current = series["charge_C_m2"].values.max() / sweep_time
    heat = current**2 * theory.pore_impedance(cell, [1e-3])[0].real * 2 * sweep_time
    capacity = PAPER.heat_capacity * result.summary["geometry"]["volume_per_wetted_area_m"]
    assert heat / capacity == pytest.approx(1.3e-3, rel=0.05)
    # The line keeps the bulk's conductivity, and the pore's changes with its charge.
    assert series["heat_irreversible_J_m2"].values[-1] == pytest.approx(heat, rel=0.05)
    assert series["dT_mean_K"].values[-1] == pytest.approx(heat / capacity, rel=0.06)


def test_a_very_slow_scan_warms_by_the_reversible_heat_alone():
    series = cycled(50e-6, 20e-6)[1].timeseries
    # Of infinitely deep slits, from a separate solver.
    assert series["charge_C_m2"].values.max() == pytest.approx(0.093936, rel=1e-4)
    assert series["dT_working_K"].values.max() == pytest.approx(0.2746, rel=1e-3)
    assert abs(series["dT_mean_K"].values[-1]) < 1e-3 * 0.2746
