"""Boundary layers for any cell type: draw the mesh back from the walls, and fill the space."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edl_fem.meshing.cells import corner_jacobians, corner_normals
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.plain import PlainMesh, refuse_too_many
from edl_fem.meshing.resolution import Resolution

# Under a half, so that a channel one cell wide keeps a core.
LAYER_SHARE = 0.4
# Beyond this fineness the first layer can exceed two screening lengths, and cost 1% in charge.
_COARSEST_LAYERS = 0.8
# The cosine of the widest angle between a wall's normal and the line its layers follow.
_LEAST_COSINE = 0.15
# The share of its Jacobian that a cell must keep at every corner.
_LEAST_JACOBIAN = 0.02
# Facets of a side whose normals lie within this angle of their mean stand for one curved surface.
_SMOOTH_ANGLE = np.radians(20)


class NoRoomForLayers(Exception):
    """The walls fold so sharply at `point` that no direction leads away from all of them."""

    def __init__(self, point: np.ndarray) -> None:
        super().__init__(f"no room for boundary layers at {point}")
        self.point = point


def add_layers(
    mesh: PlainMesh, resolution: Resolution, fix: str, curved_sides: bool = False
) -> PlainMesh:
    """Turn the part of each cell that is nearest an electrode into graded layers.

    The shape is kept exactly, unless `curved_sides` lets points slide along a faceted side's
    tangent plane.
    """
    walls, directions = _directions(mesh, curved_sides)
    depths = _depths(mesh, walls)
    for _ in range(40):
        core = mesh.points + depths[:, None] * directions
        crushed = _crushed_vertices(mesh, walls, core)
        if not len(crushed):
            return fill_layers(mesh, walls, core, depths, resolution, fix)
        depths[crushed] *= 0.8
    raise NoRoomForLayers(mesh.points[crushed[0]])


def layer_levels(resolution: Resolution, depth: float) -> np.ndarray:
    return replace(resolution, fineness=min(resolution.fineness, _COARSEST_LAYERS)).graded(depth)


def fill_layers(
    mesh: PlainMesh,
    walls: np.ndarray,
    core: np.ndarray,
    depths: np.ndarray,
    resolution: Resolution,
    fix: str,
) -> PlainMesh:
    """Move the points to `core`, and stack graded cells from the facets `walls` up to them.

    `depths` is how far each point moves, measured along the walls' normals.
    """
    vertices = np.unique(mesh.facets[walls])
    levels = layer_levels(resolution, depths[vertices].max())
    count = len(levels) - 1
    refuse_too_many(len(vertices) * count * resolution.degree**mesh.dimension, fix)

    # A shallower stack has as many layers, spread evenly over its share of the grading.
    steps = np.arange(count + 1)
    reach = np.interp(depths[vertices], levels, steps)
    shares = np.interp(np.outer(steps[:-1] / count, reach), steps, levels) / depths[vertices]
    added = mesh.points[vertices] + shares[:, :, None] * (core - mesh.points)[vertices]

    facets = np.sort(mesh.facets[walls], axis=1) if mesh.is_simplex else mesh.facets[walls]
    on_wall = len(core) + np.searchsorted(vertices, facets)
    sheets = np.stack([*(on_wall + level * len(vertices) for level in range(count)), facets])
    below, above = (part.reshape(-1, facets.shape[1]) for part in (sheets[:-1], sheets[1:]))
    if mesh.is_simplex:
        # Cutting each prism in the order of its vertex numbers makes neighbours agree.
        layers = [np.hstack([below[:, : k + 1], above[:, k:]]) for k in range(mesh.dimension)]
    else:
        layers = [np.hstack([below, above])]

    layered = PlainMesh.tagged(
        np.concatenate([core, added.reshape(-1, mesh.dimension)]),
        np.concatenate([mesh.cells, *layers]),
        {tag: on_wall[mesh.tags[walls] == tag] for tag in (WORKING, COUNTER)},
    )
    return replace(layered, figures=mesh.figures, notices=mesh.notices)


def _depths(mesh: PlainMesh, walls: np.ndarray) -> np.ndarray:
    """A share of the mean height of the wall cells at each point, within the lowest of them."""
    corners = mesh.facets[walls].ravel()
    heights = mesh.wall_heights[walls].repeat(mesh.facets.shape[1])
    counts = np.bincount(corners, minlength=len(mesh.points))
    depths = LAYER_SHARE * np.bincount(corners, heights, len(counts)) / np.maximum(counts, 1)
    np.minimum.at(depths, corners, 1.5 * LAYER_SHARE * heights)
    return depths


def _directions(mesh: PlainMesh, curved_sides: bool) -> tuple[np.ndarray, np.ndarray]:
    """Choose the facets that get layers, and each point's motion per unit depth.

    A point leaves all its walls at the same rate, and slides along any other boundary. Where it
    cannot, as at the edge of an electrode set into a flat side, that side gets layers too.
    """
    normals, walls = mesh.inward_normals, mesh.tags > 0
    outer = normals[..., :, None] * normals[..., None, :]

    def summed(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        total = np.zeros((len(mesh.points), *values.shape[2:]))
        np.add.at(total, mesh.facets[chosen], values[chosen])
        return total

    is_smooth = np.zeros(len(mesh.points), dtype=bool)
    if curved_sides:
        counts = summed(np.ones(mesh.facets.shape), ~walls)
        is_smooth = np.linalg.norm(summed(normals, ~walls), axis=1) > np.cos(_SMOOTH_ANGLE) * counts
    while True:
        vertices = np.unique(mesh.facets[walls])
        stiffness, axes = np.linalg.eigh(summed(outer, ~walls)[vertices])
        slack = np.tan(_SMOOTH_ANGLE) ** 2 * stiffness[:, -1] * is_smooth[vertices]
        free = axes * (stiffness < 1e-10 + slack[:, None])[:, None, :]
        slide = free @ free.swapaxes(1, 2)
        # The cut-off keeps nearly parallel normals from sending a point far along the wall.
        inverse = np.linalg.pinv(slide @ summed(outer, walls)[vertices] @ slide, rcond=0.02)
        directions = np.zeros_like(mesh.points)
        directions[vertices] = (inverse @ summed(normals, walls)[vertices, :, None])[..., 0]

        at_corners = directions[mesh.facets[walls]]
        rates = (at_corners * normals[walls]).sum(axis=2)
        speeds = np.linalg.norm(at_corners, axis=2)
        stuck = mesh.facets[walls][(rates <= _LEAST_COSINE * speeds) | (speeds > 1 / _LEAST_COSINE)]
        if not len(stuck):
            return walls, directions
        if curved_sides and not is_smooth[stuck].all():
            # Such as where a curved side meets a plane of symmetry.
            is_smooth[stuck] = True
            continue
        sides = ~walls & np.isin(mesh.facets, stuck).any(axis=1)
        if not sides.any():
            raise NoRoomForLayers(mesh.points[stuck[0]])
        walls = walls | sides


def _crushed_vertices(mesh: PlainMesh, walls: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The vertices of cells and layers that moving to `core` would flatten or fold."""
    moved = mesh.cells[(core != mesh.points).any(axis=1)[mesh.cells].any(axis=1)]
    kept = corner_jacobians(core[moved]) / corner_jacobians(mesh.points[moved])
    facets = mesh.facets[walls]
    motion = (core - mesh.points)[facets]
    at_wall, at_core = (
        (corner_normals(points[facets]) * motion).sum(axis=2) for points in (mesh.points, core)
    )
    folded = (at_core / at_wall).min(axis=1) < _LEAST_JACOBIAN
    return np.union1d(moved[kept.min(axis=1) < _LEAST_JACOBIAN], facets[folded])
