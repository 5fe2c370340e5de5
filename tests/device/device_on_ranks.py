"""Run a sandwich and a box on three MPI ranks, into the folder given."""

import sys
from pathlib import Path

from mpi4py import MPI

from devices import BOX_PLANES, BOX_REGIONS, CYCLE, on_mesh, with_salt, write_box

import edl_fem as edl

CASE = CYCLE.replace(
    {
        "protocol": [edl.Hold(0.5, 0.2), edl.Current("-3 A", 0.2), edl.Impedance([1.0], 0.1)],
        "circuit.series_resistance": 0.01,
        "solver": {"time_step": 0.1, "max_order": 2, "mesh_refinement": 0.2},
        "output.profiles": 1,
    }
)
STARVED = with_salt(0.1).replace(
    {
        "protocol": [edl.Hold(2, 0.05)],
        "solver": {"time_step": 0.01, "max_order": 2, "mesh_refinement": 0.2},
        "output.profiles": 1,
    }
)

if __name__ == "__main__":
    folder, world = Path(sys.argv[1]), MPI.COMM_WORLD
    if world.rank == 0:
        write_box(folder / "box.msh", "triangle", BOX_PLANES, BOX_REGIONS)
    world.barrier()
    box = on_mesh(CASE, folder / "box.msh")
    for name, case in {"sandwich": CASE, "starved": STARVED, "box": box}.items():
        edl.run(case, folder / name)
