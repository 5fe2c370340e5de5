"""Judge whether a mesh that was drawn elsewhere can hold the double layer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edl_fem.meshing.cells import measures
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.plain import PlainMesh
from edl_fem.meshing.resolution import Resolution

# This share of an electrode's area may lie under coarse cells, as it often does in corners.
_COARSE_SHARE = 0.02


@dataclass(frozen=True)
class CoarseCell:
    """Where a cell is, its size in the direction away from the electrode, and the size needed."""

    centre: np.ndarray
    size: float
    needed: float


def size_allowed_behind(resolution: Resolution, depths: np.ndarray, fineness: float) -> np.ndarray:
    """How large a cell may be that starts this far from the wall.

    The cells before it hold the steepest part, so it starts at twice the usual size for this
    `fineness`. It then grows as the field that is left for it decays.
    """
    beyond = np.maximum(depths - resolution.packed_thickness, 0.0)
    growth = np.exp(np.minimum(beyond / (2 * resolution.debye_length), 50))
    return 2 * fineness * (resolution.screening_length + beyond) * growth


def worst_cell(mesh: PlainMesh, resolution: Resolution, fineness: float) -> CoarseCell | None:
    """The cell furthest past its size, on the electrodes or else behind them, if many are."""
    for tag in (WORKING, COUNTER):
        wall = mesh.tags == tag
        tolerated = _COARSE_SHARE * mesh.area(tag)
        heights = mesh.wall_heights[wall]
        needed = fineness * resolution.shortest_length
        if mesh.facet_areas[wall][heights > needed * (1 + 1e-9)].sum() > tolerated:
            centre = mesh.points[mesh.facets[wall][heights.argmax()]].mean(axis=0)
            return CoarseCell(centre, heights.max(), needed)

        distances = mesh.distances_from(np.unique(mesh.facets[wall]))[mesh.cells]
        sizes = np.ptp(distances, axis=1)
        allowed = size_allowed_behind(resolution, distances.min(axis=1), fineness)
        coarse = sizes > allowed
        # A quadratic cell smears the double layer over a sixth of its length, so a long one
        # at an electrode's edge spoils more than its own cross-section.
        smear = 6 * (resolution.packed_thickness + resolution.debye_length)
        volumes = measures(mesh.points[mesh.cells[coarse]], mesh.dimension)
        if (volumes / np.minimum(sizes[coarse], smear)).sum() > tolerated:
            worst = (sizes / allowed).argmax()
            centre = mesh.points[mesh.cells[worst]].mean(axis=0)
            return CoarseCell(centre, sizes[worst], allowed[worst])
    return None
