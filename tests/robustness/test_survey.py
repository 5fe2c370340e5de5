"""The survey's own checks: they pass a true run, and see a planted error."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

import edl_fem as edl
from edl_fem import theory

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))

from cell_at_rest import at_rest
from random_cases import FAMILIES, random_case
from survey_checks import closed_cycle, slow_charging

SALT = edl.Electrolyte.preset("nacl_water")


def test_a_wide_cell_at_rest_meets_the_closed_forms():
    cell = edl.Cell(SALT, edl.Planar("1 mm"))
    rest = at_rest(cell, theory.equilibrium_charge(cell, 2.0))
    warming = -rest.entropy * cell.thermal.temperature / (SALT.heat_capacity * 1e-3)
    assert rest.voltage == pytest.approx(2.0, rel=5e-5)
    assert warming == pytest.approx(theory.slow_charging_warming(cell, 2.0), rel=5e-5)


def test_the_checks_see_heat_that_is_one_percent_off():
    """The charge takes a third of the salt, and warms the cell by several kelvin."""
    cell = edl.Cell(SALT, edl.Planar("20 nm"))
    record = edl.simulate(cell, edl.CV("1.5 V", "1 V/s"), output=edl.Output(profiles=0))._record
    assert max(*slow_charging(record).values(), *closed_cycle(record).values()) < 1e-4
    series = record.timeseries
    heat = series["heat_released_J_m2"]
    false = heat + 0.01 * heat.max() * series["time_s"] / series["time_s"][-1]
    planted = replace(record, timeseries=series | {"heat_released_J_m2": false})
    assert slow_charging(planted)["heat"] == pytest.approx(0.005, rel=0.05)
    assert list(closed_cycle(planted).values()) == pytest.approx([0.01, 0.01], rel=0.05)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_drawn_cases_are_valid_and_cover_the_kinds_of_step(family):
    cases = [random_case(0, family, index) for index in range(60)]
    steps = {step.step for case in cases for step in case.protocol}
    assert steps >= {"cv", "hold", "current", "cycling", "rest", "power"}
    assert {case.thermal.working.cooling for case in cases} == {"insulated", "fixed", "convective"}


def test_a_species_that_has_vanished_from_the_middle_has_no_spike_there():
    left = edl.run(random_case(22, "planar", 128)).timeseries["ion0_midplane_mol_m3"].values
    assert left.min() < 1e-30 and left.max() < 1.001 * left[0]
