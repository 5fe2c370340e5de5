"""Porous cells against a reference, the transmission line, each other and the conservation laws."""

from pathlib import Path

import numpy as np
import pytest
from conservation import assert_conserved, at
from pore_cases import PAPER, TINY

import edl_fem as edl
from edl_fem import theory

MESHES = Path(__file__).parents[2] / "meshes"
COARSE = edl.Solver(mesh_refinement=0.6)
NO_FIELDS = edl.Output(profiles=0)


def impedance(cell, frequencies, solver=None):
    table = edl.simulate(cell, [edl.Impedance(list(frequencies))], solver).impedance
    return (table["Z_real_ohm_m2"] + 1j * table["Z_imag_ohm_m2"]).values


def long_slit(depth):
    return edl.Cell(PAPER, edl.SlitPores(2e-9, depth, 4e-9, 20e-9), edl.Thermal("isothermal"))


def long_cylinder(depth):
    pores = edl.CylindricalPores(3e-9, depth, 4e-9, 20e-9)
    return edl.Cell(PAPER, pores, edl.Thermal("isothermal"))


def test_slit_pores_meet_the_reference_on_default_settings():
    cell = edl.Cell(PAPER, edl.SlitPores("10 nm", "50 nm", "20 nm", "100 nm"))
    result = edl.simulate(cell, [edl.CV(high="1 V", scan_rate="1e5 V/s")])
    assert_conserved(result)
    rows = at(result.timeseries, [1e-5, 2e-5])
    np.testing.assert_allclose(rows["charge_C_m2"], [0.36715, 0.01733], 0, 1e-3 * 0.36715)
    np.testing.assert_allclose(rows["dT_working_K"], [0.533, 0.333], rtol=4e-3)


@pytest.mark.parametrize("pore", [long_slit, long_cylinder])
def test_impedance_nears_the_transmission_line_as_the_pore_lengthens(pore):
    errors = []
    for depth in (100e-9, 400e-9, 1600e-9):
        cell = pore(depth)
        frequencies = np.array([0.1, 20, 30]) / (2 * np.pi * theory.pore_time(cell))
        found = impedance(cell, frequencies, COARSE)
        errors.append(abs(found / theory.pore_impedance(cell, frequencies) - 1).max())
    assert errors[2] < errors[1] / 3 < errors[0] / 9
    assert errors[2] < 0.007
    # The Nyquist plot's branch at 45°.
    assert np.degrees(np.angle(found[1] - found[2])) == pytest.approx(-45, abs=1)


def test_charging_time_nears_the_transmission_line_as_the_pore_lengthens():
    errors = []
    for depth in (25e-9, 200e-9):
        cell = long_slit(depth)
        expected = theory.pore_time(cell)
        times = [1.5 * expected, 3 * expected]
        output = edl.Output(times=times, profiles=0)
        result = edl.simulate(cell, [edl.Hold("1 mV", times[1])], COARSE, output)
        early, late = at(result.timeseries, times)["current_A_m2"].values
        errors.append(abs(1.5 / np.log(early / late) - 1))
    assert errors[1] < errors[0] / 4
    assert errors[1] < 0.015


def test_the_axisymmetric_pore_agrees_with_a_wedge_of_it_in_3d():
    pores = edl.CylindricalPores("4 nm", "10 nm", "6 nm", "10 nm")
    wedge = edl.MeshFile(MESHES / "cylindrical_pore.msh", "nm", "working", "counter")
    found, expected = (impedance(edl.Cell(PAPER, shape), [1e5, 2e7]) for shape in (wedge, pores))
    np.testing.assert_allclose(found.real, expected.real, rtol=5e-3)
    np.testing.assert_allclose(found.imag, expected.imag, rtol=5e-3)


@pytest.mark.parametrize("geometry", [TINY.geometry, edl.CylindricalPores(3e-9, 3e-9, 4e-9, 4e-9)])
def test_ions_and_energy_are_conserved_under_voltage_and_current_control(geometry):
    protocol = [edl.CV(0.05, 1e7), edl.Current(5e5, until=0.1), edl.Rest(2e-9)]
    result = edl.simulate(edl.Cell(PAPER, geometry), protocol, COARSE, NO_FIELDS)
    assert_conserved(result)
    series = result.timeseries
    swept, driven, rested = (series.where(series["step"] == k, drop=True) for k in range(3))
    start, end = swept.isel(time_s=-1), driven.isel(time_s=-1)
    passed = 5e5 * (end["time_s"] - start["time_s"])
    np.testing.assert_allclose(end["charge_C_m2"] - start["charge_C_m2"], passed, rtol=1e-6)
    np.testing.assert_allclose(end["voltage_V"], 0.1, rtol=1e-4)
    np.testing.assert_allclose(rested["charge_C_m2"], end["charge_C_m2"].item(), rtol=1e-6)
