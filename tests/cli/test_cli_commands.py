import errno
import os
import signal
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from stopping import SMALL_CASE, part_way, python, signalled

import edl_fem as edl
from edl_fem.cli import main
from edl_fem.cli.values import settings, swept_values

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(SMALL_CASE)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("name", "bars"),
    [
        ("galvanostatic", {"voltage_V": 1e-4, "dT_working_K": 1e-3, "dT_mean_K": 1e-3}),
        ("lab_cv", {"charge_C_m2": 1e-4}),
        ("paper_cv", {"charge_C_m2": 1e-4}),
        ("paper_cv_2V_fast", {"charge_C_m2": 1e-4}),
        ("paper_cv_field_work", {"charge_C_m2": 1e-4}),
        ("paper_step", {"charge_C_m2": 1e-4}),
    ],
)
def test_reference_cases(name, bars):
    assert main(["run", str(REFERENCE / f"{name}.toml"), "--out", "out"]) == 0
    found, expected = table("out/timeseries.csv"), table(REFERENCE / f"{name}.csv")
    for column, bar in bars.items():
        values = np.interp(expected["time_s"], found["time_s"], found[column])
        assert np.abs(values - expected[column]).max() < bar * np.abs(expected[column]).max()


def test_a_newcomers_first_commands(capsys):
    assert main(["init", "first.toml"]) == 0
    assert main(["init", "first.toml"]) == 2
    assert main(["check", "first.toml"]) == 0
    assert main(["run", "first.toml", "--set", "protocol[0].cycles=1"]) == 0
    printed, logged = capsys.readouterr()
    assert "0.279 nm" in printed and "Cycle 1 capacitance" in printed
    assert 1 <= logged.count("Solving") <= 5 and "100%" in logged and "\x1b" not in logged

    page = Path("results/first/report.html")
    written = page.read_bytes()
    page.unlink()
    assert main(["report", "results/first"]) == 0
    assert page.read_bytes() == written
    assert main(["report", "results/first", "--out", "first.png"]) == 0
    assert Path("first.png").read_bytes().startswith(b"\x89PNG")
    assert main(["report", "results/first", "--out", "first.png"]) == 2
    assert not {"checkpoint", ".lock"} & set(os.listdir("results/first"))


@pytest.mark.parametrize(("template", "mass"), [("coin-cell", "11.3 mg"), ("25f", "1 g")])
def test_a_template_of_a_real_cell_runs(template, mass, capsys):
    assert main(["init", "real.toml", "--template", template]) == 0
    assert main(["check", "real.toml"]) == 0
    printed = capsys.readouterr().out
    assert mass in printed and "both electrodes" in printed and "Notice" not in printed
    result = edl.run("real.toml")
    assert not result.notices
    farads = {"coin-cell": 0.3, "25f": 27}[template]
    assert float(result.discharges["iec_capacitance_F"][-1]) == pytest.approx(farads, rel=0.02)


def test_a_file_under_the_home_folder_is_not_replaced_without_force(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert main(["init", "~/case.toml"]) == 2
    assert main(["report", str(ROOT / "tests/data/results_v1"), "--out=~/case.toml"]) == 2
    assert capsys.readouterr().err.count("exists") == 2
    assert Path("case.toml").read_text() == SMALL_CASE


@pytest.mark.parametrize("path", ["", None, 3])
def test_what_is_not_a_path_is_refused(path):
    result = edl.load(ROOT / "tests/data/results_v1")
    for function in (edl.load, edl.resume, result.save, result.report):
        with pytest.raises(edl.InputError, match="is not a path"):
            function(path)
    assert os.listdir() == ["case.toml"]


def test_help_and_check_load_no_solver():
    script = """
import sys
from edl_fem.cli import main
assert main(["--help"]) == main(["--version"]) == 0
assert not {"numpy", "pydantic", "mpi4py"} & set(sys.modules)
assert main(["check", "case.toml"]) == 0
assert not {"dolfinx", "ffcx", "mpi4py", "matplotlib"} & set(sys.modules)
"""
    done = python("-c", script)
    assert done.returncode == 0, done.stderr
    assert edl.__version__ in done.stdout and "resume" in done.stdout


def test_check_gives_the_closed_forms_and_the_size_of_the_run():
    found = edl.check("case.toml")
    case = edl.Case.load("case.toml")
    permittivity, thermal = 66.1 * 8.8541878e-12, 8.3144626 * case.thermal.temperature
    debye = np.sqrt(permittivity * thermal / (2 * 96485.332**2 * 1000))
    resistance = 200e-9 * debye**2 / (permittivity * 1.7e-10)
    assert found.debye_length_m == pytest.approx(debye, rel=1e-6, abs=0)
    assert found.debye_time_s == pytest.approx(debye**2 / 1.7e-10, rel=1e-6, abs=0)
    assert found.charging_time_s == pytest.approx(
        resistance * permittivity / (2 * (debye + 0.34e-9)), rel=1e-6, abs=0
    )
    assert found.diffusion_time_s == pytest.approx(100e-9**2 / 1.7e-10, rel=1e-9, abs=0)
    assert found.duration_s == pytest.approx(6e-6, rel=1e-9, abs=0)
    summary = edl.run(case).summary
    assert found.unknowns == summary["solver"]["unknowns"]
    assert found.cells == summary["geometry"]["cells"]


@pytest.mark.parametrize("command", ["check", "run"])
def test_impedance_with_the_iterative_solver_is_remarked_on(command, capsys):
    changes = ["solver.linear_solver=iterative", 'protocol=[{step="impedance", frequencies=[1]}]']
    assert main([command, "case.toml", "--set", changes[0], "--set", changes[1]]) == 0
    printed = capsys.readouterr().out
    assert "Notice: solver.linear_solver" in printed and "direct" not in printed


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("scan_rate", "scanrate", ["protocol[0].scanrate", "Did you mean 'scan_rate'"]),
        ('"200 nm"', '"2 V"', ["geometry.gap", "Give a length"]),
        ('"200 nm"', "nan", ["geometry.gap", "Give a length"]),
        ('"200 nm"', '"-2 um"', ["geometry.gap", "greater than zero"]),
        ('"paper"', '"paper"\nconcentration = "3 M"', ["electrolyte", "overfill", "2.641 M"]),
        (
            '"paper"',
            '"paper"\nions = [{name="a", charge=2, concentration="1 M", diffusivity=1e-9},'
            '{name="b", charge=-1, concentration="1 M", diffusivity=1e-9}]',
            ["electrolyte", "neutral"],
        ),
        ('"0.3 V"', '"0.3 V"\ncycles = 10000000', ["cycles", "100,000"]),
        ("[solver]", '[output]\ninterval = "1 fs"\n[solver]', ["output.interval", "limit"]),
        ('"200 nm"', "200 nm", ["not valid TOML", "quotes"]),
        (
            '"planar"',
            '"pillars"\npillar_width = "1 um"\npillar_height = "1 mm"\npitch = "2 um"',
            ["unknowns", "limit"],
        ),
    ],
)
def test_bad_input_is_refused_before_solving(command, old, new, words, capsys):
    refined = "mesh_refinement = 100\n" if "pillars" in new else ""
    Path("case.toml").write_text(SMALL_CASE.replace(old, new) + refined)
    assert main([command, "case.toml"]) == 2
    printed, message = capsys.readouterr()
    assert not printed and message.startswith("Error: ")
    assert all(word in message for word in words), message
    assert not Path("results/case").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("rnu case.toml", "run"),
        ("run", "CASE"),
        ("run case.toml --forse", "--force"),
        ("run missing.toml", "missing.toml"),
        ("run case.toml --set geometry.gap", "key=value"),
        ("run case.toml --set thermal.temperature=25", "ambiguous"),
        ("run case.toml --set output.times=[1ms]", "not valid TOML"),
        ("run case.toml --out case.toml", "is a file"),
        ("run case.toml --out case.toml/below", "Cannot write"),
        ("run case.toml --verify --set solver.tolerance=1e-8", "cannot be verified"),
        ("resume nowhere", "Nothing to resume"),
        ("report nowhere", "No results"),
        ("init other.toml --template coin", "Choose from: 25F, coin-cell, paper"),
        ("check case.toml --set geometry.gap=0.2nm", "smallest ion"),
        ("init .", "is a folder"),
        ("sweep case.toml", "nothing to sweep"),
        ("sweep case.toml protocol.0.high=0,5V,1V", "decimal comma"),
        ("sweep case.toml geometry.gap=1um,1000nm", "twice"),
        ("sweep case.toml geometry.gap=1um,2um --jobs 0", "jobs"),
    ],
)
def test_bad_arguments(arguments, words, capsys):
    assert main(arguments.split()) == 2
    assert words in capsys.readouterr().err
    assert os.listdir() == ["case.toml"]


def test_values_on_the_command_line():
    given = ["a = 1 um", "b=true", 'c=["1 ms", 2]', "d='x'", "e=x=y"]
    assert settings(given) == {"a": "1 um", "b": True, "c": ["1 ms", 2], "d": "x", "e": "x=y"}
    swept = swept_values(["a=1 um, 2um,", "b=1,2,5", "c=[[1, 2], [3]]", "d=0,1e-3", "e=0, 5 V"])
    assert list(swept.values()) == [
        ["1 um", "2um"],
        ["1", "2", "5"],
        [[1, 2], [3]],
        ["0", "1e-3"],
        ["0", "5 V"],
    ]


def test_results_are_replaced_only_by_force_and_only_by_a_valid_case():
    assert main(["run", "case.toml", "-o", "out"]) == 0
    before = contents("out")
    assert main(["run", "case.toml", "-o", "out", "--set", "geometry.gap=1um"]) == 2
    assert main(["run", "case.toml", "-o", "out", "--force", "--set", "geometry.gap=1V"]) == 2
    # This one is found out only when the mesh is built.
    coarse = [str(ROOT / "meshes" / "wires.toml"), "--set", "geometry.refine=false"]
    assert main(["run", *coarse, "--set", "geometry.unit=um", "-o", "out", "--force"]) == 2
    assert contents("out") == before
    assert main(["run", "case.toml", "-o", "out", "--force", "--set", "geometry.gap=1um"]) == 0
    assert edl.load("out").case.geometry.gap == 1e-6


def test_a_second_run_stays_out_of_a_folder_in_use(capsys):
    statuses = []
    others = (["run", "case.toml", "-o", "out", "--force"], ["resume", "out"])
    with part_way(lambda: statuses.extend(map(main, others))):
        assert edl.run("case.toml", "out").status == "complete"
    assert statuses == [2, 2]
    assert capsys.readouterr().err.count("in use by another run") == 2


def test_a_failed_solve_keeps_what_was_computed(capsys):
    steps = 'protocol=[{step="rest", duration="1 us"}, {step="current", current=1e-15, until=1}]'
    assert main(["run", "case.toml", "-o", "out", "--set", steps]) == 1
    printed, message = capsys.readouterr()
    assert "INCOMPLETE" in printed and "Error: protocol[1]" in message
    result = edl.load("out")
    assert result.status == "failed"
    assert result.timeseries["time_s"][-1] == 1e-6


def test_a_wrong_petsc_option_is_named(capsys):
    assert main(["run", "case.toml", "--set", "solver.petsc_options.pc_type=nonsense"]) != 0
    message = capsys.readouterr().err
    assert "nonsense" in message and "petsc_options" in message


def test_a_disk_that_fills_up_costs_no_more_than_the_last_checkpoint(monkeypatch, capsys):
    def no_room(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    often = "output.checkpoint_interval=0"
    with monkeypatch.context() as disk, part_way(lambda: disk.setattr(os, "fsync", no_room)):
        assert main(["run", "case.toml", "-o", "out", "-q", "--set", often]) == 2
    message = capsys.readouterr().err
    assert "No space left" in message and "edl-fem resume" in message
    assert main(["resume", "out"]) == 0
    assert edl.load("out").timeseries["time_s"][-1] == 6e-6


def test_verify_reports_the_true_error(capsys):
    assert main(["run", "case.toml", "-o", "out", "--verify"]) == 0
    result = edl.load("out")
    found = result.summary["solver"]["verification"]
    assert found["tolerance"] == 1e-3 and found["unknowns"] > result.summary["solver"]["unknowns"]
    printed, times = capsys.readouterr().out, result.timeseries["time_s"].values
    exact = edl.run(result.case.replace({"solver.tolerance": 1e-6, "output.times": times}))
    for name, column in (("charge", "charge_C_m2"), ("dT_working", "dT_working_K")):
        truth = exact.timeseries[column].sel(time_s=times, method="nearest").values
        error = np.abs(result.timeseries[column].values - truth).max() / np.abs(truth).max()
        assert found["errors"]["timeseries"][name] == pytest.approx(error, rel=0.5)
        assert f"{found['errors']['timeseries'][name]:.1e}" in printed


def test_verify_sees_a_shifted_cut_off_as_an_error_in_time_alone():
    steps = [edl.Cycling("1e4 A/m2", "0.5 V"), edl.Impedance([1e3, 1e6], "0.3 V")]
    result = edl.run(edl.Case.load("case.toml").replace({"protocol": steps}), verify=True)
    errors = result.summary["solver"]["verification"]["errors"]
    assert errors["timeseries"]["current"] < 1e-9
    assert 0 < errors["timeseries"]["time"] < 1e-2
    assert 0 < errors["impedance"]["Z"] < 1e-2


def test_an_interrupted_verification_leaves_the_results_complete(monkeypatch):
    from edl_fem.studies import verify

    def refined_case(record, original=verify.refined_case):
        signal.raise_signal(signal.SIGINT)
        return original(record)

    monkeypatch.setattr(verify, "refined_case", refined_case)
    assert main(["run", "case.toml", "-o", "out", "--verify"]) == 130
    assert edl.load("out").status == "complete"


def test_a_resumed_run_is_still_verified():
    with signalled(signal.SIGINT), pytest.raises(edl.Interrupted):
        edl.run("case.toml", "out", verify=True)
    assert edl.resume("out").summary["solver"]["verification"]["tolerance"] == 1e-3


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    case = edl.Case.from_dict(tomllib.loads(SMALL_CASE))
    edl.simulate(case.cell, case.protocol, case.solver, progress=True)
    shown = capsys.readouterr().err
    assert "━" in shown and "Solving" in shown
