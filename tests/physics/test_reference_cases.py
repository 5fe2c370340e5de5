"""Default settings against the answers of a separate finite-volume solver."""

from pathlib import Path

import numpy as np
import pytest
from conservation import at, peak_error, run

import edl_fem as edl

FOLDER = Path(__file__).parents[1] / "data" / "reference"
NAMES = [
    "paper_cv",
    "paper_cv_field_work",
    "paper_cv_2V_fast",
    "paper_step",
    "lab_cv",
    "galvanostatic",
    "salt_2_1",
]
TIGHT = ("charge_C_m2", "voltage_V")


@pytest.mark.parametrize("name", NAMES)
def test_default_settings_meet_the_reference(name):
    case = edl.Case.load(FOLDER / f"{name}.toml")
    expected = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", names=True)
    rows = at(run(case.cell, case.protocol, times=expected["time_s"]), expected["time_s"])
    for column in expected.dtype.names:
        bar = 1e-5 if column in TIGHT else 1e-4 if column.startswith("dT") else 1e-3
        assert peak_error(rows[column], expected[column]) < bar, column


def test_a_cell_that_runs_out_of_ions():
    cell = edl.Cell(edl.Electrolyte.preset("paper", concentration="10 mM"), edl.Planar("200 nm"))
    top = at(run(cell, [edl.CV(high="1 V", scan_rate="1e3 V/s")]), 1e-3)
    assert float(top["charge_C_m2"]) == pytest.approx(0.193377, rel=1e-4)
    assert float(top["dT_working_K"]) == pytest.approx(0.10349, rel=1e-3)


def test_backward_euler_converges_at_first_order():
    case = edl.Case.load(FOLDER / "paper_cv.toml")
    ramp = [edl.Waveform(control="voltage", times=[0, 1e-5], values=[0, 0.2])]
    exact = run(case.cell, ramp).isel(time_s=-1)
    errors = []
    for steps in (80, 160, 320):
        solver = edl.Solver(time_scheme="backward_euler", time_step=1e-5 / steps)
        result = edl.simulate(case.cell, ramp, solver, edl.Output(profiles=0))
        assert result.summary["solver"]["steps"] == steps
        miss = result.timeseries.isel(time_s=-1) - exact
        errors.append([float(miss["dT_mean_K"]), float(miss["heat_irreversible_J_m2"])])
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 2, rtol=0.1)
