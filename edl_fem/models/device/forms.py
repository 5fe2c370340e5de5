"""The device's weak forms, built once for each kind of cell, element and number of unknowns."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any

from mpi4py import MPI  # noqa: F401

import basix
import basix.ufl
import numpy as np
import ufl
from ufl import dot, grad

from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.models.device.layer import PorousLayer
from edl_fem.models.device.materials import Material, Materials
from edl_fem.physics.flux import expm1
from edl_fem.physics.observables import Total
from edl_fem.solver.forms import Forms

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Value

# Each electrode's heat is the sum of a state and the integral of a rate.
HEAT_STATES = ("working_heat", "counter_heat")
HEAT_RATES = ("working_heating", "counter_heating")


class DeviceForms(Forms):
    """`layers` gives each cell its `Material`, and then whether it is in each electrode.

    `windows` are 1 on an electrode's nodes, and fall to 0 in the separator. `thermal` switches the
    storage of heat and its transport on and off.
    """

    own_columns = 0  # of a subclass, after the device's

    def __init__(self, coordinates: Any, degree: int, ions: int, branches: int) -> None:
        width = ions + 3 + branches
        super().__init__(coordinates, degree, width + self.own_columns)
        self._ions = ions
        self.points, weights = self._quadrature()
        at_points = basix.ufl.quadrature_element(
            self.cell, (1 + (ions + 3) * (ions + 4),), points=self.points, weights=weights
        )
        self.aids = ufl.Coefficient(ufl.FunctionSpace(self.mesh, at_points))
        self.layers = ufl.Coefficient(self.per_cell(len(fields(Material)) + 2).ufl_function_space())
        self.solvent = ufl.Constant(self.mesh, (2,))  # the floor and the reserve of `Voids`
        nodal = basix.ufl.element("Lagrange", self.cell, degree, shape=(2,))
        self.windows = ufl.Coefficient(ufl.FunctionSpace(self.mesh, nodal))
        self.parameters = ufl.Constant(self.mesh, (Materials.count(ions, branches),))
        self.thermal = ufl.Constant(self.mesh, (2,))
        self.working_depth = ufl.Constant(self.mesh)  # that electrode's volume per footprint
        self.bare_capacitance = ufl.Constant(self.mesh)  # across the collectors, per working one

        self._materials = materials = Materials.unflatten(iter(self.parameters), ions)
        *properties, in_working, in_counter = self.layers
        self._material, self._inside = Material(*properties), (in_working, in_counter)
        self._layer = PorousLayer(
            list(self.unknowns)[:width], self.aids, materials, self._material, self.solvent
        )
        self._heating = materials.given.medium.heating
        self._contacts = materials.given.working, materials.given.counter
        self._collectors = self.ds(WORKING), self.ds(COUNTER)
        tests = list(self.test)[:width]
        self._ion_tests, self._creep_tests = tests[1 : ions + 1], tests[ions + 3 :]
        self._heat_test, self._solid_test = tests[ions + 1 : ions + 3]

    def constraint(self) -> ufl.Form:
        return -self._layer.voids.imbalance * self.test[0] * self.dx

    def storage(self) -> ufl.Form:
        layer, v = self._layer, self._heat_test
        tau = self.thermal[0] * layer.log_temperature
        stored = (self._material.heat_capacity * tau + self._heating * layer.entropy) * v
        stored += layer.charge * self._solid_test
        for amount, w in zip(
            layer.ions + layer.crept, self._ion_tests + self._creep_tests, strict=True
        ):
            stored += amount * w
        form = stored * self.dx
        for contact, ds in zip(self._contacts, self._collectors, strict=True):
            form += contact.heat_capacity * tau * v * ds
        return form

    def transport(self) -> ufl.Form:
        """What flows out, less what is produced. The collectors are at ± half the voltage."""
        layer, v, heating = self._layer, self._heat_test, self._heating
        entropy_flux = layer.conducted_entropy + heating * layer.carried_entropy
        produced = layer.conduction_entropy + heating * layer.dissipation / layer.temperature
        outflow = -self.thermal[1] * (dot(entropy_flux, grad(v)) + produced * v)
        outflow -= dot(layer.solid_current, grad(self._solid_test))
        for flow, w in zip(layer.voids.flows, self._ion_tests, strict=True):
            outflow -= dot(flow.flux, grad(w))
        for rate, w in zip(layer.creeping, self._creep_tests, strict=True):
            outflow -= rate * w
        form = outflow * self.dx
        for side, (collector, sign) in enumerate(
            zip(self._materials.collectors, (1, -1), strict=True)
        ):
            current = collector * (layer.solid_potential - sign * self.voltage / 2)
            heat = self._heat_loss(side) - heating * self._contacts[side].heat_share * self.heat
            entropy = self.thermal[1] * heat / layer.temperature
            form += (current * self._solid_test + entropy * v) * self._collectors[side]
        return form

    def charge(self) -> ufl.Form:
        held = self._inside[0] * self._layer.charge * self.dx
        return held + self.bare_capacitance * self.voltage * self._collectors[0]

    def totals(self) -> ufl.Form:
        """The `Total`s, `HEAT_STATES`, `HEAT_RATES`, and the current along x in the separator.

        The mean warming comes as a heat, and the densities are means over an electrode's voids.
        """
        layer, own = self._layer, Total.WORKING_DENSITY + self._ions
        test = self.per_cell(own + 5)

        def weighted(terms: dict[int, Value]) -> Value:
            return sum(value * test[int(position)] for position, value in terms.items())

        stored = self._material.heat_capacity * layer.warming
        in_volume: dict[int, Value] = {
            Total.CHARGE: self._inside[0] * layer.charge,
            Total.WARMING: stored,
            Total.FIELD_ENERGY: layer.field_energy,
            Total.ENTROPY: layer.entropy,
            Total.ENTROPY_PRODUCTION: layer.dissipation / layer.temperature
            + layer.conduction_entropy,
            Total.DISSIPATION: layer.dissipation,
        }
        for position, density in enumerate(layer.voids.densities, start=Total.WORKING_DENSITY):
            in_volume[position] = self._inside[0] * density / self.working_depth
        # An electrode's heat is what it stores and conducts away, or in an isothermal cell what
        # its balance of entropy leaves. The separator's own heat is taken off.
        isothermal = 1 - self._heating
        spreading = isothermal * layer.carried_entropy - layer.temperature * layer.conducted_entropy
        source = isothermal * layer.dissipation - (1 - sum(self._inside)) * layer.field_work
        for side, window in enumerate(self.windows):
            in_volume[own + side] = window * (stored - isothermal * layer.entropy)
            in_volume[own + 2 + side] = window * source + dot(spreading, grad(window))
        in_volume[own + 4] = (1 - sum(self._inside)) * layer.voids.current[0]
        form = weighted(in_volume) * self.dx

        for side, ds in enumerate(self._collectors):
            stored = self._contacts[side].heat_capacity * layer.warming
            resistors = self._contacts[side].heat_share * self.heat
            on_collector: dict[int, Value] = {
                Total.WORKING_WARMING + side: layer.warming,
                Total.WARMING: stored,
                Total.ENTROPY_PRODUCTION: resistors / layer.temperature,
                Total.DISSIPATION: resistors,
                Total.HEAT_LOSS: self._heat_loss(side),
                own + side: stored,
                own + 2 + side: self._heat_loss(side) - self._heating * resistors,
            }
            form += weighted(on_collector) * ds
        bare = self.bare_capacitance * self.voltage
        in_field: dict[int, Value] = {
            Total.CHARGE: bare,
            Total.FIELD_ENERGY: bare * self.voltage / 2,
        }
        return form + weighted(in_field) * self._collectors[0]

    def flows(self) -> ufl.Form:
        """By rows: the volume, the charge per wall area and the dissipation, each in the first
        column; then the current in the voids and in the solid."""
        layer, test = self._layer, self.per_cell(5, self.dimension)
        scalars = test[0, 0] + layer.charge * test[1, 0] + layer.dissipation * test[2, 0]
        currents = dot(layer.voids.current, test[3, :]) + dot(layer.solid_current, test[4, :])
        return (scalars + currents) * self.dx

    def shares(self) -> ufl.Form:
        """Each node's share of the liquid, of the heat capacity and of the working collector."""
        liquid, capacity, collector = list(self.test)[:3]
        material = self._material
        form = (material.liquid * liquid + material.heat_capacity * capacity) * self.dx
        for contact, ds in zip(self._contacts, self._collectors, strict=True):
            form += contact.heat_capacity * capacity * ds
        return form + collector * self._collectors[0]

    def _heat_loss(self, side: int) -> Value:
        contact, tau = self._contacts[side], self._layer.log_temperature
        outside = contact.log_temperature
        return contact.conductance * ufl.exp(outside) * expm1(tau - outside)

    def _quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """The points and weights of `dx`."""
        rule, cell = self.dx.metadata(), basix.CellType[self.cell]
        if rule.get("quadrature_rule") == "vertex":
            corners = basix.geometry(cell)
            return corners, np.full(len(corners), basix.cell.volume(cell) / len(corners))
        kind = basix.quadrature.string_to_type(rule.get("quadrature_rule", "default"))
        return basix.make_quadrature(cell, rule["quadrature_degree"], kind)


@cache
def device_forms(
    kind: type[DeviceForms], coordinates: Any, degree: int, ions: int, branches: int
) -> DeviceForms:
    return kind(coordinates, degree, ions, branches)
