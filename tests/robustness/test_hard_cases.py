"""Cases that defeat a plain Newton solver, on default settings."""

import json
from pathlib import Path

import numpy as np
import pytest
from conservation import assert_conserved

import edl_fem as edl
from edl_fem import theory
from edl_fem.constants import VACUUM_PERMITTIVITY
from edl_fem.studies.differences import differences
from edl_fem.studies.verify import refined_case

HARD = json.loads((Path(__file__).parents[1] / "data/hard_cases.json").read_text())
# These were inaccurate; the others crawled, or broke the energy balance.
COMPARED = {
    "a front that the cut-off stops early": "voltage",
    "a pulse shorter than the Debye time": "dT_working",
    "a short pulse with no Stern layer": "current",
    "a current that bends between rows": "current",
    "two packed layers of unlike ions": "dT_working",
    "a packed layer between two others": "current",
    "small ions that squeeze out a large solvent": "current",
    "a diffuse layer that takes all the voltage": "dT_working",
    "a fast trace that is swept far into the bulk": "dT_working",
    "a strong field across a few Debye lengths": "current",
    "a cell that just runs out of ions": "charge",
    "a starved cell that recovers from next to nothing": "current",
    "a starved cell whose discharge ends within the ohmic drop": "voltage",
    "a vanishing ion that carries heat": "dT_working",
    "a steep temperature gradient on a scarce ion": "dT_working",
    "round-off across millions of Debye lengths": "voltage",
    "false heat in a pulse across a wide gap": "dT_working",
    "a current whose error estimate passes through zero": "current",
    "a mean warming far below the wall's": "dT_mean",
    "the first instants of a step across a few Debye lengths": "current",
    "a jump whose dielectric heat flows into a wall": "dT_mean",
    "a cold wall at the start of a sweep": "entropy_produced",
}


def solved(case):
    result = edl.run(case.replace({"output.profiles": 0}))
    assert_conserved(result)
    counts = result.summary["solver"]
    assert counts["newton_iterations"] < 2500
    assert counts.get("newton_failures", 0) <= 0.02 * counts["steps"]
    return result


def solve(cell, protocol, solver=None):
    return solved(edl.Case.of(cell, protocol, solver)).timeseries


@pytest.mark.parametrize("name", HARD)
def test_a_case_from_the_survey(name):
    record = solved(edl.Case.from_dict(HARD[name]))._record
    if output := COMPARED.get(name):
        errors = differences(record, solved(refined_case(record, 5))._record)["timeseries"]
        assert errors[output] < {"current": 5e-4, "entropy_produced": 1e-3}.get(output, 4e-4)


def test_a_slow_scan_with_a_trace_does_not_crawl_at_a_tight_tolerance():
    case = edl.Case.from_dict(HARD["a packed layer between two others"])
    series = solve(case.cell, case.protocol, edl.Solver(tolerance=1e-5, mesh_refinement=1.3))
    at_rest = edl.simulate(case.cell, edl.Capacitance(high=case.protocol[0].high, points=2))
    assert series["charge_C_m2"].values.max() == pytest.approx(
        at_rest.capacitance["charge_C_m2"].values[-1], rel=1e-4
    )


def test_a_warm_wall_at_the_start_of_a_slow_charge():
    thermal = edl.Thermal(model="field_work", working=edl.Wall("fixed", temperature="313.15 K"))
    cell = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("10 um"), thermal)
    series = solve(cell, edl.Current("1e-3 A/m^2", until="1 V"))
    absorbed = 15 * cell.electrolyte.heat_capacity * cell.geometry.gap
    assert series["heat_lost_J_m2"].values[-1] == pytest.approx(-absorbed, rel=1e-3)


def test_the_work_of_a_jump_that_changes_the_permittivity():
    """An insulated dielectric keeps its entropy, and 1/ε is linear in T."""
    electrolyte = edl.Electrolyte.preset("nacl_water", concentration="0.1 mM")
    cell = edl.Cell(electrolyte, edl.Planar("10 nm", stern_thickness=0))
    series = solve(cell, edl.Hold("5 V", "1e-15 s"))
    start = cell.thermal.temperature
    slope = electrolyte.permittivity_temperature_coefficient
    capacitance = VACUUM_PERMITTIVITY * electrolyte.relative_permittivity / cell.geometry.gap
    charge = np.linspace(0, series["charge_C_m2"].values[-1], 1000)
    entropy = slope * charge**2 / (2 * capacitance)
    warming = start * np.expm1(-entropy / (electrolyte.heat_capacity * cell.geometry.gap))
    voltage = charge * (1 - slope * warming) / capacitance
    assert warming[-1] > 5
    assert voltage[-1] == pytest.approx(5, rel=1e-4)
    assert series["work_J_m2"].values[-1] == pytest.approx(np.trapezoid(voltage, charge), rel=1e-4)


@pytest.mark.parametrize("voltage", [1, 1.5, 5])
def test_a_cold_step_across_a_wide_gap(voltage):
    cell = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("100 um"))
    series = solve(cell, edl.Hold(voltage, "100 s"))
    expected = theory.equilibrium_charge(cell, voltage)
    assert series["charge_C_m2"].values[-1] == pytest.approx(expected, rel=1e-4)


def test_a_dilute_cell_without_a_stern_layer():
    electrolyte = edl.Electrolyte.preset("paper", concentration="1 mM")
    cell = edl.Cell(electrolyte, edl.Planar("100 nm", stern_thickness=0))
    series = solve(cell, edl.Hold("0.2 V", "10 ms"))
    at_rest = edl.simulate(cell, edl.Capacitance(high="0.2 V", points=2), edl.Solver(1e-6))
    assert series["charge_C_m2"].values[-1] == pytest.approx(
        at_rest.capacitance["charge_C_m2"].values[-1], 1e-3
    )


@pytest.mark.parametrize("stern", [None, 0])
def test_a_short_circuit_with_a_permittivity_that_falls_with_temperature(stern):
    cell = edl.Cell(edl.Electrolyte.preset("nacl_water"), edl.Planar("1 um", stern_thickness=stern))
    steps = [edl.CV(high=2.7, low=2.6, start=2.7, scan_rate=1e5), edl.Hold(0, "100 us")]
    series = solve(cell, steps)
    # Back at no charge, all the work has become heat.
    heat = cell.electrolyte.heat_capacity * cell.geometry.gap * series["dT_mean_K"].values[-1]
    assert heat == pytest.approx(series["work_J_m2"].values[-1], rel=1e-3)


def test_the_impedance_of_a_wide_dilute_cell_at_high_bias():
    cell = edl.Cell(edl.Electrolyte.preset("paper", concentration="0.1 mM"), edl.Planar("1 mm"))
    steps = [edl.Impedance([1e-7, 1e-3, 1e4], voltage=2.7), edl.Capacitance(high=2.7, points=2)]
    result = edl.simulate(cell, steps)
    reactance = result.impedance["Z_imag_ohm_m2"].values[0]
    slope = result.capacitance["capacitance_F_m2"].values[-1]
    assert -1 / (2 * np.pi * 1e-7 * reactance) == pytest.approx(slope, rel=1e-4)
    assert (result.impedance["Z_real_ohm_m2"][1:] > 0).all()


def test_a_limit_on_a_scarce_ion_that_moves_the_temperature_is_reported():
    """Weakening the limits by a factor of 2.5 moves this case's peak by 1.8%."""
    result = edl.run(edl.Case.from_dict(HARD["a fast trace that is swept far into the bulk"]))
    assert result.balances["safeguard_warming"] > 0.018
    assert any("temperatures are uncertain" in notice for notice in result.notices)
    paper = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("2 um"))
    assert edl.simulate(paper, edl.CV(1, 2e4)).balances["safeguard_warming"] < 1e-4
