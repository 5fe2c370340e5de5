"""The loops in C against DOLFINx's own assemblers, and against polynomials."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from dolfinx import mesh as dmesh
from scipy import sparse

from edl_fem.solver.bdf import DenseOutput
from edl_fem.solver.forms import Forms
from edl_fem.solver.matrix import Matrix
from edl_fem.solver.system import System

# No count of cells is a multiple of the lanes.
MESHES = {
    "interval": lambda: dmesh.create_unit_interval(MPI.COMM_SELF, 7),
    "triangle": lambda: dmesh.create_unit_square(MPI.COMM_SELF, 3, 3),
    "quadrilateral": lambda: dmesh.create_unit_square(
        MPI.COMM_SELF, 3, 3, dmesh.CellType.quadrilateral
    ),
}


class Assorted(Forms):
    """Has each kind of function that the kernels must take lane by lane."""

    def storage(self):
        u, v = self.unknowns
        return (ufl.exp(u) + ufl.max_value(u, v) + ufl.atan(v)) * self.test[0] * self.dx

    def transport(self):
        u, v = self.unknowns
        slope = ufl.conditional(u < 0.1, ufl.sinh(v), 2.0) * ufl.grad(u)
        inside = ufl.dot(slope, ufl.grad(self.test[1])) * self.dx
        return inside + (u * v**3 - self.voltage) * self.test[0] * self.ds(1)

    def constraint(self):
        u, v = self.unknowns
        return (ufl.ln(1 + u**2) + ufl.sqrt(abs(v) + 1)) * self.test[1] * self.dx

    def charge(self):
        return self.unknowns[0] * self.dx


@pytest.mark.parametrize("cell", MESHES)
def test_vectors_and_matrices_are_those_of_dolfinx(cell, tmp_path):
    mesh, random = MESHES[cell](), np.random.default_rng(0)
    walls = dmesh.locate_entities_boundary(mesh, mesh.topology.dim - 1, lambda x: x[0] < 0.7)
    mesh.geometry.x[:, : mesh.topology.dim] *= random.uniform(0.95, 1, (len(mesh.geometry.x), 1))
    forms = Assorted(mesh.ufl_domain().ufl_coordinate_element(), 2, 2)
    system = System(mesh, forms, {1: walls})
    system.set_unknowns(random.normal(0, 0.5, system.shape))
    system.weigh(0.5, 3.0, 1.0)
    system.voltage = 0.7

    state = fem.Function(system.space)
    state.x.array[:] = system.unknowns.ravel()
    inputs = {forms.inputs: fem.Constant(mesh, np.array([0.5, 3.0, 0.7, 0.0]))}
    kind = fem.IntegralType.exterior_facet
    tagged = {kind: [(1, fem.compute_integration_domains(kind, mesh.topology, walls))]}

    def bound(form):
        options = {"cache_dir": tmp_path, "cffi_extra_compile_args": ["-O0"]}
        compiled = fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
        spaces = [system.space] * len(form.arguments())
        return fem.create_form(compiled, spaces, mesh, tagged, {forms.unknowns: state}, inputs)

    expected = fem.assemble_vector(bound(forms.residual())).array
    np.testing.assert_allclose(system.vector("residual").ravel(), expected, rtol=0, atol=1e-12)
    expected = fem.assemble_matrix(bound(forms.jacobian())).to_dense()
    for storage in ("aij", "baij"):
        matrix = Matrix(system.space, storage)
        for _ in range(2):  # the second time, blocks go straight into PETSc's array
            system.assemble_jacobian(matrix)
            found = sparse.csr_array(matrix.petsc.getValuesCSR()[::-1]).toarray()
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
        matrix.petsc.destroy()


@pytest.mark.parametrize("order", range(1, 6))
def test_values_between_steps_are_exact_for_a_polynomial_of_their_order(order):
    random = np.random.default_rng(order)
    times, curve = np.cumsum(random.uniform(0.1, 1, 12)), random.normal(size=order + 1)
    values = np.column_stack([times, np.polyval(curve, times)])
    at = random.uniform(times[order - 1], times[-1], 50)
    found, slopes = DenseOutput(times, np.minimum(np.arange(12), order), values)(at, [-1])
    np.testing.assert_allclose(found[:, 0], np.polyval(curve, at), rtol=1e-9)
    np.testing.assert_allclose(slopes[:, 0], np.polyval(np.polyder(curve), at), rtol=1e-9)
