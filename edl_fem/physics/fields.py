"""Every local quantity of the resolved model, as a UFL expression of the unknowns.

The unknowns are the potential φ, one electrochemical potential η_i = μ_i + z_i φ per species, and
τ = ln(T/T₀). Any values of them give positive densities that fit on the lattice.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import ufl
from ufl import dot, grad

from edl_fem.physics import lattice
from edl_fem.physics.dielectric import Dielectric
from edl_fem.physics.flux import UFL, Flow, arrhenius, expm1

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Contact, Parameters, Value


class Electrolyte:
    """With unequal sizes, `pressure` is the lattice's, which UFL cannot solve for."""

    def __init__(self, unknowns: Value, pressure: Value, given: Parameters) -> None:
        self.given, ions, medium = given, given.ions, given.medium
        phi, *self.etas, tau = (unknowns[k] for k in range(len(ions) + 2))
        self.potential, self.log_temperature = phi, tau
        self.temperature, self.warming = ufl.exp(tau), expm1(tau)

        mus = [eta - ion.charge * phi for ion, eta in zip(ions, self.etas, strict=True)]
        if given.uniform:
            self.mixture = lattice.equal_sizes(mus, given, UFL)
        else:
            pressure = lattice.improved_pressure(mus, pressure, given, UFL)
            self.mixture = lattice.at_pressure(mus, pressure, given, UFL)
        self.densities = [
            ion.density * e for ion, e in zip(ions, self.mixture.enrichment, strict=True)
        ]
        # From the excess, so that the charge has the same round-off as the ions' storage.
        self.excess = [n - ion.density for n, ion in zip(self.densities, ions, strict=True)]
        self.charge = sum(ion.charge * n for ion, n in zip(ions, self.excess, strict=True))

        solvent = Dielectric(0.0 if given.uniform else medium.permittivity_slope, self.warming)
        self.permittivity, field_squared = solvent.permittivity, dot(grad(phi), grad(phi))
        self.field_energy = solvent.energy(field_squared)
        self.entropy = lattice.mixing_entropy(mus, self.mixture, given)
        self.entropy += solvent.entropy(field_squared)

        self.flows = flows = [self.flow(k) for k in range(len(ions))]
        none = 0 * grad(phi)
        self.current = sum((ion.charge * f.flux for ion, f in zip(ions, flows, strict=True)), none)
        self.friction = sum(flow.friction for flow in flows)
        self.carried_heat = sum((flow.heat for flow in flows), none)
        self.carried_entropy = sum((flow.entropy for flow in flows), none)
        self.conducted_entropy = -self.conductivity() * grad(tau)
        self.conduction_entropy = -dot(self.conducted_entropy, grad(tau))

    def flow(self, k: int) -> Flow:
        ion, heat = self.given.ions[k], self.heat_of_transport(k)
        conductance = self.conductance(k, heat)
        return Flow.of(ion, conductance, heat, self.potential, self.etas[k], self.log_temperature)

    def heat_of_transport(self, k: int) -> Value:
        envara = self.given.medium.thermal_pressure * self.temperature * self.thermal_pressure(k)
        return self.given.ions[k].heat_of_transport + envara

    def thermal_pressure(self, k: int) -> Value:
        ion, enrichment = self.given.ions[k], self.mixture.enrichment[k]
        return lattice.thermal_pressure(ion, enrichment, self.mixture, self.given, UFL)

    def diffusivity(self, k: int) -> Value:
        ion = self.given.ions[k]
        return ion.diffusivity * (1 if self.given.uniform else arrhenius(ion, self.log_temperature))

    def conductance(self, k: int, heat: Value) -> Value:
        return self.diffusivity(k) * self.densities[k]

    def conductivity(self) -> Value:
        return self.given.medium.conductivity


@dataclass(frozen=True)
class Electrode:
    """An electrode with its Stern layer, per area. `ds` is the measure on it."""

    ds: Value
    contact: Contact
    charge: Value
    entropy: Value
    field_energy: Value
    heat_loss: Value
    resistors_heat: Value

    @classmethod
    def at(
        cls, ds: Value, potential: Value, heat: Value, contact: Contact, inside: Electrolyte
    ) -> Electrode:
        """`heat` is what the circuit's resistors give off."""
        stern, outside = inside.given.stern, contact.log_temperature
        drop = (potential - inside.potential) / stern.elastance(inside.warming)
        loss = contact.conductance * ufl.exp(outside) * expm1(inside.log_temperature - outside)
        return cls(
            ds,
            contact,
            stern.charge(drop),
            stern.entropy(drop),
            stern.energy(drop),
            loss,
            contact.heat_share * heat,
        )
