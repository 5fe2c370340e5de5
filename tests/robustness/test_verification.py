"""The verdict of --verify, on true runs and on runs with a planted error."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import edl_fem as edl
from edl_fem.results.derived import completed
from edl_fem.studies.verify import add_verification, refined_case

CELL = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("200 nm"))
STEPS = [
    edl.Cycling("1e3 A/m2", "0.5 V"),
    edl.Impedance([1e4], "0.2 V"),
    edl.Capacitance("0.5 V", points=3),
    edl.Ragone("0.5 V", "0.25 V", ["1e3 W/m2"]),
]
CASE = edl.Case.of(CELL, STEPS, edl.Solver(1e-3), edl.Output(profiles=2))


@pytest.fixture(scope="module")
def runs():
    record = edl.run(CASE)._record
    return completed(record), edl.run(refined_case(record))._record


def verified(record, refined):
    record = replace(record, solver=dict(record.solver), notices=[])
    add_verification(record, refined)
    return record.solver["verification"], record.notices


def test_a_good_run_passes_with_every_table_covered_and_the_worst_first(runs):
    found, notices = verified(*runs)
    assert found["passed"] and found["verdict"].startswith("Verified: ") and not notices
    tables = "timeseries cycles discharges impedance capacitance ragone profiles"
    assert set(found["errors"]) == set(tables.split())
    table, errors = next(iter(found["errors"].items()))
    assert (table, *next(iter(errors.items()))) == tuple(found["worst"].values())[:3]
    assert 0 < found["worst"]["error"] < found["worst"]["limit"]


@pytest.mark.parametrize(
    ("table", "column", "output"),
    [
        ("timeseries", "heat_irreversible_J_m2", "heat_irreversible"),
        ("timeseries", "dT_counter_K", "dT_counter"),
        ("cycles", "series_resistance_ohm_m2", "series_resistance"),
        ("discharges", "energy_J_m2", "energy"),
        ("impedance", "Z_imag_ohm_m2", "Z"),
        ("capacitance", "capacitance_F_m2", "capacitance"),
        ("profiles", "anion_mol_m3", "anion"),
        ("ragone", "energy_J_m2", "energy"),
    ],
)
def test_one_wrong_value_decides_the_verdict(runs, table, column, output):
    record = deepcopy(runs[0])
    values = getattr(record, table)[column]
    values.flat[np.argmax(abs(values))] *= 1.05
    found, (notice,) = verified(record, runs[1])
    assert not found["passed"] and found["verdict"].startswith(f"NOT VERIFIED: {output} in {table}")
    assert found["worst"]["error"] == pytest.approx(0.05, rel=0.1)
    assert f"{output} in {table}" in notice and "Tighten" in notice


def test_a_value_below_the_runs_accuracy_does_not_decide(runs):
    record = deepcopy(runs[0])
    record.cycles["dT_net_K"][:] = np.nan
    found, _ = verified(record, runs[1])
    assert found["passed"] and "dT_net" not in found["errors"]["cycles"]


def test_a_cycle_that_only_one_run_finished_is_a_miss(runs):
    record = replace(runs[0], cycles={name: v[:0] for name, v in runs[0].cycles.items()})
    assert "different rows in cycles" in verified(record, runs[1])[0]["verdict"]


def test_steps_that_are_too_long_are_caught_and_the_verdict_is_saved(tmp_path):
    solver = edl.Solver(1e-3, time_scheme="backward_euler", time_step="0.1 us")
    edl.run(edl.Case.of(CELL, edl.CV("0.1 V", "1e5 V/s"), solver), tmp_path, verify=True)
    result = edl.load(tmp_path)
    assert result.summary["solver"]["verification"]["passed"] is False
    assert "Shorten solver.time_step" in result.notices[-1]


def test_a_device_is_verified_on_a_finer_mesh():
    cell = edl.Case.load(Path(edl.__file__).parent / "case/templates/25F.toml").cell
    steps = [edl.Equilibrate("2.7 V"), edl.Current("-3 A", until="1 V")]
    result = edl.run(edl.Case.of(cell, steps, edl.Solver(3e-3)), verify=True)
    found = result.summary["solver"]["verification"]
    assert found["verdict"].startswith("Verified: ")
    assert 0 < found["errors"]["timeseries"]["heat_working"] < 3e-2
    assert 0 < found["errors"]["pore_profiles"]["potential"] < 3e-3
    assert 0 < found["errors"]["discharges"]["iec_capacitance"] < 3e-3
