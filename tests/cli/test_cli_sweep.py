import csv
import signal
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray
from stopping import SMALL_CASE, python, signalled

import edl_fem as edl
from edl_fem.cli import main
from edl_fem.jobs import workers
from edl_fem.jobs.environment import worker_environment
from edl_fem.studies.sweep import result as sweep_result

SMALL = edl.Case.from_dict(tomllib.loads(SMALL_CASE))


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(SMALL_CASE)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_workers_give_what_single_runs_give_from_a_script_with_no_guard():
    Path("script.py").write_text("""
import edl_fem as edl
print("started")
values = {"geometry.gap": ["0.4 um", 2e-7], "thermal.model": ["isothermal", "envara"]}
assert edl.sweep("case.toml", values, "out", jobs=2).complete
""")
    done = python("script.py")
    assert (done.returncode, done.stdout) == (0, "started\n"), done.stderr
    table = xarray.load_dataset("out/sweep.nc")
    assert table["geometry.gap"].units == "m" and table["peak_charge_C_m2"].units == "C/m^2"
    listed = rows("out/sweep.csv")
    assert len(listed) == 4
    for row in listed:
        point = {
            "geometry.gap": float(row["geometry.gap (m)"]),
            "thermal.model": row["thermal.model"],
        }
        single = edl.run(SMALL.replace(point))
        assert edl.load(Path("out", row["point"])).case == single.case
        for name in ("charge_C_m2", "dT_working_K"):
            expected = pytest.approx(single.summary["peak"][name], rel=1e-9)
            assert float(row[f"peak_{name}"]) == expected
            assert table[f"peak_{name}"].sel(point).item() == expected
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_every_point_is_checked_before_any_is_solved(capsys):
    assert main(["sweep", "case.toml", "electrolyte.concentration=1M,3M"]) == 2
    assert "At electrolyte.concentration = 3M" in capsys.readouterr().err
    assert not Path("results").exists()
    with pytest.raises(edl.InputError, match="limit of 10,000"):
        edl.sweep(SMALL, {"geometry.gap": np.linspace(1e-6, 2e-6, 10_001)})


def test_a_failed_point_does_not_lose_the_others(capsys):
    step = 'protocol=[{step="current", current=1e4, until=0.3}]'
    arguments = ["case.toml", "protocol.0.current=1e-15,1e4", "--set", step, "-j", "1", "-o", "out"]
    assert main(["sweep", *arguments]) == 1
    assert "Failed at protocol.0.current = 1e-15" in capsys.readouterr().out
    failed, complete = rows("out/sweep.csv")
    assert (failed["status"], failed["final_voltage_V"]) == ("failed", "nan")
    assert float(complete["final_voltage_V"]) == pytest.approx(0.3, rel=1e-4)


def test_a_worker_that_dies_costs_only_its_point(monkeypatch):
    started = []

    def start(worker, original=workers._Worker.__init__):
        original(worker)
        if not started:
            worker.process.kill()
            worker.process.wait()  # so that its task is sent down a broken pipe
        started.append(worker)

    monkeypatch.setattr(workers._Worker, "__init__", start)
    sweep = edl.sweep(SMALL, {"protocol[0].cycles": [1, 2]}, jobs=2)
    assert sweep.table["status"].values.tolist() == ["failed", "complete"]
    assert sweep.results[0] is None and len(sweep.results[1].cycles["cycle"]) == 2
    assert all(worker.process.poll() is not None for worker in started)


def test_an_interrupted_sweep_continues_and_a_finished_one_needs_force():
    values = {"electrolyte.ions.anion.name": ["a", "b"], "geometry.gap": ["1 um"]}
    with signalled(signal.SIGINT), pytest.raises(edl.Interrupted) as caught:
        edl.sweep(SMALL, values, "out", jobs=1)
    assert caught.value.result.table["status"].values.ravel().tolist() == ["interrupted", "not run"]
    with pytest.raises(edl.InputError, match="already holds a sweep"):
        edl.sweep(SMALL, {"geometry.gap": ["2 um"]}, "out")
    assert edl.sweep(SMALL, values, "out", jobs=1).complete
    assert rows("out/sweep.csv")[0]["electrolyte.ions.anion.name"] == "a"
    with pytest.raises(edl.InputError, match="--force"):
        edl.sweep(SMALL, values, "out")
    with pytest.raises(edl.InputError, match="one of its points"):
        edl.load("out")
    edl.sweep(SMALL, {"geometry.gap": ["2 um"]}, "out", force=True)
    assert edl.load("out/point_01").case.geometry.gap == 2e-6
    assert not Path("out/point_02").exists()


def test_spectra_are_tabulated_and_overlaid():
    steps = [edl.Impedance([1.0, 1e6, 1e8]), edl.Capacitance("0.1 V", points=3)]
    sweep = edl.sweep(SMALL.replace({"protocol": steps}), {"geometry.gap": [1e-6, 2e-6]}, jobs=1)
    near, far = sweep.table["low_frequency_resistance_ohm_m2"].values
    assert far / near == pytest.approx(2, rel=1e-2)
    panels = {axes.get_title("left"): axes for axes in sweep.plot("spectra.svg").axes}
    assert len(panels["Nyquist"].lines) == len(panels["Differential capacitance"].lines) == 2


def test_text_in_the_table_cannot_act_as_a_formula():
    cells = [sweep_result._cell(value) for value in ("=1+1", "\t@a\nb", "-x", -1.5, "plain")]
    assert cells == ["'=1+1", "'@a b", "'-x", -1.5, "plain"]


def test_workers_do_not_pass_for_tasks_of_the_launcher(monkeypatch):
    launcher = {"SLURM_STEP_ID", "SLURM_NODELIST", "PMI_FD", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"}
    for name in (*launcher, "EDL_FEM_CACHE"):
        monkeypatch.setenv(name, "0")
    environment = worker_environment()
    assert not launcher & environment.keys() and environment["EDL_FEM_CACHE"] == "0"


def test_a_rank_without_a_point_does_not_hold_up_the_others(monkeypatch):
    monkeypatch.setenv("MPIEXEC_TIMEOUT", "200")
    done = python("-m", "edl_fem", "sweep", "case.toml", "geometry.gap=1um", "-o", "out", ranks=2)
    assert done.returncode == 0, done.stderr
    assert [row["status"] for row in rows("out/sweep.csv")] == ["complete"]
