"""Try the user's PETSc options on one small step, before the run depends on them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.errors import InputError, SolveError
from edl_fem.solver.options import petsc_cause
from edl_fem.solver.safeguards import Accuracy

if TYPE_CHECKING:
    from edl_fem.solver.linear import LinearSolver
    from edl_fem.solver.options import ScopedOptions

_VOLTAGE, _ACCURACY = 0.01, 1e-6
# The second is for a system that starts far from rest.
_STEPS = (1.0, 1e-3)
_FIX = "Correct or remove the option."


@contextmanager
def refusing_bad_options(newton: Any) -> Iterator[None]:
    """Turn PETSc's complaints into bad input, and free what `newton` already holds."""
    try:
        yield
    except PETSc.Error as error:
        newton.close()
        if not newton.options:
            raise
        raise InputError(
            f"solver.petsc_options: PETSc refused {_listed(newton)}: {petsc_cause(error)}. {_FIX}"
        ) from None
    except (InputError, SolveError):
        newton.close()
        raise


def try_options(newton: Any, own: ScopedOptions, linear: LinearSolver) -> list[str]:
    """Leave the system as it was, and return a notice for each option that nothing read."""
    system = newton.system
    start, voltage = system.unknowns.copy(), system.voltage
    stored = system.storage()
    system.voltage += _VOLTAGE
    accuracy = Accuracy([_ACCURACY] * system.shape[1])
    with refusing_bad_options(newton):
        if not any(newton.solve(start, stored, step, accuracy) for step in _STEPS):
            raise InputError(
                f"solver.petsc_options: a small trial step did not converge with "
                f"{_listed(newton)}. {_FIX}"
            )
    system.voltage = voltage
    system.set_unknowns(start)
    newton.counts.clear()
    linear.forget()
    read = [own.was_read(key) or linear.options.was_read(key) for key in newton.options]
    return [
        f"solver.petsc_options.{key} has no effect on the time steps: no PETSc solver in use "
        "reads it. Check its spelling."
        for key, anywhere in zip(newton.options, system.max(np.array(read, float)), strict=True)
        if not anywhere
    ]


def _listed(newton: Any) -> str:
    return ", ".join(f"{key} = {value}" for key, value in newton.options.items())
