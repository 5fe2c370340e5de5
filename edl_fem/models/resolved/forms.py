"""The resolved model's forms, built once for each kind of cell, element and electrolyte."""

from __future__ import annotations

from functools import cache
from typing import Any

from mpi4py import MPI  # noqa: F401

import basix.ufl
import ufl

from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.physics import forms, observables
from edl_fem.physics.fields import Aids
from edl_fem.physics.parameters import Parameters
from edl_fem.solver.forms import Forms


class ResolvedForms(Forms):
    def __init__(self, coordinates: Any, degree: int, ions: int, uniform: bool) -> None:
        super().__init__(coordinates, degree, ions + 2)
        self._ions = ions
        scalar = basix.ufl.element("Lagrange", self.cell, degree)
        self.pressure = ufl.Coefficient(ufl.FunctionSpace(self.mesh, scalar))
        self.spread = ufl.Coefficient(self.per_cell(ions).ufl_function_space())
        self.parameters = ufl.Constant(self.mesh, (Parameters.count(ions),))
        self._model = forms.Model.of(
            self.unknowns,
            Aids(self.pressure, self.spread),
            self.voltage,
            Parameters.unflatten(self.parameters, ions, uniform),
            self.dx,
            (self.ds(WORKING), self.ds(COUNTER)),
        )

    def storage(self) -> ufl.Form:
        return forms.storage(self._model, self.test)

    def transport(self) -> ufl.Form:
        return forms.transport(self._model, self.test)

    def constraint(self) -> ufl.Form:
        return forms.gauss_law(self._model, self.test)

    def charge(self) -> ufl.Form:
        return self._model.working.charge * self._model.working.ds

    def totals(self) -> ufl.Form:
        count = observables.Total.WORKING_DENSITY + self._ions
        return observables.totals(self._model, self.per_cell(count))

    def flows(self) -> ufl.Form:
        return observables.flows(self._model, self.per_cell(self._ions + 3, self.dimension))

    def shares(self) -> ufl.Form:
        return observables.shares(self._model, self.test)


@cache
def resolved_forms(coordinates: Any, degree: int, ions: int, uniform: bool) -> ResolvedForms:
    return ResolvedForms(coordinates, degree, ions, uniform)
