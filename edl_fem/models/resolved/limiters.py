"""Limits on transport, where a species all but vanishes or the scan is extremely slow.

They enter the ion flux and the heat flux alike, so both laws of thermodynamics still hold.
docs/safeguards.md says why each is needed, and how its effect is seen.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import ufl
from ufl import dot

from edl_fem.physics.fields import Electrolyte

if TYPE_CHECKING:
    from edl_fem.models.resolved.guards import Guards
    from edl_fem.physics.parameters import Parameters, Value


@dataclass(frozen=True)
class CellAids:
    """Constant in each cell. `added` has an entry for each species."""

    added: Value  # to the enrichment, in the mobility
    shortest: Value  # the least width
    thinness: Value  # a tensor: `shortest` over the square of the width, in each direction


class LimitedElectrolyte(Electrolyte):
    def __init__(
        self, unknowns: Value, pressure: Value, given: Parameters, guards: Guards, cell: CellAids
    ) -> None:
        self._guards, self._cell = guards, cell
        super().__init__(unknowns, pressure, given)

    @property
    def false_heat(self) -> Value:
        """The part of the friction that the same fluxes would not have without the limits."""
        return sum(
            self._drag(k, self.heat_of_transport(k)) * dot(f.flux, self._cell.thinness * f.flux)
            + self._carrying(k) * dot(f.heat, f.heat)
            for k, f in enumerate(self.flows)
        )

    @property
    def doubtful_gradient(self) -> Value:
        """Of ln T, to conduct the heat that fading withholds or that slowed species carry."""
        medium, heat = self.given.medium, 0 * self.current
        for k, flow in enumerate(self.flows):
            faded = super().thermal_pressure(k) - self.thermal_pressure(k)
            slowing = self._free(k) * self._carrying(k) * self.heat_of_transport(k) ** 2
            heat += (
                medium.thermal_pressure * faded * flow.flux + slowing / (1 + slowing) * flow.heat
            )
        return ufl.sqrt(dot(heat, heat)) / medium.conductivity

    def thermal_pressure(self, k: int) -> Value:
        """A steep gradient would drive a vanishing species into shocks that no mesh resolves. Its
        thermal pressure fades before that, and pushes at most 3 kT across one cell."""
        ion, pressure = self.given.ions[k], super().thermal_pressure(k)
        conductance = ion.diffusivity * (self.densities[k] + ion.density * self._guards.floor)
        pressure /= 1 + self._guards.fading * conductance * self._carrying(k) * pressure**2
        warming = ufl.grad(self.log_temperature)
        push_squared = (pressure * self._cell.shortest / 3) ** 2 * dot(warming, warming)
        return pressure / ufl.sqrt(ufl.sqrt(1 + push_squared**2))

    def conductance(self, k: int, heat: Value) -> Value:
        """A scarce species is slowed until it carries no more heat than conduction does."""
        resistivity = 1 / self._free(k) + self._carrying(k) * heat**2
        return self._dragged(resistivity, self._drag(k, heat))

    def conductivity(self) -> Value:
        return self._dragged(1 / super().conductivity(), self._guards.heat_drag)

    def _free(self, k: int) -> Value:
        added = self.given.ions[k].density * self._cell.added[k]
        return self.diffusivity(k) * (self.densities[k] + added)

    def _carrying(self, k: int) -> Value:
        """The heat that a scarce species carries over that conducted, per conductance and Q²."""
        # C compilers inline a square, but no fourth power.
        plenty = 1 + ((1e2 * self.mixture.enrichment[k]) ** 2) ** 2
        return self._guards.easing / (self.given.medium.conductivity * plenty)

    def _drag(self, k: int, heat: Value) -> Value:
        guards = self._guards
        return guards.ion_drag / self.given.ions[k].density + guards.heat_drag * heat**2

    def _dragged(self, resistivity: Value, drag: Value) -> Value:
        """The conductance, as a tensor. The scaling keeps its determinant finite."""
        thinness = self._cell.thinness
        unit = ufl.Identity(thinness.ufl_shape[0])
        return ufl.inv(unit + drag / resistivity * thinness) / resistivity
