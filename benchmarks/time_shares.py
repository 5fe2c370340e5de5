"""Where the time of a run goes, and how long the commands take from start to exit.

./run python benchmarks/time_shares.py
"""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from mpi4py import MPI  # noqa: F401

from petsc4py import PETSc

import edl_fem as edl
from edl_fem.simulation.protocol_run import ProtocolRun
from edl_fem.solver.system import System

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests/data/reference"
PETSC_EVENTS = {
    "factorisation": ("MatLUFactorSym", "MatLUFactorNum"),
    "linear solves": ("MatSolve", "MatMult"),
}
spent: Counter[str] = Counter()


def timed(owner: object, name: str, share: str) -> None:
    original = getattr(owner, name)

    def wrapper(*arguments: object) -> object:
        start = time.perf_counter()
        try:
            return original(*arguments)
        finally:
            spent[share] += time.perf_counter() - start

    setattr(owner, name, wrapper)


def petsc_times() -> Counter[str]:
    return Counter(
        {
            share: sum(PETSc.Log.Event(name).getPerfInfo()["time"] for name in names)
            for share, names in PETSC_EVENTS.items()
        }
    )


def profile(case: edl.Case) -> tuple[float, dict[str, float], dict[str, float]]:
    spent.clear()
    before, start = petsc_times(), time.perf_counter()
    result = edl.run(case)
    total = time.perf_counter() - start
    shares = dict(spent) | {share: t - before[share] for share, t in petsc_times().items()}
    shares["the rest"] = total - sum(shares.values())
    return total, shares, result.summary["solver"]


def print_shares() -> None:
    PETSc.Log.begin()
    timed(System, "assemble_jacobian", "Jacobians")
    for name in ("vector", "over_cells"):
        timed(System, name, "other assembly")
    timed(ProtocolRun, "__init__", "set-up")
    planar = edl.Case.load(REFERENCE / "paper_cv_field_work.toml").replace({"output.profiles": 0})
    pores = edl.SlitPores(pore_width="10 nm", pore_depth="50 nm", pitch="20 nm", gap="100 nm")
    slit = edl.Case.of(edl.Cell(planar.electrolyte, pores), edl.CV(high=1, scan_rate=1e5))
    cases = {
        "1D, tolerance 3e-3": (planar.replace({"solver.tolerance": 3e-3}), 20),
        "1D, defaults": (planar, 20),
        "Slit pores, defaults": (slit, 3),
    }
    names = ("set-up", "Jacobians", "other assembly", *PETSC_EVENTS, "the rest")
    print("| Run | Unknowns | Steps | Seconds |", " | ".join(names), "|")
    print("|---" * (len(names) + 4) + "|")
    for label, (case, repeats) in cases.items():
        total, shares, counts = min((profile(case) for _ in range(repeats)), key=lambda run: run[0])
        parts = " | ".join(f"{shares[name] / total:.0%}" for name in names)
        print(f"| {label} | {counts['unknowns']:,} | {counts['steps']} | {total:.3g} | {parts} |")


def fastest(action: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def print_commands() -> None:
    program = [sys.executable, "-m", "edl_fem"]
    commands = {
        "Importing DOLFINx": [sys.executable, "-c", "import mpi4py.MPI, dolfinx.fem.petsc"],
        "`edl-fem --help`": [*program, "--help"],
        "`edl-fem run` on the paper's three cycles": [
            *program, "run", REFERENCE / "paper_cv.toml", "--out", "out", "--force",
        ],
        "`mpirun python demos/cv_cycle.py`": ["mpirun", sys.executable, ROOT / "demos/cv_cycle.py"],
    }  # fmt: skip
    print("\n| From start to exit | Seconds |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for label, command in commands.items():
            options = {"cwd": folder, "check": True, "capture_output": True}
            seconds = fastest(lambda: subprocess.run(command, **options))  # noqa: B023
            print(f"| {label} | {seconds:.2f} |")


if __name__ == "__main__":
    print_shares()
    print_commands()
