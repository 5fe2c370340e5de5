"""Help for Newton's method in voids that are losing their salt."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.models.ions.safeguards import IonSafeguards

if TYPE_CHECKING:
    from dolfinx import fem

# Below this enrichment a species moves as if it had this much. The voids' Debye length is then
# of the order of their width, so no model with neutral voids holds there.
MOBILITY_FLOOR = 1e-8
_STEEPEST = 0.05


class DeviceSafeguards(IonSafeguards):
    """`added` is the enrichment that is added to each species' mobility in each cell."""

    def __init__(self, system: Any, added: fem.Function) -> None:
        super().__init__(system, negligible=MOBILITY_FLOOR)
        self._added = added.x.array.reshape(-1, len(system.given.ions))
        by_cell = np.argsort(added.function_space.dofmap.list[:, 0])
        self._cell_nodes = system.space.dofmap.list[by_cell].T.copy()
        self._added[:] = self._floor = MOBILITY_FLOOR

    def begin_stage(self, gamma: float) -> None:
        """Where a density drops by orders within a cell, its nodes share their mobility."""
        super().begin_stage(gamma)
        nodes = self._enrichment.take(self._cell_nodes, axis=1)
        spread = _STEEPEST * nodes.max(axis=1) - nodes.min(axis=1)
        self._added[:] = np.maximum(spread, 0.0).T + self._floor

    @contextmanager
    def stirred(self) -> Iterator[None]:
        """Within the block, empty voids conduct as well as full ones."""
        self._floor = 1.0
        try:
            yield
        finally:
            self._added[:] = self._floor = MOBILITY_FLOOR
