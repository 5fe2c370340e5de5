"""The Jacobian on intervals, quadrilaterals and hexahedra, from its integrand at the points.

Those points are the nodes, so at each of them only the basis functions on its own grid lines have
a value or a slope. FFCx multiplies out all the others too, which is most of its work. Here
UFL and FFCx give the integrand's factors, and one sparse product applies the basis functions.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from mpi4py import MPI  # noqa: F401

import basix
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from edl_fem.solver.compiler import compile_expression
from edl_fem.solver.kernels import Struct, text_of
from edl_fem.solver.loops import loops


class Factors:
    """Of a bilinear form over all cells: at each quadrature point, the factor on every product of
    a test value or reference slope with a trial one. Making them compiles them.

    `products` says how those make each block of a cell's matrix.
    """

    def __init__(self, form: ufl.Form, element: Any) -> None:
        degree = form.integrals()[0].metadata()["quadrature_degree"]
        points, weights = basix.make_quadrature(element.cell_type, degree, basix.QuadratureType.gll)
        derive = partial(_factors_of, form)
        self.compiled = compile_expression(form, text_of(__file__), derive, points)

        tables = element.basix_element.tabulate(1, points)[..., 0]
        tables[np.abs(tables) < 1e-12] = 0
        starts, terms, sizes = [0], [], []
        for test in tables.T:
            # On (trial node, point, test kind, trial kind).
            row = np.einsum("q,qk,mqj->jqkm", weights, test, tables).reshape(len(points), -1)
            trials, found = np.nonzero(row)
            starts += list(starts[-1] + np.searchsorted(trials, np.arange(len(row)), "right"))
            terms.append(found)
            sizes.append(row[trials, found])
        self.products = Struct(
            loops(),
            "Products",
            starts=np.array(starts, dtype=np.intc),
            terms=np.concatenate(terms, dtype=np.intc),
            weights=np.concatenate(sizes),
        )


def _factors_of(form: ufl.Form) -> Any:
    """On (test kind, trial kind, trial component, test component), flattened.

    Each argument is set to one unit after another, so that the many zeros drop out at once.
    """
    mesh, form = form.ufl_domain(), expand_derivatives(form)
    test, trial = form.arguments()
    (width,), kinds = test.ufl_shape, 1 + mesh.topological_dimension

    def by_units(expression: Any, argument: Any) -> list[Any]:
        found = []
        for values, *slopes in np.eye(kinds * width).reshape(-1, kinds, width).tolist():
            gradient = ufl.as_matrix(slopes).T * ufl.JacobianInverse(mesh)
            stand_ins = {argument: ufl.as_vector(values), ufl.grad(argument): gradient}
            found.append(ufl.replace(expression, stand_ins))
        return found

    rows = ufl.as_vector(by_units(sum(each.integrand() for each in form.integrals()), test))
    factors = by_units(rows, trial)
    places = np.ndindex(kinds, kinds, width, width)
    flat = ufl.as_vector([factors[m * width + b][k * width + a] for k, m, b, a in places])
    return abs(ufl.JacobianDeterminant(mesh)) * flat
