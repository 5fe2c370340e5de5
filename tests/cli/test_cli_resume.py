import json
import shutil
import signal
import threading
import tomllib
from pathlib import Path

import numpy as np
import pytest
import stopping
from stopping import SMALL_CASE, assert_same, part_way, python, signalled

import edl_fem as edl
from edl_fem.cli import main
from edl_fem.jobs import signals

ROOT = Path(__file__).parents[2]
SMALL = edl.Case.from_dict(tomllib.loads(SMALL_CASE))
MIXED = SMALL.replace(
    {
        "protocol": [
            edl.Hold("0.2 V", "1 us"),
            edl.Impedance([1e3, 1e4, 1e5, 1e6]),
            edl.Cycling("1e4 A/m2", "0.5 V"),
            edl.CV("0.3 V", "1e5 V/s"),
        ]
    }
)


def interrupted(case, folder, share=0.4):
    with signalled(signal.SIGINT, share), pytest.raises(KeyboardInterrupt) as caught:
        edl.run(case, folder)
    return caught.value.result


@pytest.fixture(scope="module")
def unfinished_original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unfinished")
    interrupted(SMALL, folder)
    return folder


@pytest.fixture
def unfinished(unfinished_original, tmp_path):
    return shutil.copytree(unfinished_original, tmp_path / "out")


def test_a_run_stopped_in_every_kind_of_step_equals_an_unbroken_one(tmp_path):
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    unbroken, partial = edl.run(MIXED), interrupted(MIXED, tmp_path, 0.01)
    assert partial.status == edl.load(tmp_path).status == "interrupted"
    assert 0 < partial.timeseries["time_s"][-1] < 1e-6
    for share in (0.22, 0.4, 0.5, 0.75, 1.0):
        with signalled(signal.SIGTERM, share), pytest.raises(edl.Interrupted, match="SIGTERM"):
            edl.resume(tmp_path)
    resumed = edl.resume(tmp_path)
    assert_same(resumed, unbroken)
    assert resumed.summary["solver"]["steps"] == unbroken.summary["solver"]["steps"]
    assert not (tmp_path / "checkpoint").exists()
    assert handlers == [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 130), ("SIGKILL", -9)])
def test_the_command_resumes_after_a_signal(name, status, tmp_path, capsys):
    case, out = tmp_path / "case.toml", tmp_path / "out"
    case.write_text(SMALL_CASE + "[output]\ncheckpoint_interval = 0\n")
    done = python(stopping.__file__, name, "run", case, "--out", out)
    assert done.returncode == status
    assert "Traceback" not in done.stderr and "PETSC ERROR" not in done.stderr
    if name == "SIGKILL":
        assert not (out / "summary.json").exists()
        # What a kill in the middle of the next checkpoint would add.
        with (out / "checkpoint" / "rows.f64").open("ab") as rows:
            rows.write(b"half a row")
    else:
        assert "INCOMPLETE" in done.stdout and "edl-fem resume" in done.stderr
        assert edl.load(out).status == "interrupted"
    assert json.loads((out / "checkpoint/checkpoint.json").read_text())["generation"] > 5
    assert main(["run", str(case), "--out", str(out)]) == 2
    assert "edl-fem resume" in capsys.readouterr().err
    assert main(["resume", str(out)]) == 0
    assert_same(edl.load(out), edl.run(SMALL))
    assert main(["resume", str(out)]) == 2


def test_a_second_ctrl_c_aborts(monkeypatch, tmp_path):
    monkeypatch.setattr(signals, "_ECHO_SECONDS", -1)
    twice = part_way(lambda: [signal.raise_signal(signal.SIGINT) for _ in range(2)])
    with twice, pytest.raises(KeyboardInterrupt):
        edl.run(SMALL, tmp_path)
    assert not (tmp_path / "summary.json").exists()
    assert edl.resume(tmp_path).status == "complete"


def test_ctrl_c_while_saving_is_not_lost(monkeypatch, tmp_path):
    def save(*arguments, original=edl.Result.save, **keys):
        signal.raise_signal(signal.SIGINT)
        original(*arguments, **keys)

    monkeypatch.setattr(edl.Result, "save", save)
    with pytest.raises(edl.Interrupted):
        edl.run(SMALL, tmp_path)
    assert edl.load(tmp_path).status == "complete"


def test_a_run_in_another_thread_leaves_signals_alone():
    statuses = [edl.run(SMALL).status]
    thread = threading.Thread(target=lambda: statuses.append(edl.run(SMALL).status))
    thread.start()
    thread.join()
    assert statuses == ["complete", "complete"]


@pytest.mark.parametrize("pattern", ["checkpoint.json", "nodes-*", "rows.f64", "snapshots-*"])
@pytest.mark.parametrize("fault", ["cut short", "changed", "missing"])
def test_a_damaged_checkpoint_is_refused(pattern, fault, unfinished):
    (file,) = (unfinished / "checkpoint").glob(pattern)
    content = file.read_bytes()
    file.unlink()
    if fault == "changed":
        file.write_bytes(content.replace(b"\0", b"\1", 1).replace(b'"steps": ', b'"steps":1', 1))
    elif fault == "cut short":
        file.write_bytes(content[:-9])
    with pytest.raises(edl.InputError, match=r"damaged|no checkpoint"):
        edl.resume(unfinished)
    assert edl.load(unfinished).status == "interrupted"


def test_a_newer_checkpoint_is_refused(unfinished):
    (unfinished / "checkpoint" / "checkpoint.json").write_text('{"format_version": 3}')
    with pytest.raises(edl.InputError, match="Upgrade"):
        edl.resume(unfinished)


def test_retuned_mesh_rules_do_not_touch_a_run_under_way(unfinished, monkeypatch):
    from edl_fem.models.resolved.setup import ResolvedSetup

    unbroken, original = edl.run(SMALL), ResolvedSetup.of

    def retuned(case):
        finer = original(case.replace({"solver.mesh_refinement": 2}))
        return type(finer)(**vars(finer) | {"case": case})

    monkeypatch.setattr(ResolvedSetup, "of", retuned)
    assert edl.check(SMALL).unknowns > unbroken.summary["solver"]["unknowns"]
    assert_same(edl.resume(unfinished), unbroken)


def test_a_mesh_whose_nodes_have_moved_is_refused(unfinished, monkeypatch):
    from edl_fem.meshing.resolution import Resolution

    def graded(self, length, original=Resolution.graded):
        return length * (original(self, length) / length) ** 1.01

    monkeypatch.setattr(Resolution, "graded", graded)
    with pytest.raises(edl.InputError, match="does not fit the mesh"):
        edl.resume(unfinished)


def test_a_changed_mesh_file_is_noticed(tmp_path):
    mesh = Path(shutil.copy(ROOT / "meshes" / "wires.msh", tmp_path))
    changes = {"geometry.file": mesh, "solver.tolerance": 0.1, "protocol.0.high": "20 mV"}
    interrupted(edl.Case.load(ROOT / "meshes" / "wires.toml").replace(changes), tmp_path / "out", 0)
    mesh.write_bytes(mesh.read_bytes().replace(b'"working"', b'"workinG"'))
    with pytest.raises(edl.InputError, match=r"wires\.msh has changed"):
        edl.resume(tmp_path / "out")


def test_a_version_1_checkpoint_still_resumes(tmp_path):
    shutil.copytree(ROOT / "tests" / "data" / "checkpoint_v1", tmp_path / "checkpoint")
    resumed = edl.resume(tmp_path).timeseries
    exact = edl.run(SMALL.replace({"solver.tolerance": 1e-4})).timeseries
    assert resumed["time_s"][-1] == 6e-6
    for name in ("charge_C_m2", "dT_working_K", "work_J_m2"):
        error = resumed[name] - np.interp(resumed["time_s"], exact["time_s"], exact[name])
        assert abs(error).max() < 1e-2 * abs(exact[name]).max()
