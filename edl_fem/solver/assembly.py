"""Compiled forms bound to the arrays of a mesh.

DOLFINx's assemblers copy every coefficient into new arrays at each call. On a 1D mesh that takes
longer than the kernels do, and they take one cell at a time. So the loop over the cells is our own.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import numpy as np
from dolfinx import fem

from edl_fem.solver.kernels import Struct
from edl_fem.solver.lanes import LANES
from edl_fem.solver.loops import loops

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from edl_fem.solver.compiler import Compiled

# By the kind of integral and its tag: cells, by which of their facets it is on.
type Entities = Mapping[tuple[str, int], Mapping[int, np.ndarray]]


class Inputs:
    """What the forms' symbols stand for: a function, or the array of a constant's values."""

    def __init__(self, mesh: Mesh, entities: Entities) -> None:
        self._entities = entities
        self._coordinates = _field(mesh.geometry.x, mesh.geometry.dofmaps[0], 3)
        self._fields: dict[Any, Struct] = {}

    def bind(self, symbol: Any, value: np.ndarray | fem.Function) -> None:
        if isinstance(value, np.ndarray):
            self._fields[symbol] = Struct(loops(), "Field", values=value, count=1, width=value.size)
        else:
            dofmap = value.function_space.dofmap
            self._fields[symbol] = _field(value.x.array, dofmap.list, dofmap.bs)

    def form(
        self, compiled: Compiled, nodes: np.ndarray, width: int, size: int | None = None
    ) -> Struct:
        """Each cell's tensor goes to its row of `nodes`. A vector has `size` entries in all."""
        symbols = (*compiled.constants, *compiled.coefficients)
        fields = [*(self._fields[symbol] for symbol in symbols), self._coordinates]
        integrals = [
            Struct(loops(), "Integral", kernel=kernel, count=len(cells), facet=facet, cells=cells)
            for key, kernel in compiled.kernels
            for facet, cells in self._entities[key].items()
        ]
        return Struct(
            loops(),
            "Form",
            integrals=integrals,
            fields=fields,
            count=len(integrals),
            constants=len(compiled.constants),
            coefficients=len(compiled.coefficients),
            nodes=nodes,
            nodes_per_cell=nodes.shape[1],
            width=width,
            tensor_size=compiled.tensor_size,
            size=size or 0,
            inputs=np.zeros(LANES * sum(f.pointer.count * f.pointer.width for f in fields)),
            tensor=np.zeros(LANES * compiled.tensor_size),
            entries=np.zeros(LANES * (nodes.shape[1] * width) ** 2 if size is None else 0),
        )


def _field(values: np.ndarray, nodes: np.ndarray, width: int) -> Struct:
    return Struct(loops(), "Field", values=values, nodes=nodes, count=nodes.shape[1], width=width)


def tagged_entities(
    mesh: Mesh, boundaries: Mapping[int, np.ndarray], regions: Mapping[int, np.ndarray]
) -> Entities:
    """The tag −1 stands for all cells."""
    topology = mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    topology.create_connectivity(topology.dim, topology.dim - 1)
    owned = np.arange(topology.index_map(topology.dim).size_local, dtype=np.int32)
    found = {("cell", -1): {0: owned}}
    for kind, columns, tagged in (("cell", 1, regions), ("exterior_facet", 2, boundaries)):
        for tag, entities in tagged.items():
            rows = fem.compute_integration_domains(fem.IntegralType[kind], topology, entities)
            cells, facets = rows[::columns], rows[columns - 1 :: columns] * (columns - 1)
            found[kind, tag] = {int(k): cells[facets == k] for k in np.unique(facets)}
    return found
