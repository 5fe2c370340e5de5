"""Help for Newton's method that only a resolved double layer needs."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.models.ions.safeguards import IonSafeguards

if TYPE_CHECKING:
    from dolfinx import fem

    from edl_fem.solver.safeguards import Stage

_STEEPEST = 0.05


class ResolvedSafeguards(IonSafeguards):
    """`spread` is the enrichment that is added to each species' mobility in each cell."""

    system: Any

    def __init__(self, system: Any, spread: fem.Function) -> None:
        super().__init__(system, negligible=system.given.medium.mobility_floor)
        self._spread = spread.x.array.reshape(-1, len(system.given.ions))
        by_spread = np.argsort(spread.function_space.dofmap.list[:, 0])
        self._cell_nodes = system.space.dofmap.list[by_spread].T.copy()

    def begin_stage(self, gamma: float) -> None:
        """Where a density drops by orders within a cell, one quadrature point would carry all the
        flux, and could feed some of the cell's nodes only by draining others that are empty."""
        super().begin_stage(gamma)
        nodes = self._enrichment.take(self._cell_nodes, axis=1)
        self._spread[:] = np.maximum(_STEEPEST * nodes.max(axis=1) - nodes.min(axis=1), 0.0).T

    def jump(self, stage: Stage, unknowns: np.ndarray, storage: np.ndarray, gamma: float) -> bool:
        system, given = self.system, self.system.given
        # No ion is to move, not even under the steep warming that ε(T) brings at the wall.
        still = replace(given.medium, thermal_pressure=0.0)
        if given.medium.permittivity_slope:
            # The Stern layer's heat comes at once. Let it spread over a Debye length, or it would
            # all land on the wall's node.
            spreading = max(still.conductivity, still.heat_capacity / gamma)
            still = replace(still, conductivity=spreading)
            # The old field would give the Stern layer an absurd entropy, so find the new one first.
            with system.altered(replace(given, medium=replace(still, heating=0.0))):
                system.set_unknowns(unknowns)
                if stage(unknowns, system.storage()):
                    unknowns = system.unknowns.copy()
        with system.altered(replace(given, medium=still)):
            return stage(unknowns, storage)
