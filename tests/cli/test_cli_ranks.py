import json
import os
import signal
import tomllib
from pathlib import Path

import pytest
from stopping import SMALL_CASE, assert_same, python, signalled

import edl_fem as edl

SMALL = edl.Case.from_dict(tomllib.loads(SMALL_CASE))
# A few fixed steps, since ranks that share a core are slow to agree.
BRIEF = SMALL.replace(
    {"protocol.0.high": "20 mV", "solver.time_step": "0.1 us", "solver.tolerance": 0.1}
)
GEOMETRIES = {
    "1D": edl.Planar("20 nm"),
    "2D": edl.SlitPores("2 nm", "2 nm", "4 nm", "2 nm"),
    "3D": edl.Pillars("0.5 nm", "0.5 nm", "1 nm", "1 nm"),
}
PREAMBLE = f"""
import json, os, signal, sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
from mpi4py import MPI
from stopping import part_way
import edl_fem as edl
from edl_fem.cli import main
rank = MPI.COMM_WORLD.rank
"""


def test_a_run_passes_from_one_rank_to_two_and_back(tmp_path):
    cases = {tmp_path / name: BRIEF.replace({"geometry": g}) for name, g in GEOMETRIES.items()}
    for folder, case in cases.items():
        with signalled(signal.SIGINT, 0.2), pytest.raises(edl.Interrupted):
            edl.run(case, folder)
    script = """
for folder in sys.argv[1:]:
    # The signal reaches one rank only.
    with part_way(lambda: rank and signal.raise_signal(signal.SIGTERM), 0.6):
        assert main(["resume", folder, "--quiet"]) == 130
"""
    done = python("-c", PREAMBLE + script, *cases, ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("INCOMPLETE") == len(cases)
    for folder, case in cases.items():
        assert len(list(folder.glob("checkpoint/nodes-*"))) == 2
        unbroken = edl.run(case)
        assert_same(edl.resume(folder), unbroken)
        assert edl.check(case).unknowns == unbroken.summary["solver"]["unknowns"]


def test_two_ranks_say_and_write_everything_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(SMALL_CASE + 'time_step = "1 us"\n')
    script = """
moved = []
sys.addaudithook(lambda event, args: event == "os.rename" and moved.append(str(args[1])))
commands = [
    "--version", "init new.toml", "check case.toml", "run case.toml -o out", "run case.toml -o out",
    "run case.toml --set geometry.gap=1V", "run --nonsense",
    "sweep case.toml geometry.gap=1um,2um,3um -o many -q",
]
statuses = [main(command.split()) for command in commands]
json.dump({"statuses": statuses, "moved": moved}, open(f"rank{rank}.json", "w"))
"""
    done = python("-c", PREAMBLE + script, ranks=2)
    assert done.returncode == 0, done.stderr
    first, second = (json.loads(Path(f"rank{rank}.json").read_text()) for rank in (0, 1))
    assert first["statuses"] == second["statuses"] == [0, 0, 0, 0, 2, 2, 2, 0]
    for file in ("new.toml", "out/summary.json", "out/timeseries.csv", "many/sweep.csv"):
        assert (first["moved"].count(file), second["moved"].count(file)) == (1, 0)
    assert "many/point_02/summary.json" in second["moved"]
    for words in (edl.__version__, "Wrote", "Debye length", "Complete", "Peak charge"):
        assert done.stdout.count(words) == 1
    assert done.stderr.count("Error:") == 3 and done.stderr.count("100%") == 1
    gaps = [edl.load(f"many/point_0{n}").case.geometry.gap for n in (1, 2, 3)]
    assert gaps == [1e-6, 2e-6, 3e-6]
    assert "checkpoint" not in os.listdir("out")


def test_a_fault_on_one_rank_ends_the_job(tmp_path):
    (tmp_path / "case.toml").write_text(SMALL_CASE)
    script = """
import edl_fem.jobs.ranks
edl_fem.jobs.ranks.PATIENCE_SECONDS = 0.2
with part_way(lambda: 1 / (1 - rank), 0):
    edl.run(sys.argv[1])
"""
    done = python("-c", PREAMBLE + script, tmp_path / "case.toml", ranks=2)
    assert done.returncode != 0
    assert "ZeroDivisionError" in done.stderr and "Rank 1 stopped" in done.stderr
