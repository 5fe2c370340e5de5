"""Run one tiny porous case on one, two and three MPI ranks, into the folder given."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

from mpi4py import MPI

import numpy as np
from dolfinx import graph
from dolfinx import mesh as dmesh
from pore_cases import CASE

import edl_fem as edl
from edl_fem.models.porous_fields import PorousFields

take, create_mesh = PorousFields.take, dmesh.create_mesh


def take_and_interrupt(keeper, seconds):
    take(keeper, seconds)
    if seconds > 0:
        os.kill(os.getpid(), signal.SIGINT)


def without_first_rank(comm, parts, cell_types, cells):
    owners = 1 + np.arange(len(cells[0]) // 4, dtype=np.int32) % 2
    return graph.adjacencylist(owners[:, None])._cpp_object


if __name__ == "__main__":
    folder, world = Path(sys.argv[1]), MPI.COMM_WORLD
    pair = world.Split(world.rank // 2)
    edl.run(CASE, comm=pair).save(folder / str(pair.size))
    edl.run(CASE, folder / "3")
    with (
        patch.object(PorousFields, "take", take_and_interrupt),
        patch.object(dmesh, "create_mesh", lambda *given: create_mesh(*given, without_first_rank)),
        suppress(KeyboardInterrupt),
    ):
        edl.run(CASE, folder / "resumed")
