"""The Jacobian's PETSc matrix, as the loops in C fill it.

PETSc searches a row for every block that it is given. On one rank the blocks' places are found
once instead, and the loops write into PETSc's own array.
"""

from __future__ import annotations

import ctypes
from functools import cache
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import numpy as np
from dolfinx import cpp
from petsc4py import PETSc

from edl_fem.solver.kernels import Struct
from edl_fem.solver.loops import loops

if TYPE_CHECKING:
    from dolfinx import fem


class Matrix:
    """Couples the nodes of every cell. Destroy `petsc` when done."""

    def __init__(self, space: fem.FunctionSpace, kind: str) -> None:
        dofmap, mesh, self._loops = space.dofmap, space.mesh, loops()
        pattern = cpp.la.SparsityPattern(mesh.comm, [dofmap.index_map] * 2, [dofmap.bs] * 2)
        self._cells = dofmap.list[: mesh.topology.index_map(mesh.topology.dim).size_local]
        for nodes in self._cells:
            pattern.insert(nodes, nodes)
        pattern.finalize()
        self.petsc = cpp.la.petsc.create_matrix(mesh.comm, pattern, kind)
        self._members = {
            "handle": self.petsc.handle,
            "set_blocks": ctypes.cast(_library().MatSetValuesBlockedLocal, ctypes.c_void_p).value,
            "nodes": dofmap.index_map.size_local + dofmap.index_map.num_ghosts,
            "width": dofmap.bs,
        }
        self._struct = Struct(self._loops, "Matrix", **self._members)
        self._can_open = self.petsc.getType() == "seqbaij"

    def assemble(self, form: Struct, products: Struct | None, blocks: np.ndarray) -> None:
        """`blocks` are added on the diagonal, ghost nodes included."""
        call, own = self._loops.call, self._struct.pointer
        self.petsc.zeroEntries()
        sums = products.pointer if products else self._loops.ffi.NULL
        _check(call.assemble_matrix(form.pointer, sums, own))
        _check(call.add_to_diagonal(self._loops.at(blocks), own))
        self.petsc.assemble()
        if self._can_open:  # only now are all the blocks in their places
            self._can_open = False
            self._struct = Struct(self._loops, "Matrix", **self._members, **self._opened())

    def scale_rows(self, factors: PETSc.Vec) -> None:
        """Divide each row by its diagonal, just after `assemble`."""
        if self._struct.pointer.values:
            self._loops.call.scale_rows(self._struct.pointer, self._loops.at(factors.array_w))
        else:
            self.petsc.getDiagonal(factors)
            factors.reciprocal()
            self.petsc.diagonalScale(factors)

    def _opened(self) -> dict[str, Any]:
        handle, values = ctypes.c_void_p(self.petsc.handle), ctypes.c_void_p()
        _check(_library().MatSeqBAIJGetArray(handle, ctypes.byref(values)))
        address = self._loops.ffi.cast("double *", values.value)
        _check(_library().MatSeqBAIJRestoreArray(handle, ctypes.byref(values)))
        starts, columns = self.petsc.getRowIJ(compressed=True)
        count, cells = len(starts) - 1, self._cells.astype(np.int64)
        rows = np.arange(count, dtype=np.int64)
        keys = np.repeat(rows * count, np.diff(starts)) + columns
        places = np.searchsorted(keys, cells[:, :, None] * count + cells[:, None, :])
        return {
            "values": address,
            "starts": starts.astype(np.intc),
            "diagonal": np.searchsorted(keys, rows * (count + 1)).astype(np.intc),
            "places": places.astype(np.intc),
        }


def _check(code: int) -> None:
    if code:
        raise PETSc.Error(code)


@cache
def _library() -> ctypes.CDLL:
    # Looking through petsc4py finds the very PETSc that it is linked to.
    return ctypes.CDLL(PETSc.__file__)
