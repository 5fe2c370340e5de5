"""Default settings against the answers of a separate finite-volume solver."""

from pathlib import Path

import numpy as np
import pytest
from conservation import at, peak_error, run

import edl_fem as edl

FOLDER = Path(__file__).parents[1] / "data" / "reference"
BARS = {"voltage_V": 3e-4, "current_A": 2e-3, "cation_midplane_mol_m3": 1e-3, "dT_mean_K": 1e-3}


@pytest.mark.parametrize("name", ["device_cycle", "device_25F", "device_depleted"])
def test_default_settings_meet_the_reference(name):
    case = edl.Case.load(FOLDER / f"{name}.toml")
    expected = np.genfromtxt(FOLDER / f"{name}.csv", delimiter=",", names=True)
    rows = at(run(case.cell, case.protocol, times=expected["time_s"]), expected["time_s"])
    for column, bar in BARS.items():
        assert peak_error(rows[column], expected[column]) < bar, column
