"""The forms that the solver needs, built once for each kind of cell, element and electrolyte."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import basix.ufl
import ufl

from edl_fem.physics import forms, observables
from edl_fem.physics.fields import Aids
from edl_fem.physics.parameters import Parameters
from edl_fem.solver.compiler import compile_form
from edl_fem.solver.pointwise import factors_of

if TYPE_CHECKING:
    from dolfinx.fem.forms import CompiledForm


class FormLibrary:
    """Forms on symbols alone, so that any mesh and any values can be bound to them.

    `weights` holds the factors on the storage and on the transport in the residual.
    """

    def __init__(self, coordinates: Any, degree: int, ions: int, uniform: bool) -> None:
        self._mesh = mesh = ufl.Mesh(coordinates)
        cell = mesh.ufl_cell().cellname
        self._dimension = coordinates.reference_value_shape[0]
        self._cell, self._ions = cell, ions
        self.element = basix.ufl.element("Lagrange", cell, degree, shape=(ions + 2,))
        scalar = basix.ufl.element("Lagrange", cell, degree)
        self.unknowns = ufl.Coefficient(ufl.FunctionSpace(mesh, self.element))
        self.pressure = ufl.Coefficient(ufl.FunctionSpace(mesh, scalar))
        self.spread_element = basix.ufl.element("DG", cell, 0, shape=(ions,))
        self.spread = ufl.Coefficient(ufl.FunctionSpace(mesh, self.spread_element))
        self.parameters = ufl.Constant(mesh, (Parameters.count(ions),))
        self.weights = ufl.Constant(mesh, (2,))
        self.voltage = ufl.Constant(mesh)

        # Quadrature on the nodes keeps each node's storage positive, however steep the profile.
        self.nodal_quadrature = cell in ("interval", "quadrilateral", "hexahedron")
        rule: dict[str, Any] = {"quadrature_degree": 2 * degree}
        if self.nodal_quadrature:
            rule = {"quadrature_rule": "GLL", "quadrature_degree": 2 * degree - 1}
        elif degree == 1:
            self.nodal_quadrature = True
            rule = {"quadrature_rule": "vertex", "quadrature_degree": 1}
        self.pointwise = cell == "hexahedron" and degree > 1
        self._voltage = ufl.variable(self.voltage)
        self._model = forms.Model.of(
            self.unknowns,
            Aids(self.pressure, self.spread),
            self._voltage,
            Parameters.unflatten(self.parameters, ions, uniform),
            ufl.Measure("dx", mesh, metadata=rule),
            ufl.Measure("ds", mesh, metadata=rule if self._dimension > 1 else None),
        )
        self._test = ufl.TestFunction(self.unknowns.ufl_function_space())
        self._compiled: dict[str, CompiledForm] = {}

    def compiled(self, name: str) -> CompiledForm:
        """The form that the method `_<name>` builds."""
        if name not in self._compiled:
            form = getattr(self, f"_{name}")()
            self._compiled[name] = replace(compile_form(form), ufl_form=_inputs_only(form))
        return self._compiled[name]

    def _per_cell(self, *shape: int) -> ufl.Argument:
        element = basix.ufl.element("DG", self._cell, 0, shape=shape)
        return ufl.TestFunction(ufl.FunctionSpace(self._mesh, element))

    def _storage(self) -> ufl.Form:
        """The potential has none. Its row holds what is left of Gauss's law."""
        return forms.storage(self._model, self._test) + forms.gauss_law(self._model, self._test)

    def _residual(self) -> ufl.Form:
        return (
            self.weights[0] * forms.storage(self._model, self._test)
            + self.weights[1] * forms.transport(self._model, self._test)
            + forms.gauss_law(self._model, self._test)
        )

    def _jacobian(self) -> ufl.Form:
        """With `pointwise`, the electrodes' part alone."""
        residual = self._residual_on("exterior_facet") if self.pointwise else self._residual()
        return ufl.derivative(residual, self.unknowns)

    def _jacobian_factors(self) -> ufl.Form:
        return factors_of(ufl.derivative(self._residual_on("cell"), self.unknowns))

    def _residual_on(self, entities: str) -> ufl.Form:
        return ufl.Form(self._residual().integrals_by_type(entities))

    def _sparsity(self) -> ufl.Form:
        """Couples the nodes of every cell, as the whole Jacobian does."""
        return (
            ufl.TrialFunction(self._test.ufl_function_space())[0] * self._test[0] * self._model.dx
        )

    def _residual_by_voltage(self) -> ufl.Form:
        return ufl.diff(self._residual_on("exterior_facet"), self._voltage)

    def _charge(self) -> ufl.Form:
        return self._model.working.charge * self._model.working.ds

    def _charge_by_unknowns(self) -> ufl.Form:
        return ufl.derivative(self._charge(), self.unknowns, self._test)

    def _totals(self) -> ufl.Form:
        count = observables.Total.WORKING_DENSITY + self._ions
        return observables.totals(self._model, self._per_cell(count))

    def _flows(self) -> ufl.Form:
        return observables.flows(self._model, self._per_cell(self._ions + 3, self._dimension))

    def _shares(self) -> ufl.Form:
        return observables.shares(self._model, self._test)


def _inputs_only(form: ufl.Form) -> ufl.Form:
    """A tiny form with the same inputs. DOLFINx searches for them whenever it binds a mesh, which
    on the real form takes as long as a whole 1D cycle."""
    inputs = (*form.arguments(), *form.coefficients(), *form.constants())
    product = math.prod(
        item[(0,) * len(item.ufl_shape)] if item.ufl_shape else item for item in inputs
    )
    return product * ufl.dx(form.ufl_domain())


@cache
def form_library(coordinates: Any, degree: int, ions: int, uniform: bool) -> FormLibrary:
    return FormLibrary(coordinates, degree, ions, uniform)
