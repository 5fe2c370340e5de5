"""Time per step and peak memory by size, direct against iterative, and two ranks against one.

./run python benchmarks/scaling.py [--sizes 10000 30000 100000] [--steps 5]

Each figure comes from a process of its own, which takes a few fixed steps of a sweep to 1 V. The
first step is timed apart, since it always builds a factorisation or preconditioner.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from contextlib import closing
from itertools import islice
from pathlib import Path

import edl_fem as edl

GEOMETRIES = {
    "2D": edl.SlitPores("10 nm", "50 nm", "20 nm", "100 nm"),
    "3D": edl.Pillars("10 nm", "20 nm", "20 nm", "40 nm"),
}
SOLVERS = ("direct", "iterative")


def case_for(geometry: str, solver: str, refinement: float) -> edl.Case:
    return edl.Case.of(
        edl.Cell(edl.Electrolyte.preset("paper"), GEOMETRIES[geometry]),
        edl.CV(high="1 V", scan_rate="1e5 V/s"),
        edl.Solver(mesh_refinement=refinement, time_step="0.2 us", linear_solver=solver),
        edl.Output(profiles=0),
    )


def refinement_for(geometry: str, unknowns: int) -> float:
    """The factor whose mesh comes nearest to `unknowns`. Sizes go in jumps."""
    refinement, misses = 1.0, {}
    for _ in range(8):
        ratio = unknowns / edl.check(case_for(geometry, "direct", refinement)).unknowns
        misses[refinement] = max(ratio, 1 / ratio)
        refinement *= ratio ** (0.8 / int(geometry[0]))
    return min(misses, key=misses.__getitem__)


def measure(geometry: str, solver: str, refinement: float, steps: int) -> None:
    """Runs in the child process, on all its ranks."""
    from mpi4py import MPI

    from edl_fem.models.resolved.setup import ResolvedSetup
    from edl_fem.simulation.protocol_run import ProtocolRun

    world = MPI.COMM_WORLD
    with closing(
        ProtocolRun(ResolvedSetup.of(case_for(geometry, solver, refinement)), world)
    ) as run:
        clock = [time.perf_counter()]
        clock += [time.perf_counter() for _ in islice(run.advance(), 1 + steps)]
    counts = run.newton.counts
    if bool(counts["preconditioners"]) != (solver == "iterative"):
        sys.exit(f"The run did not use the {solver} solver.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    figures = {
        "unknowns": run.system.size,
        "first": clock[1] - clock[0],
        "later": (clock[-1] - clock[1]) / steps,
        "memory": world.allreduce(peak) / 1e6 * (1 if sys.platform == "darwin" else 1024),
        "builds": counts["factorisations"] + counts["preconditioners"],
        "iterations": counts["linear_iterations"] / counts["newton_iterations"],
        "charge": run.system.charge(),
    }
    if world.rank == 0:
        print(json.dumps(figures))


def launch(*arguments: object, ranks: int = 1) -> dict[str, float]:
    mpirun = Path(sys.executable).with_name("mpirun")
    launcher = [str(mpirun if mpirun.exists() else "mpirun"), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, "--child", json.dumps(arguments)]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        sys.exit(f"{arguments} failed on {ranks} rank(s):\n{done.stderr}")
    return json.loads(done.stdout)


def print_row(*cells: object, heading: bool = False) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if heading:
        print("|---" * len(cells) + "|")


def compare_sizes(sizes: list[int], steps: int) -> dict[tuple[str, str], tuple[float, dict]]:
    """Returns the refinement and the figures of the largest runs."""
    largest = {}
    print_row(
        *("Mesh", "Unknowns", "Solver", "First step (s)", "Later steps (s each)"),
        *("Peak memory (MB)", "Builds", "Iterations per update", "Charge against direct"),
        heading=True,
    )
    for geometry in GEOMETRIES:
        launch(geometry, "direct", 0.1, 1)  # compiles the forms
        for size in sorted(sizes):
            refinement = refinement_for(geometry, size)
            for solver in SOLVERS:
                found = launch(geometry, solver, refinement, steps)
                largest[geometry, solver] = refinement, found
                difference = abs(found["charge"] / largest[geometry, "direct"][1]["charge"] - 1)
                print_row(
                    *(geometry, f"{found['unknowns']:,}", solver),
                    *(f"{found['first']:.2f}", f"{found['later']:.2f}", f"{found['memory']:,.0f}"),
                    *(found["builds"], f"{found['iterations']:.1f}"),
                    "" if solver == "direct" else f"{difference:.0e}",
                )
    return largest


def compare_ranks(serial: dict[tuple[str, str], tuple[float, dict]], steps: int) -> None:
    print_row(
        *("Mesh", "Unknowns", "Solver", "One rank (s)", "Two ranks (s)", "Speed-up"),
        *("Memory of both (MB)", "Charge against one rank"),
        heading=True,
    )
    for (geometry, solver), (refinement, one) in serial.items():
        two = launch(geometry, solver, refinement, steps, ranks=2)
        alone, shared = (found["first"] + steps * found["later"] for found in (one, two))
        print_row(
            *(geometry, f"{one['unknowns']:,}", solver),
            *(f"{alone:.1f}", f"{shared:.1f}", f"{alone / shared:.2f}", f"{two['memory']:,.0f}"),
            f"{abs(two['charge'] / one['charge'] - 1):.0e}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 30_000, 100_000])
    parser.add_argument("--steps", type=int, default=5, choices=range(1, 50), metavar="1..49")
    parser.add_argument("--child", type=json.loads, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        measure(*given.child)
        return
    largest = compare_sizes(given.sizes, given.steps)
    print()
    compare_ranks(largest, given.steps)


if __name__ == "__main__":
    main()
