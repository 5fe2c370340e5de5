"""One implicit stage, by PETSc SNES: storage + γ · transport = history, and the constraint.

A time step and an equilibrium are both such stages. Unless the drive sets it, the voltage is one
more unknown, eliminated by bordering so that the matrix keeps its sparsity.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.solver.linear import LinearSolver, matrix_kind
from edl_fem.solver.matrix import Matrix
from edl_fem.solver.options import ScopedOptions
from edl_fem.solver.trial import refusing_bad_options, try_options

if TYPE_CHECKING:
    from edl_fem.solver.circuit import Terminal
    from edl_fem.solver.safeguards import Accuracy
    from edl_fem.solver.system import System

_MAX_ITERATIONS = 16
# The Jacobian is kept while each update is this much smaller than the last.
_GOOD_CONTRACTION = 0.05
# A relative change in the resistors' heat that lies below any tolerance.
_SAME_HEAT = 1e-9
_TOP_UPS = 2
_TOP_UP_SHARE = 0.2  # of the accuracy, since its errors have one sign and add up

_Reason = PETSc.SNES.ConvergedReason


class Newton:
    def __init__(
        self, system: System, options: Mapping[str, object], iterative: bool = False
    ) -> None:
        self.system, self.options = system, options
        self.counts: Counter[str] = Counter()
        self._filled = Matrix(system.space, matrix_kind(options))
        self._matrix = self._filled.petsc
        self._vectors = [self._matrix.createVecRight() for _ in range(7)]
        self._solution, self._scaled, self._scale, self._load = self._vectors[:4]
        self._response, self._warming, self._image = self._vectors[4:]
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
        self._factors = self._scale.array_r  # a view, which follows the vector
        self._known_uptake: np.ndarray | None = None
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
        terminal: Terminal | None = None,
        elapsed: float = 0.0,
        rough: bool = False,
    ) -> bool:
        """On success the system holds the solution, and `storage` its storage.

        Without a `terminal` the voltage stays as it is. `elapsed` is the time since the last kink.
        A `rough` guess is no forecast, so less is expected of the first update.
        """
        system = self.system
        # A duration that followed the step's size would be noise, which no shorter step could cure.
        system.weigh(1.0, gamma, max(gamma, elapsed * system.process_share))
        self._terminal = None if terminal is None or terminal.sets_voltage else terminal
        system.heat = terminal.circuit.heat(system.voltage, terminal.current) if terminal else 0.0
        self._linear.aim_at(accuracy, bordered=self._terminal is not None)
        self._history, self._accuracy = np.ascontiguousarray(history), accuracy
        self._size = self._remaining = np.inf
        self._stale, self._done = True, False
        self._least_curvature = _GOOD_CONTRACTION if rough else 0.0
        with np.errstate(all="ignore"):  # an iterate that overflows fails, and is retried
            system.set_unknowns(guess)
            system.safeguards.begin_stage(gamma)
            self._solution.array_w[:] = guess.ravel()
            self._snes.solve(None, self._solution)
            self._linear.raise_error()
        if not self._done:
            self.counts["newton_failures"] += 1
            self._scale.set(1.0)  # a NaN left here would spoil every later residual
        return self._done

    def sensitivity(self) -> np.ndarray:
        """The derivative by the voltage of the last stage's unknowns."""
        self._linearise(self._accuracy)
        return -self._response.array_r.reshape(self.system.shape)

    def capacitance(self, gamma: float, accuracy: Accuracy) -> float:
        """The charge per voltage of a stage of length `gamma` from the system's present state."""
        self.system.weigh(1.0, gamma, gamma)
        self._linearise(accuracy)
        return self.system.stage_capacitance

    def _linearise(self, accuracy: Accuracy) -> None:
        self._linear.aim_at(accuracy, bordered=True)
        self._assemble()
        self._border()
        self._linear.raise_error()

    def _residual(self, snes: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        system = self.system
        if self._size != np.inf:  # `solve` has set the guess
            system.set_unknowns(x.array_r.reshape(system.shape))
        if self._remaining <= 1:
            # The last update was small enough. Conservation needs only the storage, which is
            # cheaper than the residual and is wanted afterwards anyway.
            self.storage = system.storage()
            self._done = system.safeguards.conserved(self.storage, self._history) or self._top_up()
            if self._done:
                return
        self.counts["residuals"] += 1
        self._defect = system.vector("residual") - self._history
        np.multiply(self._defect.ravel(), self._factors, out=residual.array_w)

    def _top_up(self) -> bool:
        """Restore the conserved totals by a uniform shift of their columns, if one that is within
        the accuracy will do. It spares a whole iteration."""
        system, columns = self.system, self.system.conserved
        if not columns.any():
            return False
        start, shift = system.unknowns.copy(), 0.0
        for _ in range(_TOP_UPS):
            lost = system.integral(self.storage - self._history)[columns]
            shift += np.linalg.lstsq(self._uptake(), lost)[0]
            if not (
                np.abs(shift) <= _TOP_UP_SHARE * np.array(self._accuracy.unknowns)[columns]
            ).all():
                break
            shifted = start.copy()
            shifted[:, columns] -= shift
            system.set_unknowns(shifted)
            self.storage = system.storage()
            if system.safeguards.conserved(self.storage, self._history):
                return True
        system.set_unknowns(start)
        return False

    def _uptake(self) -> np.ndarray:
        """The derivative of each conserved total by a uniform shift of each of their columns."""
        if self._known_uptake is None:
            system, sums = self.system, []
            for column in np.flatnonzero(system.conserved):
                self._load.set(0.0)
                self._load.array.reshape(system.shape)[:, column] = 1
                self._matrix.mult(self._load, self._image)
                image = (self._image.array_r / self._scale.array_r).reshape(system.shape)
                sums.append(system.integral(image)[system.conserved])
            self._known_uptake = np.nan_to_num(sums, posinf=0, neginf=0).T
        return self._known_uptake

    def _jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, matrix: PETSc.Mat, _: PETSc.Mat) -> None:
        self._fresh = self._stale
        if self._stale:
            self.counts["jacobians"] += 1
            self._assemble(self._defect)
            np.multiply(self._defect.ravel(), self._factors, out=self._scaled.array_w)

    def _assemble(self, defect: np.ndarray | None = None) -> None:
        """Rows differ in size by thirty orders, which would mislead the pivoting: scale them."""
        self.system.assemble_jacobian(self._filled, defect)
        self._filled.scale_rows(self._scale)
        self._linear.matrix_changed()
        self._known_uptake = None

    def _border(self) -> None:
        self._respond("residual_by_voltage", self._response)
        self._charge_row, direct = self.system.charge_derivatives()
        self.system.stage_capacitance = direct - self._charge_of(self._response.array_r)
        self._knows_warming = False

    def _respond(self, load: str, response: PETSc.Vec) -> None:
        self._load.array_w[:] = self.system.vector(load).ravel() * self._factors
        self._snes.ksp.solve(self._load, response)

    def _charge_of(self, change: np.ndarray) -> float:
        return float(self.system.sum(np.vdot(self._charge_row, change)))

    def _meet(self, terminal: Terminal, update: np.ndarray) -> None:
        """Move the voltage and the resistors' heat, and add what they do to `update`."""
        system = self.system
        if self._fresh:
            self._border()
        charge = system.charge() - self._charge_of(update)
        rise = terminal.balance(system.voltage, charge, system.stage_capacitance)
        update += rise * self._response.array_r
        system.voltage += rise
        heat = terminal.circuit.heat(system.voltage, terminal.current)
        if abs(heat - system.heat) > _SAME_HEAT * heat:
            if not self._knows_warming:
                self._respond("residual_by_heat", self._warming)
                self._knows_warming = True
            update += (heat - system.heat) * self._warming.array_r
            system.heat = heat

    def _adjust_update(self, x: PETSc.Vec, update: PETSc.Vec) -> bool:
        """SNES is about to subtract `update`: complete it, measure it and keep it safe."""
        system, values = self.system, update.array
        self.counts["newton_iterations"] += 1
        if self._terminal is not None:
            self._meet(self._terminal, values)
        values, first = values.reshape(system.shape), not 0 < self._size < np.inf
        found = system.safeguards.measure(values, self._defect, self._accuracy, first)
        if not math.isfinite(found.size):
            self._size = self._remaining = np.nan
            return False
        contraction = (
            max(found.curvature, self._least_curvature) if first else found.size / self._size
        )
        self._size = found.size
        unsolved = self._linear.reduction * max(found.size, found.strain)
        self._remaining = max(found.size * min(1.0, 2 * contraction), found.residue, unsolved)
        self._stale = (
            contraction > _GOOD_CONTRACTION
            or max(found.strain * contraction, found.residue) > 1
            or found.bold
        )
        if found.bold:
            values *= -1
            system.safeguards.restrain(system.unknowns, values)
            values *= -1
        return True

    def _converged(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, ...]) -> int:
        if self._done:
            return _Reason.CONVERGED_SNORM_RELATIVE
        return _Reason.DIVERGED_DTOL if math.isnan(self._size) else _Reason.ITERATING
