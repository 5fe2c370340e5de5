"""The Jacobian on quadrilaterals and hexahedra, from its integrand at the quadrature points.

Those points are the nodes, so at each of them only the basis functions on its own grid lines have
a value or a slope. FFCx multiplies out all the others too, which is most of its work. Here
UFL and FFCx give the integrand's factors, and one sparse product applies the basis functions.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import basix
import numpy as np
import ufl
from dolfinx import cpp, fem
from ufl.algorithms import expand_derivatives, extract_coefficients
from ufl.algorithms.analysis import extract_constants

from edl_fem.solver.compiler import compile_expression

if TYPE_CHECKING:
    from petsc4py import PETSc

# Element matrices are made in batches of this many entries, which stay in the processor's cache.
_BATCH_ENTRIES = 60_000


class Factors:
    """Of a bilinear form over all cells: at each quadrature point, the factor on every product of
    a test value or reference slope with a trial one. Making them compiles them."""

    def __init__(self, form: ufl.Form) -> None:
        mesh, rule = form.ufl_domain(), form.integrals()[0].metadata()
        self.points, self.weights = basix.make_quadrature(
            basix.CellType[mesh.ufl_cell().cellname],
            rule["quadrature_degree"],
            basix.QuadratureType.gll,
        )
        factors = _factors_of(expand_derivatives(form))
        self._compiled, self._module = compile_expression(factors, self.points)
        coefficients, self._constants = extract_coefficients(factors), extract_constants(factors)
        positions = self._compiled.original_coefficient_positions
        self._coefficients = [
            coefficients[positions[k]] for k in range(self._compiled.num_coefficients)
        ]

    def bound(self, values: Mapping[Any, Any]) -> Any:
        """DOLFINx's own `Expression` takes no symbols."""
        ffi = self._module.ffi
        return cpp.fem.create_expression_float64(
            ffi.cast("uintptr_t", ffi.addressof(self._compiled)),
            [values[symbol]._cpp_object for symbol in self._coefficients],
            [values[symbol]._cpp_object for symbol in self._constants],
            [],
            None,
        )


def _factors_of(form: ufl.Form) -> Any:
    """On (test kind, trial kind, test component, trial component), flattened."""
    mesh = form.ufl_domain()
    (width,), kinds = form.arguments()[0].ufl_shape, 1 + mesh.topological_dimension
    test, trial = (ufl.variable(ufl.Constant(mesh, (kinds * width,))) for _ in range(2))
    stand_ins = {}
    for argument, flat in zip(form.arguments(), (test, trial), strict=True):
        values, *slopes = ([flat[k * width + a] for a in range(width)] for k in range(kinds))
        stand_ins[argument] = ufl.as_vector(values)
        stand_ins[ufl.grad(argument)] = ufl.as_matrix(slopes).T * ufl.JacobianInverse(mesh)
    integrand = sum(integral.integrand() for integral in ufl.replace(form, stand_ins).integrals())
    factors = expand_derivatives(ufl.diff(ufl.diff(integrand, test), trial))
    places = np.ndindex(kinds, kinds, width, width)
    flat = ufl.as_vector([factors[k * width + a, m * width + b] for k, m, a, b in places])
    return abs(ufl.JacobianDeterminant(mesh)) * flat


class PointwiseAssembler:
    """`values` holds the function or constant that each symbol stands for."""

    def __init__(
        self, factors: Factors, space: fem.FunctionSpace, values: Mapping[Any, Any]
    ) -> None:
        from scipy import sparse

        self._expression, self._mesh = factors.bound(values), space.mesh._cpp_object
        owned = space.mesh.topology.index_map(space.mesh.topology.dim).size_local
        self._cells, self._nodes = np.arange(owned, dtype=np.int32), space.dofmap.list[:owned]
        self._points, self._width = len(factors.points), space.dofmap.bs
        tables = space.element.basix_element.tabulate(1, factors.points)
        tables = np.where(np.abs(tables) < 1e-12, 0.0, tables)[..., 0]
        # Rows are (test node, trial node), and columns (point, test kind, trial kind).
        at_each = [sparse.csr_array(table.T) for table in tables.transpose(1, 0, 2)]
        self._products = sparse.hstack(
            [w * sparse.kron(t, t) for t, w in zip(at_each, factors.weights, strict=True)], "csr"
        )
        self._products.eliminate_zeros()

    def add_to(self, matrix: PETSc.Mat) -> None:
        expression, mesh, width = self._expression, self._mesh, self._width
        count, terms = self._nodes.shape[1], self._products.shape[1]
        constants = cpp.fem.pack_constants(expression)
        coefficients = cpp.fem.pack_coefficients(expression, mesh, self._cells)
        batch = max(1, _BATCH_ENTRIES // (count * width) ** 2)
        for start in range(0, len(self._cells), batch):
            part = slice(start, start + batch)
            cells, nodes = self._cells[part], self._nodes[part]
            factors = np.zeros((len(cells), self._points, terms * width**2 // self._points))
            cpp.fem.tabulate_expression(
                factors, expression, constants, coefficients[part], mesh, cells
            )
            by_term = factors.reshape(len(cells), terms, -1).swapaxes(0, 1).reshape(terms, -1)
            entries = (self._products @ by_term).reshape(count, count, -1, width, width)
            # Rows of `width` numbers are moved whole.
            rows = entries.view(f"V{8 * width}")[..., 0].transpose(2, 0, 3, 1)
            entries = np.ascontiguousarray(rows).view(float).reshape(len(cells), -1)
            matrix.setValuesBlockedLocalRCV(nodes, nodes, entries, True)
