"""The response to a small sine wave, from the Jacobian of the same forms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.errors import SolveError
from edl_fem.solver import factors
from edl_fem.solver.linearised import Linearised
from edl_fem.solver.options import ScopedOptions

if TYPE_CHECKING:
    from edl_fem.solver.circuit import Circuit
    from edl_fem.solver.system import System

_MAX_PASSES = 8
# The factors are wrong only in a few slow modes, so GMRES needs a few iterations at most.
_KRYLOV = {"ksp_type": "gmres", "ksp_rtol": 1e-4, "ksp_max_it": 15, "ksp_divtol": 1e300}
_LESS_MEMORY = "Impedance always factorises: run on more nodes, or lower solver.mesh_refinement"


class SmallSignal:
    """Solves (steady + iω·stored) x = −load about the steady state that the system holds.

    PETSc has real scalars here, so each complex entry becomes a 2×2 block, with the two parts of
    each unknown side by side. `static` is the response to a unit of voltage at rest.
    """

    def __init__(
        self, system: System, circuit: Circuit, static: np.ndarray, options: Mapping[str, object]
    ) -> None:
        self._system, self._static = system, static.astype(complex)
        self._charge_row, self._direct = system.charge_derivatives()
        self._circuit = circuit
        self._linear = linear = Linearised(system, heated=bool(circuit.leakage))
        starts, columns, steady = linear.starts, linear.columns, linear.steady

        lengths = np.diff(starts)
        self._upper = upper = 2 * (np.arange(len(columns)) + np.repeat(starts[:-1], lengths))
        self._lower = lower = upper + 2 * np.repeat(lengths, lengths)
        pattern = np.empty(4 * len(columns), dtype=columns.dtype)
        pattern[upper] = pattern[lower] = 2 * columns
        pattern[upper + 1] = pattern[lower + 1] = 2 * columns + 1
        rows = np.concatenate([[0], np.cumsum(2 * np.repeat(lengths, 2))]).astype(starts.dtype)
        self._csr = rows, pattern, np.zeros(len(pattern))
        self._csr[2][upper] = self._csr[2][lower + 1] = steady

        size = (2 * static.size, 2 * system.size)
        self._matrix = PETSc.Mat().createAIJ(
            (size, size), bsize=2 * system.shape[1], csr=self._csr, comm=system.comm
        )
        if system.serial and system.dimension == 1:
            self._matrix.convert("baij")  # PETSc's own LU pivots only within blocks
        self._vectors = self._matrix.createVecs()
        self._operator = PETSc.Mat().createPython(self._matrix.getSizes(), self, system.comm)
        self._operator.setUp()
        self._solver = PETSc.KSP().create(system.comm)
        direct = factors.factor_options(system, options, pivoting=True)
        self._options = ScopedOptions(direct | _KRYLOV)
        self._options.apply(self._solver)
        self._solver.setOperators(self._operator, self._matrix)

    def close(self) -> None:
        for held in (self._solver, self._operator, self._matrix, *self._vectors):
            held.destroy()
        self._options.close()
        self._linear.close()

    def at(self, omega: float) -> tuple[complex, np.ndarray]:
        """The impedance at the terminals, and the unknowns' response to a unit of voltage there."""
        system, entries, stored = self._system, self._csr[2], self._linear.stored
        entries[self._upper + 1], entries[self._lower] = -omega * stored, omega * stored
        self._matrix.setValuesCSR(*self._csr)
        self._matrix.assemble()
        factors.set_up(self._solver.pc, _LESS_MEMORY)
        self._omega, response = omega, self._static.copy()
        correction, defect = self._vectors
        charge, series = 0j, self._circuit.series
        leak, conductance = self._circuit.leak(system.voltage)
        for _ in range(_MAX_PASSES):
            current = 1j * omega * charge + conductance
            heat = leak * (1 + 2 * series * current) + system.voltage * conductance
            defect.array_w.view(complex)[:] = self._linear.apply(response, omega, 1, heat)
            self._solver.solve(defect, correction)
            response -= correction.array_r.view(complex).reshape(system.shape)
            local = np.array([np.vdot(self._charge_row, response)])
            by_unknowns = system.sum(local.view(float)).view(complex)[0]
            change, charge = abs(self._direct + by_unknowns - charge), self._direct + by_unknowns
            if change <= 1e-6 * abs(charge.imag) + 1e-14 * abs(self._direct):
                break
        if not change <= 1e-5 * abs(charge):
            raise SolveError("The impedance did not converge. Raise the lowest frequency")
        inner = 1 / (1j * omega * charge + conductance)
        return inner + series, response * (inner / (inner + series))

    def mult(self, _: PETSc.Mat, vector: PETSc.Vec, image: PETSc.Vec) -> None:
        """PETSc calls this."""
        response = vector.array_r.view(complex).reshape(self._system.shape)
        image.array_w.view(complex)[:] = self._linear.apply(response, self._omega, voltage=0)
