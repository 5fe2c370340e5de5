"""Experiments in case files, the saved folder, the commands and what is refused."""

import json
import os
import pickle
import shutil
import signal

import circuit
import numpy as np
import pytest
from circuit import CURRENT, HERTZ, TIMES, TRUE, C, R, cell, cycle, spectrum

import edl_fem as edl
from edl_fem.case.writing import case_text
from edl_fem.cli import main
from edl_fem.studies.fit import runs

CASE = """
[electrolyte]
preset = "paper"
[geometry]
kind = "planar"
gap = "2 um"
area = "0.1 m2"
[stern]
capacitance = "26 uF/cm2"
[thermal.package]
heat_capacity = "2 mJ/K"
[[experiment]]
file = "cycle.csv"
control = "current"
window = { time = ["0.1 s", "35 s"] }
[[experiment]]
file = "spectrum.csv"
name = "<b>$x^$"
[fit]
free = ["stern.capacitance", "circuit.series_resistance"]
[fit.bounds]
circuit.series_resistance = [0, "1 kohm"]
"""


@pytest.fixture(autouse=True)
def bench(monkeypatch, tmp_path):
    monkeypatch.setattr(runs, "answer", circuit.answer)
    (tmp_path / "lab").mkdir()
    monkeypatch.chdir(tmp_path / "lab")
    volts, z = circuit.series(cell(), TIMES, CURRENT)["voltage_V"], circuit.impedance(cell(), HERTZ)
    for name, header, columns in (
        ("cycle.csv", "time/s,Ewe/V,I/mA", (TIMES + 500, volts, 1000 * CURRENT)),
        ("spectrum.csv", "freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm", (HERTZ, z.real, -z.imag)),
    ):
        np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")
    (tmp_path / "lab/case.toml").write_text(CASE)


def test_the_fit_command_saves_a_case_that_matches_the_data_wherever_it_is_moved(tmp_path, capsys):
    assert main(["fit", "case.toml", "-j", "1", "-q"]) == 0
    assert "Fitted 2 keys to 2 experiments" in capsys.readouterr().out
    assert main(["fit", "case.toml", "-j", "1", "-q"]) == 2
    assert "--force" in capsys.readouterr().err
    folder = shutil.move(tmp_path / "lab", tmp_path / "moved") / "results/case_fit"
    summary = json.loads((folder / "fit.json").read_text())
    assert summary["keys"][R]["value"] == pytest.approx(TRUE[R], rel=1e-4)
    assert "<b>$x" not in (folder / "report.html").read_text()
    case = edl.Case.load(folder / "fitted.toml")
    assert case.stern.capacitance == summary["keys"][C]["value"]
    assert case.protocol[-1].control == "current"
    again = edl.compare(case, jobs=1)
    assert again.rms == pytest.approx([one["rms"] for one in summary["experiments"]])
    assert max(again.rms) < 1e-4


def test_compare_gives_the_miss_in_volts_and_relative_to_the_impedance():
    found = pickle.loads(
        pickle.dumps(edl.compare(cell(resistance=53), [cycle(), spectrum()], jobs=1))
    )
    relative = 3 / np.abs(circuit.impedance(cell(), HERTZ))
    expected = [np.sqrt(np.mean(misses**2)) for misses in (3 * CURRENT[1:], relative)]
    assert found.rms == pytest.approx(expected)
    table = found.tables[0]
    assert (table["model_voltage_V"] - table["voltage_V"]).values == pytest.approx(3 * CURRENT[1:])


def test_ctrl_c_keeps_the_best_point_and_the_saved_case_goes_on_from_it(monkeypatch, tmp_path):
    asked = []

    def interrupted(question):
        asked.append(question)
        if len(asked) == 10:
            os.kill(os.getpid(), signal.SIGINT)
        return circuit.answer(question)

    monkeypatch.setattr(runs, "answer", interrupted)
    start, experiments = cell(0.3, 30.0), [cycle(), spectrum()]
    with pytest.raises(edl.Interrupted) as caught:
        edl.fit(start, experiments, [C, R], scale_start=False, out=tmp_path / "out", jobs=1)
    best = caught.value.result
    assert best.status == "interrupted" and "NOT CONVERGED" in str(best)
    assert best.rms[0] < 0.9 * edl.compare(start, experiments, jobs=1).rms[0]
    assert edl.Case.load(tmp_path / "out/fitted.toml").cell == best.cell
    finished = edl.fit(tmp_path / "out/fitted.toml", jobs=1)
    assert finished.values == pytest.approx({C: TRUE[C], R: TRUE[R]}, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fit.free": [], "fit.bounds": {}}, "names no key"),
        ({"fit.free": ["stern.capacitence", R]}, "Did you mean 'capacitance'"),
        ({"fit.free": [C]}, "is not free"),
        ({"fit.free": [R, R]}, "given twice"),
        ({"fit.free": [R, "thermal.model"]}, "not one continuous number"),
        ({"fit.free": [R, "solver.tolerance"]}, "cannot be fitted"),
        ({"fit.free": [R, "stern.creep"]}, "only devices have creep"),
        ({"fit.bounds": {R: ["2 ohm", "1 ohm"]}}, "no room"),
        ({"fit.bounds": {R: ["2 V", None]}}, "low bound of circuit.series_resistance"),
        ({"fit.bounds": {C: ["3", "30"]}}, "ambiguous"),
        ({"fit.bounds": {R: [1, 2, 3]}}, "not a range"),
        ({"experiment[0].control": None}, "control: is missing"),
        ({"experiment[0].file": "absent.csv"}, r"experiment\[0\].*absent.csv"),
        ({"experiment[0].window": {"time": [50, 60]}}, "lasts 40 s"),
        ({"experiment[0].window": {"frequency": [1, 2]}}, "is a time series"),
        ({"experiment[0].noise": "1 mV"}, "noise in A"),
        ({"experiment[1].window": {"frequency": [1e3, 1e4]}}, "leaves no row"),
        ({"experiment[0].weight": 0, "experiment[1].weight": 0}, "only 0 measured numbers"),
        ({"geometry.area": None, "thermal.package": None}, "Give geometry.area"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(edl.InputError, match=message):
        edl.fit(edl.Case.load("case.toml").replace(changes), jobs=1)


def test_a_switch_of_current_between_distant_rows_is_pointed_out():
    data = edl.Measurement.from_arrays(
        time_s=[0, 10, 12, 22], current_A=[1e-3, 1e-3, -1e-3, -1e-3], voltage_V=[0, 1, 1, 0]
    )
    found = edl.compare(cell(), edl.Experiment(data, "current", []), jobs=1)
    assert "2 s apart, which leaves 20.0% of the charge" in str(found)


def test_a_reversed_current_is_pointed_out():
    reversed_current = edl.Experiment("cycle.csv", "current", negate="current")
    assert 'negate = "current"' in str(edl.compare(cell(), reversed_current, jobs=1))


@pytest.mark.parametrize("name", ["25F", "coin-cell", "paper"])
def test_a_written_case_reads_back_the_same(name, tmp_path):
    assert main(["init", "given.toml", "--template", name]) == 0
    case = edl.Case.load("given.toml").replace(
        {"electrolyte.ions[0].activation_energy": "2 kT", "solver.petsc_options": {"a": 1}}
    )
    (tmp_path / "written.toml").write_text(case_text(case, tmp_path))
    assert edl.Case.load(tmp_path / "written.toml") == case
