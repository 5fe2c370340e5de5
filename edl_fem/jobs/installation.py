"""Say what is wrong with an installation that cannot solve, in place of a traceback."""

from __future__ import annotations

import platform
import re
from importlib import import_module
from types import ModuleType

from edl_fem.errors import SolveError

_OLDEST_DOLFINX = (0, 11)
_CONDA = 'conda install -c conda-forge fenics-dolfinx=0.11 "petsc=*=*real*" petsc4py'


def library(name: str) -> ModuleType:
    """Import one of the libraries that come with DOLFINx."""
    try:
        return import_module(name)
    # mpi4py raises RuntimeError when it finds no MPI library to load.
    except (ImportError, OSError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:300]
        raise SolveError(
            f"Solving needs DOLFINx with PETSc and MPI, and {name.partition('.')[0]} cannot be "
            f"loaded ({cause}). {_how_to_install()}"
        ) from None


def load_solvers() -> None:
    import numpy as np

    library("mpi4py.MPI")
    scalar = np.dtype(library("petsc4py.PETSc").ScalarType)
    if scalar != np.float64:
        raise SolveError(
            f"This PETSc is built for {scalar.name} numbers, and edl_fem needs real ones in double "
            "precision, for impedance too. Load your cluster's real build, unset PETSC_DIR and "
            f"PETSC_ARCH if they choose this one, or with conda run: {_CONDA}"
        )
    version = library("dolfinx").__version__
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_DOLFINX:
        raise SolveError(f"DOLFINx {version} is too old: edl_fem needs 0.11. {_how_to_install()}")


def _how_to_install() -> str:
    system, machine = platform.system(), platform.machine()
    if (system, machine) == ("Linux", "x86_64"):
        return (
            "Install edl_fem again with pip and without --no-deps, or activate the environment "
            "or cluster module that has DOLFINx 0.11. See docs/install.md."
        )
    return (
        f"pip brings it only on Linux x86-64, and this is {system} {machine}. Install edl_fem in "
        f"a conda environment (see docs/install.md), where you first run: {_CONDA}"
    )
