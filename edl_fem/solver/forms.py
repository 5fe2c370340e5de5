"""A problem's equations as UFL forms, and the forms that the solver derives from them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from mpi4py import MPI  # noqa: F401

import basix.ufl
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives

from edl_fem.solver.compiler import Compiled, compile_form
from edl_fem.solver.pointwise import Factors


class Forms(ABC):
    """d(storage)/dt + transport = 0 in some rows, and constraint = 0 in the others.

    The forms are built on symbols alone, so that any mesh and any values can be bound to them.
    The `unknowns` have `width` components at each node, and `test` tests them. The circuit sets
    `voltage`, and `heat`, the power per area that its resistors give off. Any method of a
    subclass that returns a form can be assembled by its name.
    """

    def __init__(self, coordinates: Any, degree: int, width: int) -> None:
        self.mesh = mesh = ufl.Mesh(coordinates)
        self.cell, self.dimension = mesh.ufl_cell().cellname, coordinates.reference_value_shape[0]
        self.element = basix.ufl.element("Lagrange", self.cell, degree, shape=(width,))
        self.unknowns = ufl.Coefficient(ufl.FunctionSpace(mesh, self.element))
        self.test = ufl.TestFunction(self.unknowns.ufl_function_space())
        self.inputs = ufl.Constant(mesh, (4,))
        self._on_storage, self._on_transport = self.inputs[0], self.inputs[1]
        self.voltage, self.heat = ufl.variable(self.inputs[2]), ufl.variable(self.inputs[3])

        # Quadrature on the nodes keeps each node's storage positive, however steep the profile.
        self.nodal_quadrature = self.cell in ("interval", "quadrilateral", "hexahedron")
        rule: dict[str, Any] = {"quadrature_degree": 2 * degree}
        if self.nodal_quadrature:
            rule = {"quadrature_rule": "GLL", "quadrature_degree": 2 * degree - 1}
        elif degree == 1:
            self.nodal_quadrature = True
            rule = {"quadrature_rule": "vertex", "quadrature_degree": 1}
        self.dx = ufl.Measure("dx", mesh, metadata=rule)
        self.ds = ufl.Measure("ds", mesh, metadata=rule if self.dimension > 1 else None)
        # It ignores the tags of cells, and gradients on the boundary: a problem with either must
        # turn it off.
        self.pointwise = self.cell in ("interval", "quadrilateral", "hexahedron") and degree > 1
        self._compiled: dict[str, Compiled] = {}

    @abstractmethod
    def storage(self) -> ufl.Form: ...

    @abstractmethod
    def transport(self) -> ufl.Form: ...

    @abstractmethod
    def constraint(self) -> ufl.Form: ...

    @abstractmethod
    def charge(self) -> ufl.Form:
        """What has come in through the terminals: a functional."""

    def compiled(self, name: str) -> Compiled:
        """The form that the method `name` builds."""
        if name not in self._compiled:
            form = getattr(self, name)()
            self._compiled[name] = Compiled([], [], [], 0) if form.empty() else compile_form(form)
        return self._compiled[name]

    def per_cell(self, *shape: int) -> ufl.Argument:
        """A test function that gives integrals cell by cell."""
        element = basix.ufl.element("DG", self.cell, 0, shape=shape)
        return ufl.TestFunction(ufl.FunctionSpace(self.mesh, element))

    def state(self) -> ufl.Form:
        return self.storage() + self.constraint()

    def residual(self) -> ufl.Form:
        return (
            self._on_storage * self.storage()
            + self._on_transport * self.transport()
            + self.constraint()
        )

    def jacobian(self) -> ufl.Form:
        return ufl.derivative(self.residual(), self.unknowns)

    def boundary_blocks(self) -> ufl.Form:
        """With `pointwise`, the Jacobian's part on the boundary: a flattened block at each node."""
        (width,), boundary = self.unknowns.ufl_shape, self._residual_on("exterior_facet")
        element = basix.ufl.element("Lagrange", self.cell, self.element.degree, shape=(width**2,))
        blocks, form = list(ufl.TestFunction(ufl.FunctionSpace(self.mesh, element))), ufl.Form([])
        for column in range(width):
            direction = ufl.as_vector(np.eye(width)[column].tolist())
            slope = expand_derivatives(ufl.derivative(boundary, self.unknowns, direction))
            form += ufl.replace(slope, {self.test: ufl.as_vector(blocks[column::width])})
        return form

    @cached_property
    def jacobian_factors(self) -> Factors:
        return Factors(ufl.derivative(self._residual_on("cell"), self.unknowns), self.element)

    def residual_by_voltage(self) -> ufl.Form:
        return _derivative(self.residual(), self.voltage)

    def residual_by_heat(self) -> ufl.Form:
        return _derivative(self.residual(), self.heat)

    def charge_by_unknowns(self) -> ufl.Form:
        return ufl.derivative(self.charge(), self.unknowns, self.test)

    def charge_by_voltage(self) -> ufl.Form:
        return _derivative(self.charge(), self.voltage)

    def _residual_on(self, entities: str) -> ufl.Form:
        return ufl.Form(self.residual().integrals_by_type(entities))


def _derivative(form: ufl.Form, variable: ufl.classes.Variable) -> ufl.Form:
    label = variable.label()
    holding = [
        integral
        for integral in form.integrals()
        if label in ufl.corealg.traversal.traverse_unique_terminals(integral.integrand())
    ]
    return expand_derivatives(ufl.diff(ufl.Form(holding), variable)) if holding else ufl.Form([])
