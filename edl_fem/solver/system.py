"""The forms bound to a mesh: assembly at the present unknowns and voltage."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

import numpy as np
from dolfinx import cpp, fem, la
from dolfinx.fem import petsc as fem_petsc

from edl_fem.parallel import shared_failure
from edl_fem.solver.pointwise import PointwiseAssembler
from edl_fem.solver.safeguards import Safeguards

if TYPE_CHECKING:
    from dolfinx.mesh import Mesh
    from petsc4py import PETSc

    from edl_fem.solver.forms import Forms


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
    safeguards
        Help for Newton's method.
    """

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

        self.area = 1.0
        self.constrained = np.zeros(width, dtype=bool)
        self.conserved = np.zeros(width, dtype=bool)
        self.gradient_only = np.zeros((width, width), dtype=bool)
        self.smooth_fields = np.eye(width)
        self.safeguards = Safeguards(self)

        self._function = fem.Function(self.space)
        self.with_ghosts = self._function.x.array.reshape(-1, width)
        self.unknowns = self.with_ghosts[: self.shape[0]]
        self._coefficients = {forms.unknowns: self._function}
        self._constants: dict[Any, fem.Constant] = {}
        self._inputs = self.bind_constant(forms.inputs, np.array([1.0, 1.0, 0.0, 0.0]))
        mesh.topology.create_connectivity(self.dimension - 1, self.dimension)
        mesh.topology.create_connectivity(self.dimension, self.dimension - 1)
        tagged = {fem.IntegralType.exterior_facet: boundaries, fem.IntegralType.cell: regions}
        self._subdomains = {
            kind: [
                (tag, fem.compute_integration_domains(kind, mesh.topology, entities[tag]))
                for tag in sorted(entities)
            ]
            for kind, entities in tagged.items()
            if entities
        }
        self._forms: dict[str, fem.Form | None] = {}
        self._pointwise: PointwiseAssembler | None = None
        self._cell_shapes: dict[str, tuple[int, int]] = {}
        self._vector = la.vector(index_map, width)
        self._assembled = self._vector.array
        self._owned = self._assembled.reshape(-1, width)[: self.shape[0]]
        self._cells = mesh.topology.index_map(self.dimension).size_local

    def bind_constant(self, symbol: Any, values: np.ndarray) -> np.ndarray:
        """Returns the array that the forms read."""
        self._constants[symbol] = fem.Constant(self.mesh, values)
        return self._constants[symbol].value

    def bind_coefficient(self, symbol: Any, space: fem.FunctionSpace | None = None) -> fem.Function:
        space = space or fem.functionspace(self.mesh, symbol.ufl_element())
        self._coefficients[symbol] = fem.Function(space)
        return self._coefficients[symbol]

    @property
    def voltage(self) -> float:
        """Inside the circuit's resistors."""
        return float(self._inputs[2])

    @voltage.setter
    def voltage(self, value: float) -> None:
        self._inputs[2] = value

    @property
    def heat(self) -> float:
        return float(self._inputs[3])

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

    def form(self, name: str) -> Any:
        """None if it is zero."""
        if name not in self._forms:
            with shared_failure(self.comm):
                compiled = self.forms.compiled(name)
            self._forms[name] = compiled and self._bound(compiled)
        return self._forms[name]

    def _bound(self, compiled: Any) -> fem.Form:
        elements = [argument.ufl_element() for argument in compiled.ufl_form.arguments()]
        spaces = [
            self.space if element == self.forms.element else fem.functionspace(self.mesh, element)
            for element in elements
        ]
        subdomains = {kind: list(parts) for kind, parts in self._subdomains.items()}
        return fem.create_form(
            compiled, spaces, self.mesh, subdomains, self._coefficients, self._constants
        )

    def scalar(self, name: str) -> float:
        form = self.form(name)
        return float(self.sum(np.array([fem.assemble_scalar(form) if form else 0.0]))[0])

    def vector(self, name: str) -> np.ndarray:
        """The next call overwrites the array."""
        self._assembled.fill(0.0)
        if form := self.form(name):
            _assemble(self._assembled, form)
        if not self.serial:
            self._vector.scatter_reverse(la.InsertMode.add)
        return self._owned

    def per_cell(self, name: str) -> np.ndarray:
        """One row for each cell that this rank owns."""
        dofmap = self.form(name).function_spaces[0].dofmaps[0]
        return self._by_cell_dof(name)[dofmap.map()[: self._cells, 0]]

    def over_cells(self, name: str) -> np.ndarray:
        """The sum of `per_cell`."""
        values = self._by_cell_dof(name)
        return np.ones(len(values)) @ values

    def _by_cell_dof(self, name: str) -> np.ndarray:
        form = self.form(name)
        if name not in self._cell_shapes:
            dofmap = form.function_spaces[0].dofmaps[0]
            count = dofmap.index_map.size_local + dofmap.index_map.num_ghosts
            self._cell_shapes[name] = count, dofmap.bs
        values = np.zeros(self._cell_shapes[name])
        _assemble(values.ravel(), form)
        return values

    def create_matrix(self, kind: str) -> PETSc.Mat:
        name = "sparsity" if self.forms.pointwise else "jacobian"
        return fem_petsc.create_matrix(self.form(name), kind)

    def assemble_jacobian(self, matrix: PETSc.Mat, defect: np.ndarray | None = None) -> None:
        """Given the residual `defect`, the safeguards may amend the matrix."""
        form = self.form("jacobian")._cpp_object
        matrix.zeroEntries()
        if self.forms.pointwise:
            if self._pointwise is None:
                with shared_failure(self.comm):
                    factors = self.forms.jacobian_factors
                values = self._coefficients | self._constants
                self._pointwise = PointwiseAssembler(factors, self.space, values)
            self._pointwise.add_to(matrix)
        constants, coefficients = cpp.fem.pack_constants(form), cpp.fem.pack_coefficients(form)
        cpp.fem.petsc.assemble_matrix(matrix, form, constants, coefficients, [], False)
        if defect is not None:
            self.safeguards.amend_jacobian(matrix, defect)
        matrix.assemble()


def _assemble(values: np.ndarray, form: fem.Form) -> None:
    # On a 1D mesh DOLFINx's Python wrappers would cost as much as the assembly.
    bound = form._cpp_object
    cpp.fem.assemble_vector(
        values, bound, cpp.fem.pack_constants(bound), cpp.fem.pack_coefficients(bound)
    )
