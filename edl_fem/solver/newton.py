"""One implicit stage, by PETSc SNES: storage + γ · transport = history, and Gauss's law.

A time step and an equilibrium are both such stages. With the charge prescribed, the voltage is one
more unknown, eliminated by bordering so that the matrix keeps its sparsity.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.solver.linear import LinearSolver, matrix_kind
from edl_fem.solver.options import ScopedOptions
from edl_fem.solver.trial import refusing_bad_options, try_options

if TYPE_CHECKING:
    from edl_fem.solver.system import System

_MAX_ITERATIONS = 16
# A stage has converged only when every species is conserved to this share of its amount.
_CONSERVATION = 2e-10
# A species counts in full toward convergence down to this enrichment.
_SCARCE = 1.0
# An update this large, in kT, means that the guess was out of Newton's reach.
_HOPELESS = 1e4
# The Jacobian is kept while each update is this much smaller than the last.
_GOOD_CONTRACTION = 0.05

_Reason = PETSc.SNES.ConvergedReason


@dataclass
class Accuracy:
    """The errors that a converged stage may keep."""

    chemical_potential: float
    potential: float
    log_temperature: float
    heat: float


class Newton:
    def __init__(
        self, system: System, options: Mapping[str, object], iterative: bool = False
    ) -> None:
        self.system, self.options = system, options
        self.counts: Counter[str] = Counter()
        self._matrix = system.create_matrix(matrix_kind(options))
        self._vectors = [self._matrix.createVecRight() for _ in range(5)]
        self._solution, self._scaled, self._scale, self._load, self._response = self._vectors
        self._snes = snes = PETSc.SNES().create(system.comm)
        snes.setFunction(self._residual, self._scaled)
        snes.setJacobian(self._jacobian, self._matrix)
        defaults = {"snes_linesearch_type": "basic", "snes_max_it": _MAX_ITERATIONS}
        own = {key: value for key, value in options.items() if key.startswith("snes_")}
        self._options = ScopedOptions(defaults | own)
        self._linear = LinearSolver(system, self._matrix, self._scale, self.counts)
        with refusing_bad_options(self):
            self._options.apply(snes)
            self._linear.attach(
                snes.ksp, {k: options[k] for k in options if k not in own}, iterative
            )
        snes.setLineSearchPreCheck(self._adjust_update)
        snes.setConvergenceTest(self._converged)
        self.storage = np.zeros(system.shape)
        self.notices = try_options(self, self._options, self._linear) if options else []

    def close(self) -> None:
        """PETSc holds references to the callbacks, so nothing else would free it."""
        self._snes.destroy()
        self._matrix.destroy()
        for vector in self._vectors:
            vector.destroy()
        self._options.close()
        self._linear.close()

    def solve(
        self,
        guess: np.ndarray,
        history: np.ndarray,
        gamma: float,
        accuracy: Accuracy,
        charge: float | None = None,
        elapsed: float = 0.0,
    ) -> bool:
        """On success the system holds the solution, and `storage` its storage.

        `elapsed` is the time since the last kink in the drive.
        """
        self._screened = gamma > 1
        # A drag that followed the step's size would be noise, which no shorter step could cure.
        self.system.weigh(1.0, gamma, max(gamma, elapsed / 30))
        self._linear.aim_at(accuracy, bordered=charge is not None)
        self._history, self._accuracy, self._charge = history, accuracy, charge
        self._size = self._remaining = np.inf
        self._stale, self._done = True, False
        with np.errstate(all="ignore"):  # an iterate that overflows fails, and is retried
            self.system.set_unknowns(guess)
            self._enrichment = self.system.enrichment()
            self.system.spread_mobility(self._enrichment)
            self._solution.array_w[:] = guess.ravel()
            self._snes.solve(None, self._solution)
            self._linear.raise_error()
        if not self._done:
            self.counts["newton_failures"] += 1
            self._scale.set(1.0)  # a NaN left here would spoil every later residual
        return self._done

    def sensitivity(self) -> np.ndarray:
        """The derivative by the voltage of the last stage's unknowns."""
        self._linear.aim_at(self._accuracy, bordered=True)
        self._assemble()
        self._border()
        self._linear.raise_error()
        return -self._response.array_r.reshape(self.system.shape)

    def _residual(self, snes: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        system = self.system
        if self._size != np.inf:  # `solve` has set the guess
            system.set_unknowns(x.array_r.reshape(system.shape))
        if self._remaining <= 1:
            # The last update was small enough. Conservation needs only the storage, which is
            # cheaper than the residual and is wanted afterwards anyway.
            self.storage = system.storage()
            lost = system.integral(self.storage - self._history)[1:-1]
            self._done = bool((np.abs(lost) <= _CONSERVATION * system.amounts).all())
            if self._done:
                return
        self.counts["residuals"] += 1
        self._defect = system.vector("residual") - self._history
        np.multiply(self._defect.ravel(), self._scale.array_r, out=residual.array_w)

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, matrix: PETSc.Mat, _: PETSc.Mat) -> None:
        self._fresh = self._stale
        if self._stale:
            self.counts["jacobians"] += 1
            self._assemble(self._defect)
            np.multiply(self._defect.ravel(), self._scale.array_r, out=self._scaled.array_w)
            if self._size != np.inf:
                self._enrichment = self.system.enrichment()
            enrichment = self._enrichment[:, : self.system.shape[0]]
            self._presence = enrichment / (enrichment + _SCARCE)

    def _assemble(self, defect: np.ndarray | None = None) -> None:
        """Rows differ in size by thirty orders, which would mislead the pivoting: scale them."""
        self.system.assemble_jacobian(self._matrix, defect)
        self._matrix.getDiagonal(self._scale)
        self._scale.reciprocal()
        self._matrix.diagonalScale(self._scale)
        self._linear.matrix_changed()

    def _border(self) -> None:
        system = self.system
        self._load.array_w[:] = system.vector("residual_by_voltage").ravel() * self._scale.array_r
        self._snes.ksp.solve(self._load, self._response)
        self._charge_row, direct = system.charge_derivatives()
        self._capacitance = direct - self._charge_of(self._response.array_r)

    def _charge_of(self, change: np.ndarray) -> float:
        return float(self.system.sum(np.array([np.vdot(self._charge_row, change)]))[0])

    def _adjust_update(self, x: PETSc.Vec, update: PETSc.Vec) -> bool:
        """SNES is about to subtract `update`: complete it, measure it and keep it safe."""
        system, accuracy = self.system, self._accuracy
        self.counts["newton_iterations"] += 1
        values = update.array
        if self._charge is not None:
            if self._fresh:
                self._border()
            missing = self._charge - system.charge() + self._charge_of(values)
            rise = missing / self._capacitance if self._capacitance else np.nan
            values += rise * self._response.array_r
            system.voltage += rise
        values = values.reshape(system.shape)
        chemical = np.abs(system.gas.potentials(values))
        # The heat that the iterate's false fluxes give off, and about what the update leaves of it.
        friction = np.abs(self._defect * values)[:, 1:-1].T
        left = np.vdot(friction, np.minimum(chemical, 1.0) ** 2)
        largest, present, potential, thermal, friction, left = system.max(
            np.array(
                [
                    chemical.max(initial=0),
                    (chemical * self._presence).max(initial=0),
                    np.abs(values[:, 0]).max(initial=0),
                    np.abs(values[:, -1]).max(initial=0),
                    friction.sum() / accuracy.heat,
                    left / accuracy.heat,
                ]
            )
        ).tolist()
        size = max(
            present / accuracy.chemical_potential,
            potential / accuracy.potential,
            thermal / accuracy.log_temperature,
        )
        if not (np.isfinite(largest + size) and present < _HOPELESS):
            self._size = self._remaining = np.nan
            return False
        false_heat = 0.0
        # Newton's first update leaves an error of the order of its own square.
        contraction = present + thermal + 1e-3
        if 0 < self._size < np.inf:
            contraction = size / self._size
        elif not self._screened:
            # Within the Debye time, moving the potential leaves false heat of the first order.
            false_heat = thermal / accuracy.log_temperature * (potential > largest)
        self._size, self._remaining = size, max(size * min(1.0, 2 * contraction), left, false_heat)
        self._stale = contraction > _GOOD_CONTRACTION or friction * contraction > 1 or left > 1
        if largest > 0.9:
            values *= -1
            system.gas.restrain(system.unknowns, values, system.given.medium.mobility_floor)
            values *= -1
            self._stale = True
        return True

    def _converged(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, ...]) -> int:
        if self._done:
            return _Reason.CONVERGED_SNORM_RELATIVE
        return _Reason.DIVERGED_DTOL if np.isnan(self._size) else _Reason.ITERATING
