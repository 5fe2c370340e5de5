"""Every local quantity of a porous layer, per volume, as a UFL expression of the unknowns.

The unknowns are the voids' φ, each η and τ, the solid's potential, and how far each creep branch
lags behind the Stern layer's drop.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import ufl
from ufl import dot, grad

from edl_fem.models.device.pores import FIELD_SQUARED, MIXING_ENTROPY, STERN_DROP
from edl_fem.physics import lattice
from edl_fem.physics.dielectric import Dielectric
from edl_fem.physics.flux import UFL, Flow, arrhenius, expm1

if TYPE_CHECKING:
    from collections.abc import Sequence

    from edl_fem.models.device.materials import Material, Materials
    from edl_fem.physics.parameters import Parameters, Value


class Voids:
    """The neutral electrolyte, per its own volume, and its fluxes per area of the layer.

    Each species moves as if it had `floor` more enrichment than it has. The solvent lends
    `reserve` of enrichment for each kT that a chemical potential falls.
    """

    def __init__(
        self,
        unknowns: Sequence[Value],
        pressure: Value,
        given: Parameters,
        openness: Value,
        floor: Value,
        reserve: Value,
    ) -> None:
        phi, *etas, tau = unknowns
        ions, medium = given.ions, given.medium
        self.mus = [eta - ion.charge * phi for ion, eta in zip(ions, etas, strict=True)]
        pressure = lattice.improved_pressure(self.mus, pressure, given, UFL)
        mixture = lattice.at_pressure(self.mus, pressure, given, UFL)
        self.entropy = lattice.mixing_entropy(self.mus, mixture, given)
        self.densities, self.flows = [], []
        for k, (ion, enrichment) in enumerate(zip(ions, mixture.enrichment, strict=True)):
            from_pressure = lattice.thermal_pressure(ion, enrichment, mixture, given, UFL)
            heat = ion.heat_of_transport + medium.thermal_pressure * ufl.exp(tau) * from_pressure
            mobility = openness * ion.diffusivity * arrhenius(ion, tau)
            conductance = mobility * ion.density * (enrichment + floor)
            self.flows.append(Flow.of(ion, conductance, heat, phi, etas[k], tau))
            self.densities.append(ion.density * enrichment)

        def summed(weight: Value, values: Sequence[Value]) -> Value:
            terms = [weight(ion.charge) * value for ion, value in zip(ions, values, strict=True)]
            return sum(terms[1:], terms[0])

        self.current = summed(lambda z: z, [flow.flux for flow in self.flows])
        positive = summed(lambda z: abs(z) + z, self.densities)
        negative = summed(lambda z: abs(z) - z, self.densities)
        # A ratio, which means as much in voids that have lost nearly all their salt.
        self.imbalance = ufl.ln(positive / negative)
        # What Newton leaves of the imbalance must not be stored: a short step would turn it into
        # a current.
        stray = summed(lambda z: z, self.densities) / summed(lambda z: z * z, self.densities)
        # Nor does the reserve hold a charge.
        level = summed(
            lambda z: z, [ion.density * eta for ion, eta in zip(ions, etas, strict=True)]
        )
        level /= summed(lambda z: z * z, [ion.density for ion in ions])
        self.excess = []
        for ion, density, eta in zip(ions, self.densities, etas, strict=True):
            mu = eta - ion.charge * level
            lent = -reserve * ion.density * mu
            self.excess.append(density * (1 - ion.charge * stray) - ion.density - lent)
            self.entropy += lent * mu / 2


class PorousLayer:
    """`aids` holds the voids' pressure, and then the pores' contents as rows of an affine map.

    `solvent` holds the voids' floor and reserve.
    """

    def __init__(
        self,
        unknowns: Value,
        aids: Value,
        materials: Materials,
        material: Material,
        solvent: Value,
    ) -> None:
        given, stern, area = materials.given, materials.given.stern, material.surface_area
        species = len(given.ions)
        electrolyte, (solid, *lags) = list(unknowns)[: species + 2], list(unknowns)[species + 2 :]
        phi, tau = electrolyte[0], electrolyte[-1]
        self.potential, self.solid_potential, self.log_temperature = phi, solid, tau
        self.temperature, self.warming = ufl.exp(tau), expm1(tau)
        self.voids = voids = Voids(electrolyte, aids[0], given, material.openness, *solvent)

        conditions = [*voids.mus, solid - phi, tau, stern.creep * sum(lags), 1.0]
        pore = [
            sum(aids[1 + row * len(conditions) + k] * x for k, x in enumerate(conditions))
            for row in range(species + 3)
        ]
        self.ions = [material.porosity * voids.excess[k] + area * pore[k] for k in range(species)]
        self.charge = -area * sum(ion.charge * pore[k] for k, ion in enumerate(given.ions))
        self.solid_current = -material.solid_conductivity * grad(solid)

        drops = [pore[STERN_DROP], *(pore[STERN_DROP] - lag for lag in lags)]
        self.crept = [area * stern.creep * drop for drop in drops[1:]]
        self.creeping = [
            area * stern.creep * rate * lag
            for rate, lag in zip(materials.creep_rates, lags, strict=True)
        ]

        solvent = Dielectric(given.medium.permittivity_slope, self.warming)
        self.field_energy = area * (solvent.energy(pore[FIELD_SQUARED]) + stern.energy(*drops))
        self.entropy = material.porosity * voids.entropy + area * (
            pore[MIXING_ENTROPY] + solvent.entropy(pore[FIELD_SQUARED]) + stern.entropy(*drops)
        )

        self.field_work = -dot(voids.current, grad(phi))
        self.dissipation = (
            sum(flow.friction for flow in voids.flows)
            - dot(self.solid_current, grad(solid))
            + stern.elastance(self.warming)
            * sum(rate * lag for rate, lag in zip(self.creeping, lags, strict=True))
        )
        self.carried_entropy = sum((flow.entropy for flow in voids.flows), 0 * grad(phi))
        self.conducted_entropy = -material.thermal_conductivity * grad(tau)
        self.conduction_entropy = -dot(self.conducted_entropy, grad(tau))
