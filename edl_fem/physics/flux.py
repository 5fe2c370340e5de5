"""How each species moves, and the heat and entropy that it carries, as UFL expressions.

The unknowns are the potential φ, each η = μ + zφ, and τ = ln(T/T₀).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

import ufl
from ufl import dot, grad

from edl_fem.physics import lattice

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Species, Value

UFL = lattice.Algebra(ufl.exp, ufl.ln, lambda terms: reduce(ufl.max_value, terms, 0.0), sum)


def expm1(x: Value) -> Value:
    # UFL has no expm1, and a slow scan warms the cell by parts in 10¹².
    return 2 * ufl.exp(x / 2) * ufl.sinh(x / 2)


def arrhenius(ion: Species, tau: Value) -> Value:
    """The diffusivity over its value at the start."""
    return ufl.exp(ion.activation * expm1(tau) / ufl.exp(tau))


@dataclass(frozen=True)
class Flow:
    """One species' flux, the heat of its friction, and what it carries along."""

    flux: Value
    friction: Value
    heat: Value
    entropy: Value

    @classmethod
    def of(
        cls, ion: Species, conductance: Value, heat: Value, phi: Value, eta: Value, tau: Value
    ) -> Flow:
        """`conductance` is the density times the mobility, and `heat` the heat of transport."""
        temperature = ufl.exp(tau)
        # T∇μ + z∇φ + Q∇T/T, written so that nothing cancels near equilibrium.
        force = temperature * grad(eta) - expm1(tau) * ion.charge * grad(phi) + heat * grad(tau)
        flux, mu = -conductance * force, eta - ion.charge * phi
        return cls(flux, -dot(flux, force), heat * flux, (heat / temperature - mu) * flux)
