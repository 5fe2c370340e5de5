"""Snapshots of resolved pores."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.models.porous_fields import PorousFields
from edl_fem.models.resolved.fields import cell_fields, nodal_fields

if TYPE_CHECKING:
    import numpy as np

    from edl_fem.results.record import Table


class PorePictures(PorousFields):
    def at_nodes(self, unknowns: np.ndarray) -> Table:
        return nodal_fields(unknowns, self._system.gas, self._setup)

    def in_cells(self) -> Table:
        return cell_fields(self._system.per_cell("flows"), self._setup)
