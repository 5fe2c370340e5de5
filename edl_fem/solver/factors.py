"""Which sparse factorisation suits a problem, what it costs, and what to do when it is too big."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

from petsc4py import PETSc

from edl_fem.errors import SolveError
from edl_fem.solver.options import first_error

if TYPE_CHECKING:
    from edl_fem.solver.system import System

# PETSc's own LU is the quicker to apply, and MUMPS the quicker to factorise once the fronts are
# wide. These are the numbers of unknowns at which MUMPS takes over, by dimension.
_MUMPS_FROM = {1: float("inf"), 2: 60_000, 3: 3_000}
_ERROR_NO_MEMORY = 55
_MARGIN_TOO_SMALL = (-8, -9, -14, -15, -17, -20)
_LARGEST_MARGIN = 3000  # per cent


def factor_options(
    system: System, given: Mapping[str, object], pivoting: bool = False
) -> dict[str, object]:
    """`given` are the user's options. `pivoting` asks for it beyond the blocks of one node."""
    dimension = system.dimension
    tuned = {key: value for key, value in given.items() if key.startswith("mat_mumps_")}
    large = system.size >= _MUMPS_FROM[dimension]
    if system.serial and not (large or tuned or (pivoting and dimension > 1)):
        return {"pc_type": "lu", "pc_factor_mat_ordering_type": "rcm" if dimension == 1 else "nd"}
    mumps = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 50}
    return mumps | tuned


def factorisation_cost(system: System) -> float:
    """In iterations with the factors. A formula and not a clock, so that runs are repeatable."""
    dimension = system.dimension
    return {1: 0.0, 2: 0.4 * system.size**0.5, 3: 0.05 * system.size ** (2 / 3)}[dimension]


def set_up(preconditioner: PETSc.PC, fix: str) -> bool:
    """False for a singular matrix. Too little memory is an error, which ends with `fix`."""
    while True:
        try:
            preconditioner.setUp()
        except PETSc.Error as error:
            if first_error(error).ierr != _ERROR_NO_MEMORY:
                raise
            raise SolveError(f"The linear solver ran out of memory. {fix}") from error
        if not preconditioner.getFailedReason():
            return True
        if preconditioner.getType() != "lu" or preconditioner.getFactorSolverType() != "mumps":
            return False
        factors = preconditioner.getFactorMatrix()
        code, margin = factors.getMumpsInfog(1), factors.getMumpsIcntl(14)
        capped = factors.getMumpsIcntl(23) > 0
        if code in _MARGIN_TOO_SMALL and margin < _LARGEST_MARGIN and not capped:
            # Pivoting filled in more than MUMPS had forecast.
            factors.setMumpsIcntl(14, 2 * margin + 50)
            preconditioner.getOperators()[1].stateIncrease()
        elif code in (*_MARGIN_TOO_SMALL, -5, -7, -13, -19):
            cap = " under the cap of mat_mumps_icntl_23" if capped else ""
            raise SolveError(f"MUMPS ran out of memory{cap} (its error {code}). {fix}")
        else:
            return False
