"""The weak forms, for any dimension: d(storage)/dt + transport = 0, and Gauss's law.

The heat equation is solved as the balance of entropy that it implies. Reversible heat then sits in
the storage, where a closed cycle returns it exactly, and the only source is a sum of squares.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import ufl
from ufl import dot, grad

from edl_fem.physics.fields import Electrode, Electrolyte

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Value


@dataclass(frozen=True)
class _Weighted:
    """A measure with a weight: the radius on an axisymmetric mesh."""

    weight: Value
    measure: ufl.Measure

    def __rmul__(self, integrand: Value) -> ufl.Form:
        return (self.weight * integrand) * self.measure


@dataclass(frozen=True)
class Model:
    """The electrolyte between its two electrodes, which sit at plus and minus half the voltage."""

    inside: Electrolyte
    working: Electrode
    counter: Electrode
    dx: Value

    @classmethod
    def of(
        cls,
        inside: Electrolyte,
        voltage: Value,
        heat: Value,
        dx: ufl.Measure,
        ds: tuple[ufl.Measure, ufl.Measure],
    ) -> Model:
        """`heat` is what the circuit's resistors give off, per area of the working electrode."""
        x, given = ufl.SpatialCoordinate(dx.ufl_domain()), inside.given
        flag = given.medium.axisymmetric
        weight = flag * x[1] + (1 - flag) if len(x) == 2 else 1
        return cls(
            inside,
            Electrode.at(_Weighted(weight, ds[0]), voltage / 2, heat, given.working, inside),
            Electrode.at(_Weighted(weight, ds[1]), -voltage / 2, heat, given.counter, inside),
            _Weighted(weight, dx),
        )

    @property
    def electrodes(self) -> tuple[Electrode, Electrode]:
        return self.working, self.counter


def gauss_law(model: Model, test: Value) -> ufl.Form:
    inside, v = model.inside, test[0]
    form = (
        inside.permittivity * dot(grad(inside.potential), grad(v)) - inside.charge * v
    ) * model.dx
    for electrode in model.electrodes:
        form -= electrode.charge * v * electrode.ds
    return form


def storage(model: Model, test: Value) -> ufl.Form:
    """Ions and entropy in excess of the start."""
    inside, given = model.inside, model.inside.given
    *ion_tests, v = (test[k + 1] for k in range(len(given.ions) + 1))
    tau, heating = inside.log_temperature, given.medium.heating
    stored = (given.medium.heat_capacity * tau + heating * inside.entropy) * v
    for excess, w in zip(inside.excess, ion_tests, strict=True):
        stored += excess * w
    form = stored * model.dx
    for electrode in model.electrodes:
        stored = electrode.contact.heat_capacity * tau + heating * electrode.entropy
        form += stored * v * electrode.ds
    return form


def transport(model: Model, test: Value) -> ufl.Form:
    """What flows out, less the entropy produced. No ion crosses any boundary."""
    inside, given = model.inside, model.inside.given
    *ion_tests, v = (test[k + 1] for k in range(len(given.ions) + 1))
    heating = given.medium.heating
    produced = inside.conduction_entropy + heating * inside.friction / inside.temperature
    entropy_flux = inside.conducted_entropy + heating * inside.carried_entropy
    outflow = -dot(entropy_flux, grad(v)) - produced * v
    for flow, w in zip(inside.flows, ion_tests, strict=True):
        outflow -= dot(flow.flux, grad(w))
    form = outflow * model.dx
    for electrode in model.electrodes:
        lost = electrode.heat_loss - heating * electrode.resistors_heat
        form += lost / inside.temperature * v * electrode.ds
    return form
