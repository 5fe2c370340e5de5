"""The solver's own loops in C.

A 1D step has a few hundred numbers, on which NumPy spends far longer in calls than in arithmetic.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.solver import lanes
from edl_fem.solver.kernels import Kernels, text_of


@cache
def loops() -> Kernels:
    preamble = (
        f"typedef int{np.iinfo(PETSc.IntType).bits}_t PetscInt;\n"
        f"#define ADD_VALUES {PETSc.InsertMode.ADD_VALUES}\n{text_of(lanes.HEADER)}"
    )
    folder = Path(__file__).with_name("c")
    return Kernels.of([folder / "assembly.c", folder / "bdf.c"], lambda: preamble, preamble)
