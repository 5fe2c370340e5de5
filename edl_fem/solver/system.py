"""The forms bound to a mesh: assembly at the present unknowns and voltage."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

import numpy as np
from dolfinx import fem, la

from edl_fem.parallel import shared_failure
from edl_fem.solver.assembly import Inputs, tagged_entities
from edl_fem.solver.kernels import Struct
from edl_fem.solver.loops import loops
from edl_fem.solver.safeguards import Safeguards

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh

    from edl_fem.solver.compiler import Compiled
    from edl_fem.solver.forms import Forms
    from edl_fem.solver.matrix import Matrix


class System:
    """Arrays have a row for each node that this rank owns, and a column for each component.

    `boundaries` and `regions` give the facets and cells of each tag that the forms use. A
    subclass binds its own symbols, and sets whichever of these differ from their defaults:

    area
        What the charge is divided by.
    constrained
        For each column, whether its row is a constraint.
    conserved
        For each column, whether its row's total never changes. The safeguards say how exactly.
    gradient_only
        For each row and column, whether the row's transport ignores a uniform shift of the column.
    smooth_fields
        The combinations of columns that the iterative solver treats one after another.
    fixed
        For each node, a block that is added to the Jacobian, to fix unknowns that no form reaches.
    memory
        A dataclass of what it carries from step to step besides its unknowns, for a checkpoint.
    process_share
        The least duration that `weigh` is given, over the time since the last kink.
    safeguards
        Help for Newton's method.
    """

    memory: Any = None
    process_share = 1 / 30

    def __init__(
        self,
        mesh: Mesh,
        forms: Forms,
        boundaries: Mapping[int, np.ndarray],
        regions: Mapping[int, np.ndarray] | None = None,
    ) -> None:
        self.mesh, self.forms, self.comm = mesh, forms, mesh.comm
        self.serial, self.dimension = self.comm.size == 1, mesh.topology.dim
        self.space = fem.functionspace(mesh, forms.element)
        index_map, width = self.space.dofmap.index_map, self.space.dofmap.bs
        self.shape, self.size = (index_map.size_local, width), index_map.size_global * width
        self.ones = np.ones(self.shape[0])

        self.stage_capacitance = math.inf  # in the last stage whose voltage was sought
        self.area = 1.0
        self.constrained = np.zeros(width, dtype=bool)
        self.conserved = np.zeros(width, dtype=bool)
        self.gradient_only = np.zeros((width, width), dtype=bool)
        self.smooth_fields = np.eye(width)
        self.fixed: np.ndarray | None = None
        self.safeguards = Safeguards(self)

        self._function = fem.Function(self.space)
        self.with_ghosts = self._function.x.array.reshape(-1, width)
        self.unknowns = self.with_ghosts[: self.shape[0]]
        with shared_failure(self.comm):
            self._loops = loops()
        self._bound = Inputs(mesh, tagged_entities(mesh, boundaries, regions or {}))
        self._bound.bind(forms.unknowns, self._function)
        self._inputs = self.bind_constant(forms.inputs, np.array([1.0, 1.0, 0.0, 0.0]))
        self._forms: dict[str, Struct] = {}
        self._totals: dict[str, tuple[Struct, np.ndarray, Any]] = {}
        self._vector = la.vector(index_map, width)
        self._owned = self._vector.array.reshape(-1, width)[: self.shape[0]]
        self._assembled = self._loops.at(self._vector.array)
        self._blocks = np.zeros((len(self.with_ghosts), width, width))
        self._extents = *(both := np.zeros((2, width))), self._loops.at(both)
        self._cells = mesh.topology.index_map(self.dimension).size_local

    def bind_constant(self, symbol: Any, values: np.ndarray) -> np.ndarray:
        """Returns the array that the forms read."""
        self._bound.bind(symbol, values := np.array(values, dtype=float))
        return values

    def bind_coefficient(self, symbol: Any, space: fem.FunctionSpace | None = None) -> fem.Function:
        function = fem.Function(space or fem.functionspace(self.mesh, symbol.ufl_element()))
        self._bound.bind(symbol, function)
        return function

    @property
    def voltage(self) -> float:
        """Inside the circuit's resistors."""
        return self._inputs.item(2)

    @voltage.setter
    def voltage(self, value: float) -> None:
        self._inputs[2] = value

    @property
    def heat(self) -> float:
        return self._inputs.item(3)

    @heat.setter
    def heat(self, value: float) -> None:
        self._inputs[3] = value

    def set_unknowns(self, values: np.ndarray) -> None:
        self.unknowns[:] = values
        if not self.serial:
            self._function.x.scatter_forward()

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        """Set the residual's two weights, for a process that takes `duration`."""
        self._inputs[0], self._inputs[1] = storage, transport

    def storage(self) -> np.ndarray:
        return np.where(self.constrained, 0.0, self.vector("state"))

    def charge(self) -> float:
        return self.scalar("charge") / self.area

    def charge_derivatives(self) -> tuple[np.ndarray, float]:
        """Of `charge`, by the unknowns and by the voltage."""
        by_voltage = self.scalar("charge_by_voltage")
        return self.vector("charge_by_unknowns") / self.area, by_voltage / self.area

    def at_rest(self, keep_temperature: bool = False) -> AbstractContextManager[None]:
        """Within the block, a few stages of length 1 must bring the system to equilibrium."""
        return nullcontext()

    def idle_mode(self) -> tuple[np.ndarray, np.ndarray]:
        """A further change of the unknowns that drives no transport, and the weights that give
        how much of it any change holds. Zeros if there is none."""
        return np.zeros(self.shape), np.zeros(self.shape)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """Over the ranks."""
        return values if self.serial else self._reduced(values, MPI.SUM)

    def integral(self, assembled: np.ndarray) -> np.ndarray:
        """The sum over all nodes, which run along the last axis but one."""
        return self.sum(self.ones @ assembled)

    def max(self, values: np.ndarray) -> np.ndarray:
        """Over the ranks. NaN counts as infinite, so that every rank gets the same answer."""
        return (
            values
            if self.serial
            else self._reduced(np.where(np.isnan(values), np.inf, values), MPI.MAX)
        )

    def _reduced(self, values: np.ndarray, operation: MPI.Op) -> np.ndarray:
        result = np.array(values, dtype=float, order="C")
        self.comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result

    def extent(self, unknowns: np.ndarray, storage: np.ndarray) -> tuple[list[float], list[float]]:
        """For each column: the size of the largest unknown, and the summed sizes of the storage."""
        at, (sums, largest, both) = self._loops.at, self._extents
        self._loops.call.extent(*self.shape, at(unknowns), at(storage), both)
        return self.max(largest).tolist(), self.sum(sums).tolist()

    def scalar(self, name: str) -> float:
        return self.sum(self.over_cells(name)).item()

    def vector(self, name: str) -> np.ndarray:
        """The next call overwrites the array."""
        self._loops.call.assemble_vector(self._on_nodes(name, self.with_ghosts), self._assembled)
        if not self.serial:
            self._vector.scatter_reverse(la.InsertMode.add)
        return self._owned

    def per_cell(self, name: str) -> np.ndarray:
        """One row for each cell that this rank owns."""
        form, values, address = self._by_cell(name, np.arange(self._cells), self._cells)
        self._loops.call.assemble_vector(form.pointer, address)
        return values

    def over_cells(self, name: str) -> np.ndarray:
        """The sum of `per_cell`. The next call overwrites the array."""
        if name not in self._totals:
            form, values, address = self._by_cell(name, np.zeros(self._cells), 1)
            self._totals[name] = form, values[0], address
        form, values, address = self._totals[name]
        self._loops.call.assemble_vector(form.pointer, address)
        return values

    def _compiled(self, name: str) -> Compiled:
        with shared_failure(self.comm):
            return self.forms.compiled(name)

    def _on_nodes(self, name: str, values: np.ndarray) -> Any:
        """To fill an array like `values`, which has a row for each node."""
        if name not in self._forms:
            layout = self.space.dofmap.list, math.prod(values.shape[1:]), values.size
            self._forms[name] = self._bound.form(self._compiled(name), *layout)
        return self._forms[name].pointer

    def _by_cell(self, name: str, rows: np.ndarray, count: int) -> tuple[Struct, np.ndarray, Any]:
        compiled = self._compiled(name)
        values = np.zeros((count, compiled.tensor_size or 1))
        nodes = rows.astype(np.intc)[:, None]
        form = self._bound.form(compiled, nodes, values.shape[1], values.size)
        return form, values, self._loops.at(values)

    @cached_property
    def _jacobian(self) -> tuple[Struct, Struct | None]:
        with shared_failure(self.comm):
            factors = self.forms.jacobian_factors if self.forms.pointwise else None
            compiled = factors.compiled if factors else self.forms.compiled("jacobian")
        form = self._bound.form(compiled, self.space.dofmap.list, self.shape[1])
        return form, factors.products if factors else None

    def assemble_jacobian(self, matrix: Matrix, defect: np.ndarray | None = None) -> None:
        """Given the residual `defect`, the safeguards may amend the matrix."""
        blocks, (form, products) = self._blocks, self._jacobian
        if products:
            boundary = self._on_nodes("boundary_blocks", blocks)
            self._loops.call.assemble_vector(boundary, self._loops.at(blocks))
        else:
            blocks.fill(0.0)
        if self.fixed is not None:
            blocks[: len(self.fixed)] += self.fixed
        if defect is not None:
            self.safeguards.amend_jacobian(blocks, defect)
        matrix.assemble(form, products, blocks)
