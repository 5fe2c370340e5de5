"""The linear solver inside Newton's method: GMRES, with a preconditioner that outlives its matrix.

The preconditioner is a factorisation ("direct") or a `FieldSplit` ("iterative"). Either is renewed
by counting iterations and never by the clock, so a run repeats exactly.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.errors import SolveError
from edl_fem.solver import factors
from edl_fem.solver.options import ScopedOptions

if TYPE_CHECKING:
    from edl_fem.solver.safeguards import Accuracy
    from edl_fem.solver.system import System

# The share of an update that may stay unsolved; the same in units of the error that Newton may
# keep; and the largest share, on which the error estimates of very short steps rest. Bordering
# subtracts nearly equal charges, and needs the second set.
_TOLERANCES = {False: (1e-3, 0.3, 1e-2), True: (1e-9, 1e-5, 1e-4)}
# A large residual tightens all three, but the two shares no further than this.
_TIGHTEST = 1e-6, 1e-4
# A factorisation that costs fewer iterations than this is not worth keeping.
_WORTH_KEEPING = 12.0
_FIELD_SPLIT_COST = 25.0
_LESS_MEMORY = "run on more nodes, or lower solver.mesh_refinement"

_Reason = PETSc.KSP.ConvergedReason


def matrix_kind(options: Mapping[str, object]) -> str:
    """Blocks are quicker and smaller, but several packages that a user may ask for take none."""
    return "aij" if options.keys() & {"pc_type", "pc_factor_mat_solver_type"} else "baij"


class LinearSolver:
    """Serves as the KSP of a SNES. `scale` holds the factors already applied to the rows."""

    def __init__(
        self,
        system: System,
        matrix: PETSc.Mat,
        scale: PETSc.Vec,
        counts: Counter[str],
    ) -> None:
        self._system, self._matrix, self._scale, self._counts = system, matrix, scale, counts
        self._held: list[PETSc.Object] = []
        self.options = ScopedOptions({})
        self._built = self._current = self._overdue = self._plain = False
        self._matrices = self._spent = self._latest = 0
        self._tolerances = _TOLERANCES[False]
        self._error: Exception | None = None
        self.reduction = 0.0  # of the error, by the last solve
        self._size: float | None = None  # of the solution, as far as it is known

    def attach(self, outer: PETSc.KSP, given: Mapping[str, object], iterative: bool) -> None:
        """Do the work of `outer`, with the user's options `given`."""
        system, matrix = self._system, self._matrix
        self._given = given
        factorised = given.get("pc_type", "split" if iterative else "lu") == "lu"
        defaults = factors.factor_options(system, given) if factorised else {}
        self._cost = factors.factorisation_cost(system) if factorised else _FIELD_SPLIT_COST
        self._counted = "factorisations" if factorised else "preconditioners"
        self._fix = (
            _LESS_MEMORY.capitalize()
            if iterative
            else f'Set solver.linear_solver = "iterative", {_LESS_MEMORY}'
        )
        self._exact = not (iterative or given)
        if self._exact and system.serial and self._cost < _WORTH_KEEPING:
            # Small enough for Python's share to matter: PETSc does it all.
            self._plain = True
            self.options.suggest(defaults | {"ksp_type": "preonly"})
            self.options.apply(outer)
            return
        krylov = {"ksp_type": "gmres", "ksp_gmres_restart": 60, "ksp_max_it": 400}
        self.options.suggest(defaults | krylov | dict(given))

        self._inverse = PETSc.PC().create(system.comm)
        self._krylov = PETSc.KSP().create(system.comm)
        self._units, self._work = matrix.createVecs()
        self._rescale, self._built_scale = matrix.createVecs()
        self._units.set(1.0)
        weighted = _Weighted(matrix, self._inverse, self._units, self._work, self._rescale)
        shell = PETSc.Mat().createPython(matrix.getSizes(), weighted, system.comm)
        self._held += [self._krylov, shell, self._inverse, self._units, self._work]
        self._held += [self._rescale, self._built_scale]
        shell.setUp()
        self._inverse.setOperators(matrix)
        if iterative and "pc_type" not in given:
            from edl_fem.solver.field_split import FieldSplit

            self._inverse.setType("python")
            self._inverse.setPythonContext(FieldSplit(system, self._scale, self.options))
        self.options.apply(self._inverse)
        self._krylov.setOperators(shell)
        self.options.apply(self._krylov)
        self._krylov.pc.setType("python")
        self._krylov.pc.setPythonContext(weighted)
        self._krylov.setConvergenceTest(self._converged)
        self._max_iterations = self._krylov.max_it
        if self._krylov.getType() == "preonly":
            self._cost = 0.0
        outer.pc.setType("none")
        outer.setType("python")
        outer.setPythonContext(self)

    def close(self) -> None:
        while self._held:
            self._held.pop().destroy()
        self.options.close()

    def forget(self) -> None:
        """Build the preconditioner anew for the next matrix."""
        self._built = False

    def aim_at(self, accuracy: Accuracy, bordered: bool) -> None:
        """The fields differ in size by many orders, so each is measured by its own accuracy."""
        if not self._plain:
            self._units.array.reshape(self._system.shape)[:] = accuracy.unknowns
            self._tolerances, self._harmless = _TOLERANCES[bordered], accuracy.residuals

    def matrix_changed(self) -> None:
        if self._plain:
            self._counts["factorisations"] += 1
            return
        # Renewal pays once a matrix takes more iterations than the mean, set-up included.
        self._spent += self._latest
        self._overdue = (
            self._cost < _WORTH_KEEPING or self._latest * self._matrices > self._spent + self._cost
        )
        self._matrices, self._latest, self._current = self._matrices + 1, 0, False

    def solve(self, outer: PETSc.KSP, load: PETSc.Vec, solution: PETSc.Vec) -> None:
        """PETSc calls this, and would wrap an exception in its own: see `raise_error`."""
        try:
            solved = np.isfinite(load.norm()) and (
                self._solve_with_old(load, solution) or self._solve_afresh(load, solution)
            )
        except (SolveError, PETSc.Error) as error:
            solved, self._error = False, error
        if not solved:
            self._counts["linear_failures"] += 1
            solution.set(np.nan)
        outer.setConvergedReason(_Reason.CONVERGED_RTOL if solved else _Reason.DIVERGED_BREAKDOWN)

    def raise_error(self) -> None:
        """Raise what stopped a solve, if a shorter step would not cure it."""
        error, self._error = self._error, None
        if error is not None:
            raise error

    def _solve_with_old(self, load: PETSc.Vec, solution: PETSc.Vec) -> bool:
        if not self._built or self._current or self._overdue:
            return False
        return self._iterate(load, solution, self._cost + 2 * self._spent / self._matrices)

    def _solve_afresh(self, load: PETSc.Vec, solution: PETSc.Vec) -> bool:
        if not self._current:
            self._counts[self._counted] += 1
            self._inverse.setReusePreconditioner(False)
            self._built = factors.set_up(self._inverse, self._fix)
            self._inverse.setReusePreconditioner(True)
            self._scale.copy(self._built_scale)
            self._matrices, self._spent, self._latest, self._current = 1, 0, 0, True
        if not self._built:
            return False
        if self._exact:
            self._inverse.apply(load, solution)
            self.reduction = 0.0
            return True
        return self._iterate(load, solution, self._max_iterations)

    def _iterate(self, load: PETSc.Vec, solution: PETSc.Vec, patience: float) -> bool:
        krylov, (relative, absolute, largest) = self._krylov, self._tolerances
        defect = (load.array_r / self._scale.array_r).reshape(self._system.shape)
        strain = max(1.0, (self._system.integral(np.abs(defect)) / self._harmless).sum())
        absolute /= strain
        relative = max(relative / strain, min(relative, _TIGHTEST[0]))
        self._largest = max(largest / strain, _TIGHTEST[1])
        self._rescale.pointwiseDivide(self._built_scale, self._scale)
        krylov.setTolerances(
            rtol=None if "ksp_rtol" in self._given else relative,
            atol=None if "ksp_atol" in self._given else absolute,
        )
        left, self._size = min(int(patience), self._max_iterations), None
        while left > 0:
            krylov.setTolerances(max_it=left)
            krylov.setInitialGuessNonzero(self._size is not None)
            krylov.solve(load, solution)
            left -= max(krylov.its, 1)
            self._latest += krylov.its
            self._counts["linear_iterations"] += krylov.its
            if krylov.reason < 0:
                break
            # Over a long step the first residual can overstate the solution by many orders.
            # Then the goal was too easy, and GMRES must go on.
            expected, self._size = self._size, solution.norm()
            if expected is None or self._size >= expected / 10 or not krylov.its:
                solution.pointwiseMult(solution, self._units)
                self.reduction = krylov.norm / self._size if self._size else 0.0
                return True
        return False

    def _converged(self, krylov: PETSc.KSP, iteration: int, norm: float) -> int:
        if not np.isfinite(norm):
            return _Reason.DIVERGED_NANORINF
        if self._size is None:
            self._size = norm
        goal = max(krylov.rtol * self._size, min(krylov.atol, self._largest * self._size))
        return _Reason.CONVERGED_RTOL if norm <= goal else _Reason.ITERATING


class _Weighted:
    """The matrix and its preconditioner, for unknowns that are counted in `units`.

    `rescale` turns the rows back to the scale that they had when `inverse` was built.
    """

    def __init__(
        self,
        matrix: PETSc.Mat,
        inverse: PETSc.PC,
        units: PETSc.Vec,
        work: PETSc.Vec,
        rescale: PETSc.Vec,
    ) -> None:
        self._matrix, self._inverse, self._units, self._work = matrix, inverse, units, work
        self._rescale = rescale

    def mult(self, _: PETSc.Mat, vector: PETSc.Vec, image: PETSc.Vec) -> None:
        self._work.pointwiseMult(vector, self._units)
        self._matrix.mult(self._work, image)

    def apply(self, _: PETSc.PC, load: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._work.pointwiseMult(load, self._rescale)
        self._inverse.apply(self._work, solution)
        solution.pointwiseDivide(solution, self._units)
