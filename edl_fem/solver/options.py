"""Options for one PETSc solver, kept apart from those of every other."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import count

from mpi4py import MPI  # noqa: F401

from petsc4py import PETSc

_prefixes = count()
# These options take a viewer, so PETSc would look for one that is called "true" or "false".
_PRINTS = re.compile(r"(^|_)(view|monitor|converged_reason|converged_rate)(_|$)")


class ScopedOptions:
    """Factorisations read their options late, so these stay in PETSc's database until closed."""

    def __init__(self, options: Mapping[str, object]) -> None:
        self._prefix = f"edl{next(_prefixes)}_"
        self._database = PETSc.Options(self._prefix)
        self._keys: set[str] = set()
        self._switched_off: set[str] = set()
        self.suggest(options)

    def suggest(self, options: Mapping[str, object]) -> None:
        """Add the options that are not yet set."""
        for key in options.keys() - self._keys:
            switch = str(options[key]).lower() if _PRINTS.search(key) else ""
            if switch == "false":
                self._switched_off.add(key)
            else:
                self._database[key] = None if switch == "true" else options[key]
        self._keys.update(options)

    def apply(self, solver: PETSc.SNES | PETSc.KSP | PETSc.PC, part: str = "") -> None:
        """`solver` reads the options whose names start with `part`."""
        solver.setOptionsPrefix(self._prefix + part)
        solver.setFromOptions()

    def was_read(self, key: str) -> bool:
        if key in self._switched_off:
            return True
        return key in self._keys and PETSc.Options().used(self._prefix + key)

    def close(self) -> None:
        while self._keys:
            del self._database[self._keys.pop()]


def first_error(error: PETSc.Error) -> PETSc.Error:
    """An error that passes through a Python callback comes out wrapped in another."""
    while isinstance(error.__cause__, PETSc.Error):
        error = error.__cause__
    return error


def petsc_cause(error: PETSc.Error) -> str:
    """PETSc's explanation, without its stack of calls."""
    error = first_error(error)
    lines = [line.partition("] ")[2].strip() for line in str(error).splitlines()]
    said = [line for line in lines if line and "() at " not in line and "http" not in line]
    return said[-1].rstrip(".") if said else f"error code {error.ierr}"
