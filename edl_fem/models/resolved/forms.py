"""The resolved model's forms, built once for each kind of cell, element and electrolyte."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from itertools import islice
from typing import Any

from mpi4py import MPI  # noqa: F401

import basix.ufl
import ufl

from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.models.resolved.guards import Guards
from edl_fem.models.resolved.limiters import CellAids, LimitedElectrolyte
from edl_fem.physics import forms, observables
from edl_fem.physics.parameters import Parameters
from edl_fem.solver.forms import Forms


class ResolvedForms(Forms):
    def __init__(self, coordinates: Any, degree: int, ions: int, uniform: bool) -> None:
        super().__init__(coordinates, degree, ions + 2)
        self._ions = ions
        scalar = basix.ufl.element("Lagrange", self.cell, degree)
        self.pressure = ufl.Coefficient(ufl.FunctionSpace(self.mesh, scalar))
        self.parameters = ufl.Constant(self.mesh, (Parameters.count(ions),))
        self.guards = ufl.Constant(self.mesh, (len(fields(Guards)),))
        aids = self.per_cell(ions + 1 + self.dimension**2).ufl_function_space()
        self.cell_aids = ufl.Coefficient(aids)
        entries = iter(self.cell_aids)
        added, shortest = list(islice(entries, ions)), next(entries)
        axes = range(self.dimension)
        thinness = ufl.as_matrix([[next(entries) for _ in axes] for _ in axes])
        self._inside = LimitedElectrolyte(
            self.unknowns,
            self.pressure,
            Parameters.unflatten(self.parameters, ions, uniform),
            Guards(*self.guards),
            CellAids(added, shortest, thinness),
        )
        electrodes = self.ds(WORKING), self.ds(COUNTER)
        self._model = forms.Model.of(self._inside, self.voltage, self.heat, self.dx, electrodes)

    def storage(self) -> ufl.Form:
        return forms.storage(self._model, self.test)

    def transport(self) -> ufl.Form:
        return forms.transport(self._model, self.test)

    def constraint(self) -> ufl.Form:
        return forms.gauss_law(self._model, self.test)

    def charge(self) -> ufl.Form:
        return self._model.working.charge * self._model.working.ds

    def totals(self) -> ufl.Form:
        """The `Total`s, and then the two measures of what the limits do."""
        count, inside = observables.Total.WORKING_DENSITY + self._ions, self._inside
        test, false_heat = self.per_cell(count + 2), inside.false_heat
        own = false_heat * test[count] + inside.doubtful_gradient * test[count + 1]
        return observables.totals(self._model, test, false_heat) + own * self._model.dx

    def flows(self) -> ufl.Form:
        return observables.flows(self._model, self.per_cell(self._ions + 3, self.dimension))

    def shares(self) -> ufl.Form:
        return observables.shares(self._model, self.test)


@cache
def resolved_forms(coordinates: Any, degree: int, ions: int, uniform: bool) -> ResolvedForms:
    return ResolvedForms(coordinates, degree, ions, uniform)
