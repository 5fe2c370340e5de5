"""Devices whose salt runs out, or whose pores fill."""

import numpy as np
import pytest
from conservation import assert_conserved, run
from devices import BOX_PLANES, BOX_REGIONS, CYCLE, on_mesh, varied, with_salt, write_box

import edl_fem as edl
from edl_fem.constants import FARADAY
from edl_fem.models.device import setup
from edl_fem.models.device.grading import SHARP_FRONTS

NARROW = {"geometry.electrode.pore_width": "0.1 nm", "geometry.separator.thickness": "1 mm"}
DIELECTRIC = 35.7 * 8.8541878e-12 * (0.6 / 2) / 25e-6  # the empty separator's capacitance, in F/m²


def test_a_starved_cell_levels_off_at_its_salt():
    cell = with_salt(0.2).cell
    supply = FARADAY * 200 * (2 * 100e-6 * (0.35 + 0.3) + 25e-6 * 0.6)
    at_rest = edl.simulate(cell, [edl.Capacitance(low=2.5, high=3, points=2)]).capacitance
    np.testing.assert_allclose(at_rest["charge_C_m2"], supply, rtol=1e-6)
    series = run(cell, [edl.CV(high="2.7 V", scan_rate="1 mV/s")])
    assert float(series["charge_C_m2"].max()) == pytest.approx(supply, rel=1e-5)
    assert abs(float(series["charge_C_m2"][-1])) < 0.01 * supply


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_a_current_stops_at_its_cut_off_when_the_salt_runs_out(tolerance):
    protocol = [edl.Current("0.5 A", until="2.7 V"), edl.Rest("10 s")]
    result = edl.simulate(with_salt(0.2).cell, protocol, edl.Solver(tolerance))
    assert_conserved(result, first_law=30 * tolerance)
    assert float(result.timeseries["voltage_V"].max()) == pytest.approx(2.7, rel=tolerance)
    assert 0.9 < float(result.timeseries["charge_C_m2"].max()) / (FARADAY * 200 * 145e-6) < 1


def test_a_current_with_no_cut_off_passes_the_limit_when_the_salt_runs_out():
    with pytest.raises(edl.SolveError, match="The voltage passed the limit"):
        edl.simulate(CYCLE.cell, [edl.Current("3 A", "100 s")], edl.Solver(1e-2))


def test_a_cell_at_rest_with_no_salt_left_reaches_its_cut_off_at_once():
    protocol = [edl.Equilibrate("2.7 V"), edl.Current("-0.1 A", until="2 V")]
    end = edl.simulate(with_salt(0.1).cell, protocol, edl.Solver(1e-3)).timeseries.isel(time_s=-1)
    assert float(end["voltage_V"]) == pytest.approx(2, rel=1e-3)
    assert float(end["time_s"]) < 1e-3


def test_an_emptied_cell_is_a_dielectric_behind_its_resistor():
    """Each collector takes half of the resistor's heat, as the face of a thick solid would."""
    amps, ohms, area = 0.5, 1.0, 1e-2
    cell = varied({"circuit.series_resistance": ohms}, with_salt(0.02))
    protocol = [edl.Equilibrate("2.7 V"), edl.Current(f"{-amps} A", until="1 V")]
    end = edl.simulate(cell, protocol).timeseries.isel(time_s=-1)
    time = DIELECTRIC * area * (1.7 - amps * ohms) / amps
    warming = amps**2 * ohms / area * np.sqrt(time / (np.pi * 0.5 * 2e6))
    assert float(end["time_s"]) == pytest.approx(time, rel=1e-3)
    assert float(end["dT_working_K"]) == pytest.approx(warming, rel=1e-3)
    assert abs(float(end["midplane_ionic_current_A_m2"])) < 1e-3 * amps / area


def test_a_jump_in_voltage_gives_the_resistor_of_an_emptied_cell_half_of_its_work():
    cell = varied({"circuit.series_resistance": 1.0}, with_salt(0.02))
    series = edl.simulate(cell, [edl.Equilibrate("2.7 V"), edl.Hold("2 V", "1 us")]).timeseries
    heat = float(series["heat_irreversible_J_m2"][-1])
    assert heat == pytest.approx(DIELECTRIC * 0.7**2 / 2, rel=1e-2)


@pytest.mark.parametrize("amps", [0.001, 0.05, 0.3])
def test_full_pores_stop_a_current_at_its_cut_off(amps):
    """Each site of the lattice in the pores then holds an ion."""
    protocol = [edl.Current(f"{amps} A", until="3.5 V"), edl.Current(f"{-amps} A", until=0)]
    series = run(varied(NARROW), protocol)
    full = 1.602176634e-19 / 0.6e-9**3 * 7.5e8 * 0.05e-9 * 100e-6
    assert float(series["voltage_V"].max()) == pytest.approx(3.5, rel=1e-4)
    assert float(series["charge_C_m2"].max()) == pytest.approx(full, rel=1e-6)
    assert float(series["voltage_V"][-1]) == pytest.approx(0, abs=1e-6)


def test_a_voltage_that_soars_passes_verification():
    case = CYCLE.replace(NARROW | {"protocol": [edl.Current("0.01 A", until="2 V")]})
    errors = edl.run(case, verify=True).summary["solver"]["verification"]["errors"]["timeseries"]
    assert errors["voltage"] < 1e-4 and errors["time"] < 1e-6


def test_salt_diffuses_out_of_the_separator_into_two_empty_faces():
    """The faces are sinks, so the salt between them decays as heat does in a slab.

    So little salt fills so few pores that the fronts stay within 0.04 µm of the faces.
    """
    thin = {"geometry.electrode.thickness": "0.5 um", "geometry.separator.thickness": "200 um"}
    cell = varied(thin | {"thermal.model": "isothermal"}, with_salt(2e-4))
    times, rate = np.array([5.0, 10.0, 20.0]), np.pi**2 * 7.5e-10 / 2 / 200e-6**2
    result = edl.simulate(
        cell, edl.Hold("2.7 V", "20 s"), edl.Solver(1e-3), edl.Output(times=list(times))
    )
    modes = np.array([[1], [3], [5]])
    left = 4 / np.pi * (np.sin(modes * np.pi / 2) / modes * np.exp(-rate * modes**2 * times))
    found = result.timeseries["cation_midplane_mol_m3"].sel(time_s=times)
    np.testing.assert_allclose(found, 0.2 * left.sum(axis=0), rtol=3e-3)
    assert SHARP_FRONTS not in result.notices


def test_an_emptied_cell_of_unlike_ions_takes_all_its_salt_and_gives_it_back():
    unlike = {"electrolyte.ions[0].charge": 2, "electrolyte.ions[0].concentration": "0.025 M"}
    cell = with_salt(0.05).replace(unlike).cell
    protocol = [edl.Hold("2.5 V", "3000 s"), edl.Hold(0, "3000 s")]
    result = edl.simulate(cell, protocol, edl.Solver(1e-2))
    charges, supply = result.timeseries["charge_C_m2"], FARADAY * 50 * 145e-6
    assert float(charges.max()) == pytest.approx(supply, rel=1e-3)
    assert abs(float(charges[-1])) < 1e-3 * supply
    assert result.balances["ion_drift"] < 1e-9


@pytest.mark.parametrize(("molar", "warned"), [(0.2, True), (1, False)])
def test_a_mesh_from_a_file_gets_a_notice_if_its_voids_may_empty(tmp_path, molar, warned):
    box = write_box(tmp_path / "box.msh", "triangle", BOX_PLANES, BOX_REGIONS)
    case = with_salt(molar).replace({"protocol": [edl.Current("0.5 A", until="2.7 V")]})
    assert SHARP_FRONTS not in edl.check(case).notices
    assert (SHARP_FRONTS in edl.check(on_mesh(case, box)).notices) == warned


def test_the_round_off_in_an_emptied_cell_does_not_fail_its_verification():
    protocol = [edl.Equilibrate("2.7 V"), edl.Hold("2.7 V", "1 s")]
    result = edl.run(edl.Case.of(with_salt(0.1).cell, protocol, edl.Solver(1e-3)), verify=True)
    assert float(np.abs(result.timeseries["dT_mean_K"]).max()) < 1e-9
    errors = result.summary["solver"]["verification"]["errors"]["timeseries"]
    assert errors["dT_mean"] < 1e-3 and errors["heat_irreversible"] < 1e-3


@pytest.mark.parametrize(("volts", "tolerance"), [(3.5, 1e-4), (4.5, 1e-5), (3.0, 1e-6)])
def test_full_pores_can_be_shorted(volts, tolerance):
    """Both electrodes fill at the same instant, and the voids keep their potential between them."""
    protocol = [edl.Hold(volts, "1e4 s"), edl.Hold(0, "1e4 s")]
    case = CYCLE.replace(NARROW | {"protocol": protocol, "solver.tolerance": tolerance})
    series = edl.run(case.replace({"output.profiles": 0})).timeseries
    held = series["potential_working_V"].values[series["step"].values == 0]
    assert held[-1] == pytest.approx(volts / 2, rel=1e-3)
    assert abs(float(series["charge_C_m2"][-1])) < 1e-4 * float(series["charge_C_m2"].max())


def test_the_spectrum_of_an_emptied_cell_is_that_of_its_dielectric():
    case = with_salt(0.02).replace({"protocol": [edl.Impedance([1.0], voltage="2 V")]})
    reactance = edl.run(case).impedance["Z_imag_ohm_m2"].item()
    assert reactance == pytest.approx(-1 / (2 * np.pi * DIELECTRIC), rel=1e-4)


def test_voids_that_empty_unforeseen_on_a_mesh_from_a_file_get_the_notice(tmp_path, monkeypatch):
    monkeypatch.setattr(setup, "drained_share", lambda *_: 0.0)
    box = write_box(tmp_path / "box.msh", "triangle", BOX_PLANES, BOX_REGIONS)
    changes = {"protocol": [edl.Current("0.5 A", until="2.7 V")], "solver.tolerance": 1e-2}
    case = on_mesh(with_salt(0.2).replace(changes), box)
    assert SHARP_FRONTS not in edl.check(case).notices
    assert SHARP_FRONTS in edl.run(case).notices
