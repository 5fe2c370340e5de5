"""What works for a planar cell works for a device."""

import os
import signal
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from conservation import peak_error
from devices import CAN, CYCLE, with_salt
from launching import run_on_three_ranks

import edl_fem as edl
from edl_fem.jobs.progress import Progress
from edl_fem.models.choice import setup_for

SHORT = CAN.replace({"protocol": [edl.Current("3 A", until="1 V"), edl.Rest("2 s")]})
COLUMNS = ("voltage_V", "charge_C", "dT_mean_K", "heat_working_J_m2", "cation_working_mol_m3")


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    case = SHORT.replace({"output.interval": 0.25})

    def stop(_, done, detail):
        if done > 0.3:
            os.kill(os.getpid(), signal.SIGINT)

    with patch.object(Progress, "update", stop), pytest.raises(edl.Interrupted):
        edl.run(case, tmp_path)
    resumed, unbroken = edl.resume(tmp_path), edl.run(case)
    for name in COLUMNS:
        assert peak_error(resumed.timeseries[name], unbroken.timeseries[name]) < 1e-6, name
    for table in ("profiles", "pore_profiles"):
        found, expected = (getattr(each, table)["anion_mol_m3"] for each in (resumed, unbroken))
        assert peak_error(found, expected) < 1e-6


def test_a_sweep_over_thickness_scales_the_charge():
    case = CYCLE.replace({"protocol": [edl.Capacitance(low=0, high=0.1, points=2)]})
    points = edl.sweep(case, {"geometry.electrode.thickness": ["50 um", "100 um"]}, jobs=1)
    thin, thick = (float(point.capacitance["capacitance_F"][0]) for point in points.results)
    assert thick == pytest.approx(2 * thin, rel=1e-6)


def test_verification_passes():
    assert edl.run(SHORT, verify=True).summary["solver"]["verification"]["passed"]


def test_check_forecasts_what_the_run_finds():
    expected = edl.check(CYCLE.replace({"protocol": [edl.Hold("2.7 V", "1 h")]}))
    found = edl.simulate(
        CYCLE.cell, [edl.Equilibrate("2.7 V"), edl.Rest("1 ms"), edl.Impedance([1e-3])]
    )
    capacitance = float(found.timeseries["charge_C"][-1]) / 2.7
    assert expected.capacitance_F_m2 * CYCLE.geometry.area == pytest.approx(capacitance, rel=0.02)
    assert expected.resistance_ohm_m2 == pytest.approx(
        float(found.impedance["Z_real_ohm_m2"][0]), 1e-3
    )


def test_three_ranks_agree_with_one(tmp_path):
    script = Path(__file__).with_name("device_on_ranks.py")
    run_on_three_ranks(script, tmp_path, MPIR_CVAR_ENABLE_HEAVY_YIELD="1")
    for folder, table in (("sandwich", "profiles"), ("starved", "profiles"), ("box", "maps")):
        found = edl.load(tmp_path / folder)
        expected = edl.run(found.case)
        assert found.summary["solver"]["ranks"] == 3
        for name in COLUMNS:
            assert peak_error(found.timeseries[name], expected.timeseries[name]) < 1e-5, name
        if folder != "starved":
            resistances = (each.impedance["Z_real_ohm"] for each in (found, expected))
            np.testing.assert_allclose(*resistances)
        for name in ("potential_V", "dT_K"):
            assert peak_error(getattr(found, table)[name], getattr(expected, table)[name]) < 1e-5


def test_a_drop_that_passes_the_cut_off_ends_the_step_at_once():
    protocol = [edl.Equilibrate("1 V"), edl.Current("300 A", until="1.2 V")]
    end = edl.simulate(CYCLE.cell, protocol, edl.Solver(1e-5)).timeseries.isel(time_s=-1)
    assert float(end["time_s"]) < 1e-5 and float(end["voltage_V"]) > 1.2


def test_a_tighter_tolerance_never_takes_fewer_nodes_across_a_pore():
    analysed = CYCLE.replace({"protocol": [edl.Capacitance(low=0, high=1.2, points=3)]})
    cases = [analysed.replace({"solver.tolerance": 10.0**-power}) for power in range(2, 7)]
    nodes = [setup_for(case).resolution.pore_nodes for case in cases]
    assert nodes == sorted(nodes) and nodes[-1] <= 10


@pytest.mark.parametrize("molar", [1e-4, 0.05, 1])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
def test_round_off_does_not_decide_the_nodes_across_an_uncharged_pore(molar, tolerance):
    changes = {"protocol": [edl.Impedance([1.0])], "solver.tolerance": tolerance}
    assert edl.check(with_salt(molar).replace(changes)).tolerance == tolerance
