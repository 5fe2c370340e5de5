"""The footprint of a cell that was drawn elsewhere: its shadow along the way it is stacked."""

from __future__ import annotations

import numpy as np

from edl_fem.errors import InputError
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.plain import PlainMesh


def footprint(mesh: PlainMesh, axes: str, wanted: str | None, revolved: bool) -> float:
    """In m², or in m for a 2D mesh that is not revolved. `axes` names the mesh's coordinates."""
    if wanted is not None and wanted not in axes:
        raise InputError(
            f'geometry.footprint_axis: the mesh lies in the {axes} plane. Give "{axes[0]}" or '
            f'"{axes[1]}".'
        )
    direction = _stacking(mesh) if wanted is None else np.eye(mesh.dimension)[axes.index(wanted)]
    if revolved:
        along, radii = mesh.points.T
        if abs(direction[0]) >= abs(direction[1]):
            return float(np.pi * np.ptp(radii**2))
        # Coaxial electrodes: the smooth tube that the working electrode fills on average.
        return float(2 * np.pi * _centre(mesh, WORKING)[1] * np.ptp(along))
    across = np.linalg.svd(direction[None])[2][1:]
    shadow = mesh.points[np.unique(mesh.facets)] @ across.T
    if mesh.dimension == 2:
        return float(np.ptp(shadow))
    from scipy.spatial import ConvexHull

    size = np.ptp(shadow, axis=0)
    return float(ConvexHull((shadow - shadow[0]) / size).volume * size.prod())


def _stacking(mesh: PlainMesh) -> np.ndarray:
    """The normal of flat and parallel electrodes, or else the axis that parts them most."""
    normals = mesh.inward_normals.mean(axis=1)
    working, counter = (_mean(mesh, normals, tag) for tag in (WORKING, COUNTER))
    if abs(working @ counter) > 1 - 1e-6:
        return working
    apart = np.abs(_centre(mesh, WORKING) - _centre(mesh, COUNTER))
    return np.eye(mesh.dimension)[apart.argmax()]


def _centre(mesh: PlainMesh, tag: int) -> np.ndarray:
    return _mean(mesh, mesh.points[mesh.facets].mean(axis=1), tag)


def _mean(mesh: PlainMesh, on_facets: np.ndarray, tag: int) -> np.ndarray:
    chosen = mesh.tags == tag
    return np.average(on_facets[chosen], axis=0, weights=mesh.facet_areas[chosen])
