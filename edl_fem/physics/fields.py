"""Every local quantity of the model, as a UFL expression of the unknowns.

The unknowns are the potential φ, one electrochemical potential η_i = μ_i + z_i φ per species, and
τ = ln(T/T₀). Any values of them give positive densities that fit on the lattice.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import ufl
from ufl import dot, grad

from edl_fem.physics import lattice
from edl_fem.physics.limiters import Limiters

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Contact, Parameters, Value

_UFL = lattice.Algebra(ufl.exp, ufl.ln, lambda terms: reduce(ufl.max_value, terms, 0.0), sum)


def _expm1(x: Value) -> Value:
    # UFL has no expm1, and a slow scan warms the cell by parts in 10¹².
    return 2 * ufl.exp(x / 2) * ufl.sinh(x / 2)


def _cell_size(mesh: ufl.Mesh) -> Value:
    flat = mesh.ufl_cell().cellname != "interval"
    return ufl.MinCellEdgeLength(mesh) if flat else ufl.CellDiameter(mesh)


@dataclass(frozen=True)
class Aids:
    """Fields that `NodalGas` works out from the unknowns, since UFL cannot."""

    pressure: Value
    spread: Value


class Electrolyte:
    def __init__(self, unknowns: Value, aids: Aids, given: Parameters) -> None:
        self.given = given
        medium = given.medium
        phi, *etas, tau = (unknowns[k] for k in range(len(given.ions) + 2))
        self.potential, self.log_temperature = phi, tau
        self.temperature = temperature = ufl.exp(tau)
        self.warming = _expm1(tau)

        mus = [eta - ion.charge * phi for ion, eta in zip(given.ions, etas, strict=True)]
        if given.uniform:
            mixture = lattice.equal_sizes(mus, given, _UFL)
            self.permittivity, self.permittivity_slope = 1.0, 0.0
        else:
            pressure = lattice.improved_pressure(mus, aids.pressure, given, _UFL)
            mixture = lattice.at_pressure(mus, pressure, given, _UFL)
            # Were 1/ε curved upward in T, a charged Stern layer would have a negative heat
            # capacity, and the temperature at the wall would run away.
            self.permittivity = 1 / (1 - medium.permittivity_slope * self.warming)
            self.permittivity_slope = medium.permittivity_slope * self.permittivity**2

        cell = _cell_size(ufl.domain.extract_unique_domain(phi))
        self.densities, self.fluxes = [], []
        # The friction heats the cell. The dissipation leaves out the drag's minute share of it.
        self.friction = self.dissipation = 0
        self.carried_heat = carried_entropy = 0 * grad(phi)
        species = zip(given.ions, etas, mus, mixture.enrichment, aids.spread, strict=True)
        for ion, eta, mu, enrichment, spread in species:
            limiters = Limiters(ion, enrichment, medium, cell)
            from_pressure = lattice.thermal_pressure(ion, enrichment, mixture, given, _UFL)
            from_pressure = limiters.faded(from_pressure, grad(tau))
            heat = ion.heat_of_transport + medium.thermal_pressure * temperature * from_pressure
            # T∇μ + z∇φ + Q∇T/T, written so that nothing cancels near equilibrium.
            force = (
                temperature * grad(eta) - self.warming * ion.charge * grad(phi) + heat * grad(tau)
            )
            mobility = limiters.floored_mobility + ion.diffusivity * spread
            if not given.uniform:
                mobility *= ufl.exp(ion.activation * self.warming / temperature)
            easing = limiters.easing(mobility, heat)
            flux = -limiters.conducting(mobility * easing) * force
            self.densities.append(ion.density * enrichment)
            self.fluxes.append(flux)
            self.friction += -dot(flux, force)
            self.dissipation += -easing * dot(flux, force)
            self.carried_heat += heat * flux
            carried_entropy += (heat / temperature - mu) * flux
        self.carried_entropy = carried_entropy

        charges = [ion.charge for ion in given.ions]
        # From the excess, so that the charge has the same round-off as the ions' storage.
        self.excess = [n - ion.density for n, ion in zip(self.densities, given.ions, strict=True)]
        self.charge = sum(z * n for z, n in zip(charges, self.excess, strict=True))
        self.current = sum(
            (z * j for z, j in zip(charges, self.fluxes, strict=True)), 0 * grad(phi)
        )
        field_entropy, self.field_energy = self.dielectric(dot(grad(phi), grad(phi)))
        self.entropy = lattice.mixing_entropy(mus, mixture, given) + field_entropy
        conductivity = medium.conductivity / (1 + medium.conductivity * medium.heat_drag / cell)
        self.conducted_entropy = -conductivity * grad(tau)
        self.conduction_entropy = conductivity * dot(grad(tau), grad(tau))

    def dielectric(self, field_squared: Value) -> tuple[Value, Value]:
        """The entropy and the internal energy of a field."""
        entropy = self.permittivity_slope * field_squared / 2
        return entropy, self.permittivity * field_squared / 2 + self.temperature * entropy


@dataclass(frozen=True)
class Electrode:
    """An electrode with its Stern layer, per area. `ds` is the measure on it."""

    ds: Value
    charge: Value
    entropy: Value
    field_energy: Value
    heat_capacity: Value
    heat_loss: Value

    @classmethod
    def at(cls, ds: Value, potential: Value, contact: Contact, inside: Electrolyte) -> Electrode:
        thickness = inside.given.medium.stern_thickness
        drop = potential - inside.potential
        entropy, energy = inside.dielectric(drop**2 / thickness)
        excess = ufl.exp(contact.log_temperature) * _expm1(
            inside.log_temperature - contact.log_temperature
        )
        charge = inside.permittivity * drop / thickness
        return cls(ds, charge, entropy, energy, contact.heat_capacity, contact.conductance * excess)
