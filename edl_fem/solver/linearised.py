"""The residual, linearised about a steady state: (steady + iω·stored) x + load · voltage."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.solver.matrix import Matrix

if TYPE_CHECKING:
    from edl_fem.solver.system import System


class Linearised:
    """`starts`, `columns`, `steady` and `stored` are this rank's rows of both matrices, as CSR.

    The steady matrix says only to round-off that a uniform shift of a potential, or the idle
    mode, drives no transport. At low frequency that would be a leak larger than the true loss. So
    `apply` lets the matrix act only on differences of those, and takes the mode out beforehand.
    """

    def __init__(self, system: System, heated: bool) -> None:
        self._system, width = system, system.shape[1]
        self._idle, self._idle_weights = system.idle_mode()
        matrix = (filled := Matrix(system.space, "aij")).petsc
        self._vector, image = matrix.createVecs()
        self._vector.array_w[:] = self._idle.ravel()
        entries, self._loads = [], np.zeros((2, self._idle.size, 3))
        for loads, weights in zip(self._loads, ((0.0, 1.0), (1.0, 0.0)), strict=True):
            system.weigh(*weights, duration=0.0)
            system.assemble_jacobian(filled)
            self.starts, self.columns, values = matrix.getValuesCSR()
            entries.append(values)
            matrix.mult(self._vector, image)
            if heated:
                loads[:, 2] = system.vector("residual_by_heat").ravel()
            loads[:, 0], loads[:, 1] = system.vector("residual_by_voltage").ravel(), image.array_r
        matrix.destroy()
        image.destroy()

        # The constraint came with both, and belongs to the steady part.
        constrained = np.tile(system.constrained, system.shape[0])
        self._loads[1, constrained] = self._loads[0, ~constrained, 1] = 0
        rows = np.repeat(np.arange(self._idle.size), np.diff(self.starts))
        self.steady, self.stored = entries[0], np.where(constrained[rows], 0.0, entries[1])

        field = self.columns % width
        by_difference = ~constrained[rows] & system.gradient_only[rows % width, field]
        # The row's own node's value, or else a zero that `apply` appends.
        self._subtracted = np.where(by_difference, rows - rows % width + field, -1)
        needed, self._in_needed = np.unique(self.columns, return_inverse=True)
        self._needed = PETSc.Vec().createSeq(len(needed), comm=PETSc.COMM_SELF)
        indices = PETSc.IS().createGeneral(needed, comm=PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self._vector, indices, self._needed, None)
        indices.destroy()

    def close(self) -> None:
        for held in (self._scatter, self._vector, self._needed):
            held.destroy()

    def apply(
        self, response: np.ndarray, omega: float, voltage: float, heat: complex = 0
    ) -> np.ndarray:
        system = self._system
        total = np.array([np.vdot(self._idle_weights, response)])
        level = system.sum(total.view(float)).view(complex)[0]
        rest = (response - level * self._idle).ravel()
        values = (self._fetched(rest.real) + 1j * self._fetched(rest.imag))[self._in_needed]
        differences = values - np.append(rest, 0)[self._subtracted]
        terms = self.steady * differences + (1j * omega) * (self.stored * values)
        steady, stored = self._loads @ np.array([voltage, level, heat])
        return np.add.reduceat(terms, self.starts[:-1]) + steady + 1j * omega * stored

    def _fetched(self, owned: np.ndarray) -> np.ndarray:
        self._vector.array_w[:] = owned
        self._scatter.scatter(self._vector, self._needed)
        return self._needed.array_r.copy()
