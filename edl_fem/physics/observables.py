"""What is measured on a solution. Each form gives its integrals cell by cell."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING

import ufl

if TYPE_CHECKING:
    from edl_fem.physics.forms import Model
    from edl_fem.physics.parameters import Value


class Total(IntEnum):
    """Positions in `totals`. The density of each species on the working electrode comes last."""

    CHARGE = 0
    WORKING_WARMING = 1
    COUNTER_WARMING = 2
    WARMING = 3
    FIELD_ENERGY = 4
    ENTROPY = 5
    ENTROPY_PRODUCTION = 6
    DISSIPATION = 7
    HEAT_LOSS = 8
    WORKING_DENSITY = 9


def totals(model: Model, test: Value, false_heat: Value = 0.0) -> ufl.Form:
    """`false_heat` is a part of the friction that is not the model's."""
    inside = model.inside
    dissipation = inside.friction - false_heat
    conducted = ufl.dot(inside.conducted_entropy, inside.conducted_entropy)
    produced = dissipation / inside.temperature + conducted / inside.given.medium.conductivity

    def weighted(terms: dict[int, Value]) -> Value:
        return sum(value * test[int(position)] for position, value in terms.items())

    in_volume: dict[int, Value] = {
        Total.WARMING: inside.warming,
        Total.FIELD_ENERGY: inside.field_energy,
        Total.ENTROPY: inside.entropy,
        Total.ENTROPY_PRODUCTION: produced,
        Total.DISSIPATION: dissipation,
    }
    form = weighted(in_volume) * model.dx
    on_working: dict[int, Value] = {
        Total.CHARGE: model.working.charge,
        Total.WORKING_WARMING: inside.warming,
        **dict(enumerate(inside.densities, start=Total.WORKING_DENSITY)),
    }
    on_counter: dict[int, Value] = {Total.COUNTER_WARMING: inside.warming}
    for electrode, own in zip(model.electrodes, (on_working, on_counter), strict=True):
        own[Total.FIELD_ENERGY] = electrode.field_energy
        own[Total.ENTROPY] = electrode.entropy
        own[Total.HEAT_LOSS] = electrode.heat_loss
        own[Total.DISSIPATION] = electrode.resistors_heat
        own[Total.ENTROPY_PRODUCTION] = electrode.resistors_heat / inside.temperature
        depth = electrode.contact.in_mean / inside.given.medium.heat_capacity
        own[Total.WARMING] = depth * inside.warming
        form += weighted(own) * electrode.ds
    return form


def flows(model: Model, test: Value) -> ufl.Form:
    """Row 0 holds the volume, row 1 the field's work, row 2 the heat that the ions carry, and
    each further row the flux of one species. Scalars are in the first column."""
    inside = model.inside
    integrand = test[0, 0] - ufl.dot(inside.current, ufl.grad(inside.potential)) * test[1, 0]
    for row, flux in enumerate(
        [inside.carried_heat, *(flow.flux for flow in inside.flows)], start=2
    ):
        integrand += ufl.dot(flux, test[row, :])
    return integrand * model.dx


def shares(model: Model, test: Value) -> ufl.Form:
    """Each node's share of the volume, the working electrode and the counter electrode."""
    return test[0] * model.dx + test[1] * model.working.ds + test[2] * model.counter.ds
