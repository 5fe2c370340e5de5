"""Limits on transport, where a species all but vanishes or the scan is extremely slow.

They enter the ion flux and the heat flux alike, so both laws of thermodynamics still hold.
docs/safeguards.md says why each is needed, and how its effect is seen.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import ufl

from edl_fem.physics.fields import Electrolyte

if TYPE_CHECKING:
    from edl_fem.models.resolved.guards import Guards
    from edl_fem.physics.parameters import Parameters, Value


@dataclass(frozen=True)
class CellAids:
    """Constant in each cell. The first two have an entry for each species."""

    added: Value  # to the enrichment, in the mobility
    fullest: Value  # the largest enrichment
    shortest: Value  # the least width
    thinness: Value  # a tensor: `shortest` over the square of the width, in each direction


class LimitedElectrolyte(Electrolyte):
    def __init__(
        self, unknowns: Value, pressure: Value, given: Parameters, guards: Guards, cell: CellAids
    ) -> None:
        self._guards, self._cell = guards, cell
        super().__init__(unknowns, pressure, given)

    @property
    def drag_heat(self) -> Value:
        """The part of the friction that the same fluxes would not have without the drag."""
        thinness = self._cell.thinness
        return sum(
            self._drag(k) * ufl.dot(flow.flux, thinness * flow.flux) / self._eased(k, heat)
            for k, flow in enumerate(self.flows)
            for heat in [self.heat_of_transport(k)]
        )

    def thermal_pressure(self, k: int) -> Value:
        """A steep gradient would drive a vanishing species into shocks that no mesh resolves. Its
        thermal pressure fades before that, and pushes at most 3 kT across one cell."""
        pressure, warming = super().thermal_pressure(k), ufl.grad(self.log_temperature)
        pressure /= 1 + self._guards.fading * self._carried(k, self._present(k), pressure)
        push_squared = (pressure * self._cell.shortest / 3) ** 2 * ufl.dot(warming, warming)
        return pressure / ufl.sqrt(ufl.sqrt(1 + push_squared**2))

    def conductance(self, k: int, heat: Value) -> Value:
        return self._eased(k, heat) * self._dragged(self._drag(k))

    def conductivity(self) -> Value:
        conductivity = super().conductivity()
        return conductivity * self._dragged(conductivity * self._guards.heat_drag)

    def _present(self, k: int) -> Value:
        return (
            self.given.ions[k].diffusivity
            * self.given.ions[k].density
            * (self.mixture.enrichment[k] + self._guards.floor)
        )

    def _eased(self, k: int, heat: Value) -> Value:
        """A scarce species is slowed until it carries no more heat than conduction does."""
        added = self.given.ions[k].density * self._cell.added[k]
        free = self.diffusivity(k) * (self.densities[k] + added)
        return free / (1 + self._carried(k, free, heat))

    def _carried(self, k: int, conductance: Value, heat: Value) -> Value:
        # C compilers inline a square, but no fourth power.
        plenty = 1 + ((1e2 * self.mixture.enrichment[k]) ** 2) ** 2
        return (
            self._guards.easing * conductance * heat**2 / (self.given.medium.conductivity * plenty)
        )

    def _drag(self, k: int) -> Value:
        return self._guards.ion_drag * self.given.ions[k].diffusivity * self._cell.fullest[k]

    def _dragged(self, drag: Value) -> Value:
        """The share of a conductance that is left, as a tensor."""
        thinness = self._cell.thinness
        return ufl.inv(ufl.Identity(thinness.ufl_shape[0]) + drag * thinness)
