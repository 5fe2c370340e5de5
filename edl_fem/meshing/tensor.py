"""The cell between an electrode drawn on a tensor grid and its mirror image."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edl_fem.meshing.cells import all_facets, is_among
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.plain import PlainMesh


def _grid_points(axes: list[np.ndarray]) -> np.ndarray:
    """The vertices of a tensor grid, with the last axis running fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def mirrored_cell(
    axes: list[np.ndarray], liquid: np.ndarray, insulating: np.ndarray | None = None
) -> PlainMesh:
    """Mesh the `liquid` boxes of a grid that runs along x from the collector to the mid-plane.

    The collector and every other box are electrode, unless marked `insulating`. The remaining
    sides are planes of symmetry.
    """
    x = axes[0]
    axes = [np.concatenate([x, 2 * x[-1] - x[-2::-1]]), *axes[1:]]
    numbers = np.arange(np.prod([len(axis) for axis in axes])).reshape([len(a) for a in axes])
    corner_steps = [
        sum(numbers.strides[k] // numbers.itemsize for k in range(len(axes)) if corner >> k & 1)
        for corner in range(2 ** len(axes))
    ]

    def boxes(chosen: np.ndarray) -> np.ndarray:
        first = numbers[(slice(-1),) * len(axes)][np.concatenate([chosen, chosen[::-1]])]
        return first[:, None] + np.array(corner_steps)

    points, cells = _grid_points(axes), boxes(liquid)
    conducting = ~liquid if insulating is None else ~liquid & ~insulating
    facets = all_facets(cells, len(axes))
    facet_x = points[facets, 0]
    on_collector = (facet_x == axes[0][0]).all(axis=1) | (facet_x == axes[0][-1]).all(axis=1)
    walls = facets[on_collector | is_among(facets, all_facets(boxes(conducting), len(axes)))]
    mesh = PlainMesh.tagged(points, cells, {WORKING: walls})
    is_counter = (mesh.tags == WORKING) & (mesh.points[mesh.facets, 0].mean(axis=1) > x[-1])
    return replace(mesh, tags=np.where(is_counter, COUNTER, mesh.tags).astype(np.int32))
