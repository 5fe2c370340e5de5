"""Per-cycle figures of simulated cells, and the demo as its users run it."""

import subprocess
import sys
from pathlib import Path

from pytest import approx
from scipy import constants

import edl_fem as edl

DEMO = Path(__file__).parents[2] / "demos" / "cv_cycle.py"


def test_the_demo_prints_once_and_saves_the_papers_cycles(tmp_path):
    command = ["mpirun", "-n", "2", sys.executable, DEMO]
    printed = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8", timeout=240)
    assert printed.count("Temperature rise") == 1
    folder = tmp_path / "results" / "cv_cycle"
    assert (folder / "cv_cycle.png").read_bytes().startswith(b"\x89PNG")
    second = edl.load(folder).summary["cycles"][1]
    # From the rows of reference/paper_cv.csv at 100, 150 and 200 µs.
    assert second["integral_capacitance_F_m2"] == approx(0.367516, rel=1e-4)
    assert second["chi_K_s"] == approx(17.470, rel=1e-3)


def test_the_series_resistance_is_that_of_the_bulk():
    cell = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar(gap="40 um"))
    result = edl.simulate(cell, [edl.Cycling(current="50 mA/cm2", high="1 V")])
    conductivity = 2e3 * constants.N_A * constants.e**2 * 1.7e-10 / (constants.k * 298.15)
    (cycle,) = result.summary["cycles"]
    assert cycle["series_resistance_ohm_m2"] == approx(40e-6 / conductivity, rel=3e-2)
