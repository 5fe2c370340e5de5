"""A preconditioner whose memory grows in step with the unknowns.

Smooth errors are removed on the mesh's vertices, one field after another. An incomplete
factorisation of the whole matrix then removes what varies from node to node, and with it the local
coupling of the fields.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from dolfinx import fem
from petsc4py import PETSc
from scipy import sparse

if TYPE_CHECKING:
    from edl_fem.solver.options import ScopedOptions
    from edl_fem.solver.system import System

# A field on the vertices is small enough to factorise up to this size. Then multigrid takes over.
_MOST_FACTORISED = 200_000
_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.05,
    "pc_gamg_aggressive_coarsening": 0,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_pc_type": "sor",
}


class FieldSplit:
    """The context of a Python PC. `scale` holds the factors already applied to the rows."""

    def __init__(self, system: System, scale: PETSc.Vec, options: ScopedOptions) -> None:
        self._scale, self._options, self._width = scale, options, system.shape[1]
        self._spread = _from_vertices(system)
        self._unscale, self._defect, self._change = (scale.duplicate() for _ in range(3))
        self._coarse_scale, self._coarse_load, self._coarse_change = (
            self._spread.createVecRight() for _ in range(3)
        )
        self._stages: list[PETSc.PC] = []
        per_field: dict[str, object] = {"pc_type": "lu", "pc_factor_mat_ordering_type": "nd"}
        vertices = self._spread.size[1] // self._width
        if vertices > _MOST_FACTORISED:
            per_field = dict(_MULTIGRID)
        elif vertices > 5000 or not system.serial:
            per_field = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
        options.suggest({f"coarse_fieldsplit_{key}": value for key, value in per_field.items()})
        options.suggest(
            {
                "coarse_pc_type": "fieldsplit",
                "coarse_pc_fieldsplit_block_size": self._width,
                "smoother_pc_type": "bjacobi" if system.serial else "asm",
                "smoother_sub_pc_type": "ilu",
                # In DOLFINx's own order, ILU(0) is unstable on the thin cells along the walls.
                "smoother_sub_pc_factor_mat_ordering_type": "rcm",
            }
        )

    def setUp(self, outer: PETSc.PC) -> None:
        self._release()
        self._matrix = matrix = outer.getOperators()[1]
        self._scale.copy(self._unscale)
        self._unscale.reciprocal()
        # Only rows in their natural size add up to the balance of a larger volume.
        natural = matrix.convert("aij", PETSc.Mat())
        natural.diagonalScale(self._unscale)
        product = natural.ptap(self._spread)
        coarse = product.copy()  # the product would keep its factors alive
        product.destroy()
        natural.destroy()
        coarse.getDiagonal(self._coarse_scale)
        self._coarse_scale.reciprocal()
        coarse.diagonalScale(self._coarse_scale)
        for part, operator in (("coarse_", coarse), ("smoother_", matrix)):
            self._stages.append(stage := PETSc.PC().create(matrix.comm))
            stage.setOperators(operator)
            self._options.apply(stage, part)
            stage.setUp()
            stage.setReusePreconditioner(True)
        coarse.destroy()

    def apply(self, _: PETSc.PC, load: PETSc.Vec, solution: PETSc.Vec) -> None:
        (fields, smoother), defect = self._stages, self._defect
        defect.pointwiseMult(load, self._unscale)
        self._spread.multTranspose(defect, self._coarse_load)
        self._coarse_load.pointwiseMult(self._coarse_load, self._coarse_scale)
        fields.apply(self._coarse_load, self._coarse_change)
        self._spread.mult(self._coarse_change, solution)
        # The matrix may be newer than the stages, and its rows scaled otherwise.
        self._matrix.mult(solution, defect)
        defect.pointwiseDivide(defect, self._scale)
        defect.pointwiseDivide(defect, self._unscale)
        defect.aypx(-1.0, load)
        smoother.apply(defect, self._change)
        solution.axpy(1.0, self._change)

    def destroy(self, _: PETSc.PC | None = None) -> None:
        self._release()
        for held in (
            *(self._spread, self._unscale, self._defect, self._change),
            *(self._coarse_scale, self._coarse_load, self._coarse_change),
        ):
            held.destroy()

    def _release(self) -> None:
        while self._stages:
            self._stages.pop().destroy()


def _from_vertices(system: System) -> PETSc.Mat:
    """Interpolates the smooth fields on the vertices to the unknowns on the nodes."""
    nodes, width = system.shape
    linear = fem.functionspace(system.mesh, ("Lagrange", 1))
    points = system.space.element.interpolation_points
    weights = linear.element.basix_element.tabulate(0, points)[0, :, :, 0]
    weights[np.abs(weights) < 1e-12] = 0
    # Any one cell around a node gives the same weights.
    first = np.unique(system.space.dofmap.list, return_index=True)[1][:nodes]
    cells, places = np.divmod(first, len(points))
    vertices = linear.dofmap.index_map
    corners = vertices.local_to_global(linear.dofmap.list[cells].ravel())
    scalar = sparse.csr_array(
        (weights[places].ravel(), corners, np.arange(nodes + 1) * weights.shape[1]),
        shape=(nodes, vertices.size_global),
    )
    scalar.eliminate_zeros()
    whole = sparse.kron(scalar, sparse.csr_array(system.smooth_fields), format="csr")
    whole.sort_indices()
    return PETSc.Mat().createAIJ(
        ((nodes * width, None), (vertices.size_local * width, None)),
        bsize=width,
        csr=(whole.indptr.astype(PETSc.IntType), whole.indices.astype(PETSc.IntType), whole.data),
        comm=system.comm,
    )
