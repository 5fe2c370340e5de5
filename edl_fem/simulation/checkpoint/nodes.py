"""Values at the nodes, addressed in a way that does not depend on the number of ranks.

A node's address is one cell that touches it, by its number in the input mesh, and its place in
that cell. Each node is written once, by its owner, and each cell has one owner to read it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from dolfinx import la

if TYPE_CHECKING:
    from edl_fem.solver.system import System

# A row starts with the cell, the place in it, and three coordinates.
ADDRESS_COLUMNS = 5


def addressed(system: System, values: np.ndarray) -> np.ndarray:
    """`values` has one row for each node that this rank owns."""
    space, owned = system.space, system.shape[0]
    cell_nodes = space.dofmap.list
    first = np.unique(cell_nodes, return_index=True)[1][:owned]
    cells, places = np.divmod(first, cell_nodes.shape[1])
    original = np.asarray(space.mesh.topology.original_cell_index)[cells]
    return np.column_stack([original, places, space.tabulate_dof_coordinates()[:owned], values])


class NodeReader:
    """Picks this rank's share out of blocks of addressed rows."""

    def __init__(self, system: System, columns: int) -> None:
        self._system, space = system, system.space
        topology = space.mesh.topology
        owned_cells = topology.index_map(topology.dim).size_local
        original = np.asarray(topology.original_cell_index)[:owned_cells]
        self._order = np.argsort(original)
        self._cells = original[self._order]
        # The first column counts how often a node was found.
        self._vector = la.vector(space.dofmap.index_map, 4 + columns)
        self._found = self._vector.array.reshape(-1, 4 + columns)

    def read(self, rows: np.ndarray) -> None:
        cells = rows[:, 0].astype(np.int64)
        mine = np.isin(cells, self._cells)
        rows, local = rows[mine], self._order[np.searchsorted(self._cells, cells[mine])]
        nodes = self._system.space.dofmap.list[local, rows[:, 1].astype(np.int64)]
        self._found[nodes, 0] += 1
        self._found[nodes, 1:] = rows[:, 2:]

    def values(self) -> np.ndarray | None:
        """Collective. For the owned nodes, or None if the rows came from another mesh."""
        system = self._system
        self._vector.scatter_reverse(la.InsertMode.add)
        found = self._found[: system.shape[0]]
        here = system.space.tabulate_dof_coordinates()[: system.shape[0]]
        same = (found[:, 0] == 1).all() and np.allclose(found[:, 1:4], here, rtol=1e-9, atol=1e-9)
        return None if system.max(np.array([float(not same)]))[0] else found[:, 4:]
