"""Limits on a species' transport, where it all but vanishes or the scan is extremely slow.

They enter the ion flux and the heat flux alike, so both laws of thermodynamics still hold.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import ufl

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Medium, Species, Value


class Limiters:
    """For one species. `cell` is the size of a cell of the mesh."""

    def __init__(self, ion: Species, enrichment: Value, medium: Medium, cell: Value) -> None:
        self._ion, self._medium, self._cell = ion, medium, cell
        self.floored_mobility = ion.diffusivity * (enrichment + medium.mobility_floor)
        # Heat that the species carries over heat conducted, per mobility and Q². It counts only
        # where the species is scarce. C compilers inline a square, but no fourth power.
        plenty = 1 + ((1e2 * enrichment) ** 2) ** 2
        self._carrying = ion.density / (medium.conductivity * plenty)

    def faded(self, pressure: Value, warming: Value) -> Value:
        """The thermal pressure per ion, given the gradient of ln T.

        A steep gradient would drive a vanishing species into shocks that no mesh resolves. Its
        thermal pressure fades before that, and pushes at most 3 kT across one cell.
        """
        pressure /= 1 + self._medium.fading * self.floored_mobility * self._carrying * pressure**2
        push_squared = (pressure * self._cell / 3) ** 2 * ufl.dot(warming, warming)
        return pressure / ufl.sqrt(ufl.sqrt(1 + push_squared**2))

    def easing(self, mobility: Value, heat: Value) -> Value:
        """The share of `mobility` that is left, given the heat of transport."""
        medium = self._medium
        drag = (medium.ion_drag + medium.heat_drag * self._ion.density * heat**2) / self._cell
        return 1 / (1 + mobility * (drag + self._carrying * heat**2))

    def conducting(self, mobility: Value) -> Value:
        """With the stirring that brings a cell to equilibrium in one stage."""
        return self._ion.density * (mobility + self._medium.stirring * self._cell)
