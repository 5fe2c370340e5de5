"""The mesh that follows the fronts in a starved sandwich."""

import os
import signal
from unittest.mock import patch

import numpy as np
import pytest
from conservation import assert_conserved, peak_error
from devices import with_salt

import edl_fem as edl
from edl_fem.jobs.progress import Progress
from edl_fem.models.device import problem, setup
from edl_fem.solver.stepper import Stepper

# The electrodes' voids empty long before the separator's.
SWEPT = with_salt(0.02).replace(
    {
        "geometry.electrode.thickness": "10 um",
        "geometry.separator.thickness": "300 um",
        "protocol": [edl.CV(high="2.7 V", scan_rate="1 V/s")],
        "output.profiles": 3,
    }
)


@pytest.fixture(scope="module")
def swept():
    return edl.run(SWEPT)


def test_a_front_dissipates_the_work_that_is_done_on_it(swept):
    """Only entropy is balanced, so the energy closes only if the front is resolved."""
    potential = swept.profiles["potential_V"].values
    assert np.abs(np.diff(potential)).max() > 0.1
    assert float(swept.profiles["salt_mol_m3"].min()) < 1e-6
    assert_conserved(swept, first_law=1e-4)


def test_fronts_agree_with_a_separate_solver():
    """The case and the charges are those of benchmarks/front_by_finite_volumes.py."""
    like = {"concentration": "20 mM", "diffusivity": 1e-9, "diameter": "0.5 nm"}
    heat = {"heat_capacity": 2e6, "thermal_conductivity": 0.3}
    layer = {"porosity": 0.4, "tortuosity": 2.0, **heat}
    ions = [edl.Ion("cation", 1, **like), edl.Ion("anion", -1, **like)]
    pores = {"surface_area": 1.5e9, "pore_width": "0.3 nm", "conductivity": 1e4}
    device = edl.Device(
        area=1e-4,
        electrode=edl.Electrode(thickness="10 um", **pores, **layer),
        separator=edl.Separator(thickness="200 um", **layer),
    )
    electrolyte = edl.Electrolyte(ions=ions, relative_permittivity=80, **heat)
    thermal, stern = edl.Thermal(model="isothermal"), edl.Stern(capacitance=0.02)
    expected = {2: 46.192, 4: 83.334, 6: 104.802, 8: 117.155, 10: 115.376, 12: 62.067}
    result = edl.simulate(
        edl.Cell(electrolyte, device, thermal, stern=stern),
        edl.CV(high=2.4, scan_rate=0.4),
        output=edl.Output(times=list(expected)),
    )
    assert float(result.profiles["salt_mol_m3"].min()) < 1e-6
    found = result.timeseries["charge_C_m2"].interp(time_s=list(expected))
    assert peak_error(found, np.array(list(expected.values()))) < 5e-4


def test_a_front_moves_without_jolts(swept):
    rate = swept.timeseries["entropy_production_W_m2_K"].values
    assert np.abs(np.diff(rate)).sum() < 5 * rate.max()


def test_the_mesh_keeps_its_pace_where_a_sweep_turns(monkeypatch):
    """The current is smooth there. A mesh that rushed would stall a tight tolerance."""
    paces, advance = {}, Stepper.advance

    def note_pace(stepper, stop):
        order = advance(stepper, stop)
        paces.setdefault(stepper.drive.slope > 0, []).append(stepper._problem.system._mobilities[0])
        return order

    monkeypatch.setattr(Stepper, "advance", note_pace)
    edl.run(SWEPT.replace({"solver.tolerance": 1e-3}))
    assert paces[False][0] == pytest.approx(paces[True][-1], rel=0.01)


def test_the_ions_carry_the_current_through_the_separator(swept):
    series = swept.timeseries
    assert peak_error(series["midplane_ionic_current_A_m2"], series["current_A_m2"]) < 1e-4


def test_the_profiles_hold_the_charge_that_has_passed(swept):
    profiles, electrode = swept.profiles, SWEPT.geometry.electrode
    inside = profiles["surface_charge_C_m2"].sel(x_m=slice(0, 1.000001 * electrode.thickness))
    held = electrode.surface_area * inside.integrate("x_m").values
    passed = swept.timeseries["charge_C_m2"].interp(time_s=profiles["time_s"]).values
    assert peak_error(held, passed) < 3e-3


def test_a_run_with_fronts_passes_verification():
    result = edl.run(SWEPT.replace({"solver.tolerance": 1e-3}), verify=True)
    assert result.summary["solver"]["verification"]["passed"]


def test_a_moving_mesh_agrees_with_a_fine_fixed_one(monkeypatch):
    """The salt falls to a thousandth, in a dip that a fixed mesh can still resolve."""
    case = with_salt(0.05, SWEPT).replace({"protocol": [edl.CV(high="1.6 V", scan_rate="1 V/s")]})
    moving = edl.run(case)
    monkeypatch.setattr(setup, "drained_share", lambda *_: 0.0)
    monkeypatch.setattr(problem, "_STEEP", 0.0)
    times = moving.timeseries["time_s"].values
    fixed = edl.run(case.replace({"solver.mesh_refinement": 4, "output.times": list(times[1:])}))
    assert float(moving.profiles["salt_mol_m3"].min()) < 0.05
    for name in ("charge_C_m2", "dT_mean_K", "heat_working_J_m2", "anion_working_mol_m3"):
        expected = fixed.timeseries[name].interp(time_s=times)
        assert peak_error(moving.timeseries[name], expected) < 1e-4, name
    expected = fixed.profiles["salt_mol_m3"].interp(x_m=moving.profiles["x_m"][1:-1])
    assert peak_error(moving.profiles["salt_mol_m3"][:, 1:-1], expected) < 1e-3


def test_voids_that_empty_unforeseen_get_a_moving_mesh_and_resume(tmp_path, monkeypatch, swept):
    monkeypatch.setattr(setup, "drained_share", lambda *_: 0.0)
    assert edl.check(SWEPT).unknowns < 1000

    def stop(_, done, detail):
        if done > 0.6:
            os.kill(os.getpid(), signal.SIGINT)

    with patch.object(Progress, "update", stop), pytest.raises(edl.Interrupted):
        edl.run(SWEPT, tmp_path)
    resumed = edl.resume(tmp_path)
    assert resumed.summary["solver"]["unknowns"] == swept.summary["solver"]["unknowns"]
    assert np.all(np.diff(resumed.timeseries["time_s"]) > 0)
    for name in ("charge_C_m2", "dT_mean_K"):
        expected = swept.timeseries[name].values
        assert abs(float(resumed.timeseries[name][-1]) - expected[-1]) < 1e-4 * expected.max()
    assert peak_error(resumed.profiles["salt_mol_m3"], swept.profiles["salt_mol_m3"]) < 1e-3


def test_a_cell_with_fronts_can_be_brought_to_rest():
    """The mesh is still drawn in around the fronts when the equilibrium is sought."""
    protocol = [edl.Hold("2.7 V", "1 s"), edl.Equilibrate("0.1 V"), edl.Rest("1 s")]
    found = edl.simulate(SWEPT.cell, protocol, edl.Solver(1e-3)).timeseries.isel(time_s=-1)
    isothermal = SWEPT.replace({"thermal.temperature": 298.15 + float(found["dT_mean_K"])})
    at_rest = edl.simulate(isothermal.cell, [edl.Equilibrate("0.1 V"), edl.Rest("1 s")])
    assert float(found["voltage_V"]) == pytest.approx(0.1, rel=1e-4)
    expected = float(at_rest.timeseries["charge_C_m2"][-1])
    assert float(found["charge_C_m2"]) == pytest.approx(expected, rel=1e-4)
