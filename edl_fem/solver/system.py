"""The forms bound to a mesh: assembly at the present unknowns and voltage."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np
from dolfinx import cpp, fem, la
from dolfinx.fem import petsc as fem_petsc
from petsc4py import PETSc

from edl_fem.meshing.domain import COUNTER, WORKING, Domain
from edl_fem.parallel import shared_failure
from edl_fem.physics.nodal import NodalGas, spread
from edl_fem.solver.library import form_library
from edl_fem.solver.pointwise import PointwiseAssembler

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Parameters

_STIFFEST = 1e8
_ROUNDING = 4e-15  # the most that round-off leaves in a density, per kT in its potentials


class System:
    """Arrays have one row for each node that this rank owns: φ, each η, then τ."""

    def __init__(self, domain: Domain, given: Parameters, degree: int) -> None:
        self.domain, self.given, self.gas = domain, given, NodalGas(given)
        mesh = domain.mesh
        self.comm = mesh.comm
        self.serial = self.comm.size == 1
        coordinates = mesh.ufl_domain().ufl_coordinate_element()
        self._library = library = form_library(coordinates, degree, len(given.ions), given.uniform)
        self.nodal_quadrature = library.nodal_quadrature
        self.space = fem.functionspace(mesh, library.element)
        index_map = self.space.dofmap.index_map
        self.shape = (index_map.size_local, len(given.ions) + 2)
        self.size = index_map.size_global * self.shape[1]

        self._function = fem.Function(self.space)
        self._with_ghosts = self._function.x.array.reshape(-1, self.shape[1])
        self.unknowns = self._with_ghosts[: self.shape[0]]
        shared = fem.Function(fem.functionspace(mesh, library.spread_element))
        self._spread = shared.x.array.reshape(-1, len(given.ions))
        by_spread = np.argsort(shared.function_space.dofmap.list[:, 0])
        self._cell_nodes = self.space.dofmap.list[by_spread].T.copy()
        self._coefficients = {library.unknowns: self._function, library.spread: shared}
        self._pressure = None
        if not given.uniform:
            # A collapsed component numbers its nodes as the full space does.
            scalars, nodes = self.space.sub(0).collapse()
            self._pressure = self._coefficients[library.pressure] = fem.Function(scalars)
            self._pressure_nodes = np.ravel(nodes) // self.shape[1]
        self._constants = {
            library.parameters: fem.Constant(mesh, given.flatten()),
            library.weights: fem.Constant(mesh, np.ones(2)),
            library.voltage: fem.Constant(mesh, 0.0),
        }
        self._weights = self._constants[library.weights].value
        self._parameters = self._constants[library.parameters].value
        self._drags = [given.position("medium", name) for name in ("ion_drag", "heat_drag")]
        self._conductances = [given.position(w, "conductance") for w in ("working", "counter")]
        self._voltage = self._constants[library.voltage].value
        facets = fem.IntegralType.exterior_facet
        mesh.topology.create_connectivity(mesh.topology.dim - 1, mesh.topology.dim)
        mesh.topology.create_connectivity(mesh.topology.dim, mesh.topology.dim - 1)
        self._electrodes = [
            (
                tag,
                fem.compute_integration_domains(facets, mesh.topology, domain.electrodes.find(tag)),
            )
            for tag in (WORKING, COUNTER)
        ]
        entries = np.arange(self.unknowns.size, dtype=PETSc.IntType).reshape(self.shape)
        self._heat_rows, self._balance_columns = entries[:, -1:].copy(), entries[:, 1:].copy()
        self._forms: dict[str, fem.Form] = {}
        self._pointwise: PointwiseAssembler | None = None
        self._cell_shapes: dict[str, tuple[int, int]] = {}
        self._vector = la.vector(index_map, self.shape[1])
        self._assembled = self._vector.array
        self._cells = mesh.topology.index_map(mesh.topology.dim).size_local

        self.volumes, self.working_areas, counter_areas = self.vector("shares").T[:3].copy()
        self.volume, self.working_area, self.counter_area = self.sum(
            np.array([self.volumes.sum(), self.working_areas.sum(), counter_areas.sum()])
        )
        self.amounts = self.gas.densities * self.volume
        self._rounding = _ROUNDING * np.abs(self.volumes)
        self.ones = np.ones(self.shape[0])
        self.set_unknowns(self.unknowns)

    @property
    def voltage(self) -> float:
        return float(self._voltage)

    @voltage.setter
    def voltage(self, value: float) -> None:
        self._voltage[...] = value

    def set_unknowns(self, values: np.ndarray) -> None:
        self.unknowns[:] = values
        if not self.serial:
            self._function.x.scatter_forward()
        if self._pressure is not None:
            pressure = self.gas.pressure(self.gas.potentials(self._with_ghosts))
            self._pressure.x.array[:] = pressure[self._pressure_nodes]

    def enrichment(self) -> np.ndarray:
        """n/n_bulk at the present unknowns: a row for each species, ghost nodes last."""
        return np.exp(self.gas.log_enrichment(self._with_ghosts))

    def spread_mobility(self, enrichment: np.ndarray) -> None:
        """Set the mobility that steep cells share among their nodes."""
        self._spread[:] = spread(enrichment.take(self._cell_nodes, axis=1)).T

    @contextmanager
    def altered(self, given: Parameters) -> Iterator[None]:
        """Within the block, use values that leave the lattice gas as it is."""
        original, self.given = self.given, given
        self._parameters[:] = given.flatten()
        try:
            yield
        finally:
            self.given = original
            self._parameters[:] = original.flatten()

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        """Set the residual's two weights, for a process that takes `duration`.

        In a slow scan, diffusion across one cell can outrun the process by more than the inverse
        of round-off, and the matrix then loses the storage altogether. So a cell's conductance
        levels off near `_STIFFEST` times the storage behind it, where it still offers no resistance
        that could be measured.
        """
        given, depth = self.given, self.volume / self.working_area
        walls, capacity = (given.working, given.counter), given.medium.heat_capacity * depth
        cooling = [wall.conductance for wall in walls]
        imposed = {wall.log_temperature for wall in walls if wall.conductance}
        if len(imposed) == 1 and imposed != {0.0} and duration * capacity:
            # So does a wall's, unless heat is passing through: its flux is a difference from the
            # wall's temperature, which has few digits to spare.
            cooling = [min(each, _STIFFEST * capacity / duration) for each in cooling]
        capacities = 10 + 1e-3 * depth, 100 * (capacity + duration * sum(cooling))
        self._weights[:] = storage, transport
        self._parameters[self._drags] = [duration / (_STIFFEST * held) for held in capacities]
        self._parameters[self._conductances] = cooling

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

    def form(self, name: str) -> fem.Form:
        if name not in self._forms:
            with shared_failure(self.comm):
                compiled = self._library.compiled(name)
            mesh = self.domain.mesh
            elements = [argument.ufl_element() for argument in compiled.ufl_form.arguments()]
            spaces = [
                self.space if element == self._library.element else fem.functionspace(mesh, element)
                for element in elements
            ]
            electrodes = {fem.IntegralType.exterior_facet: list(self._electrodes)}
            self._forms[name] = fem.create_form(
                compiled, spaces, mesh, electrodes, self._coefficients, self._constants
            )
        return self._forms[name]

    def vector(self, name: str) -> np.ndarray:
        """The next call overwrites the array."""
        self._assembled.fill(0.0)
        _assemble(self._assembled, self.form(name))
        if not self.serial:
            self._vector.scatter_reverse(la.InsertMode.add)
        return self._assembled.reshape(-1, self.shape[1])[: self.shape[0]]

    def storage(self) -> np.ndarray:
        """Of ions and entropy. The potential's column holds the round-off in Gauss's law.

        A step that starts from both cancels the round-off in the densities. Across a million
        Debye lengths it would otherwise act as a charge, and shift the potential by millivolts.
        """
        stored = self.vector("storage").copy()
        limit = self._rounding * (4 + abs(self.voltage))
        stored[:, 0] = np.maximum(np.minimum(stored[:, 0], limit), -limit)
        return stored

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

    def charge(self) -> float:
        """On the working electrode, per area."""
        local = fem.assemble_scalar(self.form("charge"))
        return float(self.sum(np.array([local]))[0] / self.working_area)

    def charge_derivatives(self) -> tuple[np.ndarray, float]:
        """Of `charge`, by the unknowns and by the voltage."""
        by_unknowns = self.vector("charge_by_unknowns") / self.working_area
        # The charge depends on the voltage only through V/2 − φ.
        return by_unknowns, -float(self.sum(by_unknowns[:, :1].sum(axis=0))[0]) / 2

    def create_matrix(self, kind: str) -> PETSc.Mat:
        name = "sparsity" if self._library.pointwise else "jacobian"
        return fem_petsc.create_matrix(self.form(name), kind)

    def assemble_jacobian(self, matrix: PETSc.Mat, defect: np.ndarray | None = None) -> None:
        """Given the residual `defect`, linearise the balance of energy in place of entropy.

        Energy is T times the entropy row plus η times the ion rows, so the solution is the same.
        But the entropy row is quadratic in the fluxes, and over a long step it would turn any
        error of a Newton iterate into a flood of heat.
        """
        form = self.form("jacobian")._cpp_object
        matrix.zeroEntries()
        if self._library.pointwise:
            if self._pointwise is None:
                self._pointwise = PointwiseAssembler(self.form("jacobian_factors"), self.space)
            self._pointwise.add_to(matrix)
        constants, coefficients = cpp.fem.pack_constants(form), cpp.fem.pack_coefficients(form)
        cpp.fem.petsc.assemble_matrix(matrix, form, constants, coefficients, [], False)
        if defect is not None and len(defect):
            heating = self.given.medium.heating * np.exp(-self.unknowns[:, -1:])
            values = heating * defect[:, 1:]
            values[:, -1] = defect[:, -1]
            matrix.setValuesLocalRCV(self._heat_rows, self._balance_columns, values, addv=True)
        matrix.assemble()


def _assemble(values: np.ndarray, form: fem.Form) -> None:
    # On a 1D mesh DOLFINx's Python wrappers would cost as much as the assembly.
    bound = form._cpp_object
    cpp.fem.assemble_vector(
        values, bound, cpp.fem.pack_constants(bound), cpp.fem.pack_coefficients(bound)
    )
