"""A 2D mesh that stands for a body of revolution, with its axis along x and its radius along y."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edl_fem.errors import InputError
from edl_fem.meshing.cells import measures
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.plain import PlainMesh

# CAD kernels leave points that belong on the axis this far off it, as a share of the mesh's size.
_ON_AXIS = 1e-7


def about_first_axis(mesh: PlainMesh, axes: str, wanted: str | bool) -> tuple[PlainMesh, str]:
    """The mesh with its axis of revolution first, and the file's names of its coordinates."""
    if mesh.dimension != 2:
        raise _error("the mesh is 3D, and only a 2D mesh can be revolved. Leave this key out.")
    if isinstance(wanted, str) and wanted not in axes:
        raise _error(f'the mesh lies in the {axes} plane. Give "{axes[0]}" or "{axes[1]}".')
    orders = {axes: [0, 1], axes[::-1]: [1, 0]}
    turned = {
        names: _snapped_to_axis(replace(mesh, points=mesh.points[:, order]))
        for names, order in orders.items()
        if wanted in (True, names[0])
    }
    faults = {names: _fault(candidate, names) for names, candidate in turned.items()}
    possible = [names for names, fault in faults.items() if not fault]
    if not possible:
        raise _error(
            f"{'; '.join(faults.values())}. Draw half of the cross-section, on one side of a "
            "coordinate axis, and leave the boundary along that axis out of the electrodes."
        )
    if len(possible) > 1:
        raise _error(
            f'the mesh could be revolved about either axis. Give "{axes[0]}" or "{axes[1]}" in '
            "place of true."
        )
    return turned[possible[0]], possible[0]


def area(mesh: PlainMesh, tag: int) -> float:
    chosen = mesh.tags == tag
    radii = mesh.points[mesh.facets[chosen], 1].mean(axis=1)
    return float(2 * np.pi * radii @ mesh.facet_areas[chosen])


def volume(mesh: PlainMesh) -> float:
    """By Pappus's theorem, triangle by triangle."""
    halves = [[0, 1, 2]] if mesh.is_simplex else [[0, 1, 3], [0, 2, 3]]
    triangles = mesh.points[mesh.cells[:, halves].reshape(-1, 3)]
    return float(2 * np.pi * triangles[:, :, 1].mean(axis=1) @ measures(triangles, 2))


def _snapped_to_axis(mesh: PlainMesh) -> PlainMesh:
    """A mesh that is drawn below the axis is also reflected in it."""
    along, radii = mesh.points.T
    radii = np.where(np.abs(radii) < _ON_AXIS * np.ptp(radii), 0.0, radii)
    radii = np.abs(radii) if radii.max() <= 0 else radii
    return replace(mesh, points=np.column_stack([along, radii]))


def _fault(mesh: PlainMesh, axes: str) -> str:
    """Why the mesh cannot be revolved about its first axis, or nothing if it can."""
    radii = mesh.points[:, 1]
    if radii.min() < 0:
        return f"the mesh crosses the {axes[0]} axis"
    for key, tag in (("working", WORKING), ("counter", COUNTER)):
        if (radii[mesh.facets[mesh.tags == tag]] == 0).all(axis=1).any():
            return f"the {key} electrode runs along the {axes[0]} axis, where it has no area"
    return ""


def _error(problem: str) -> InputError:
    return InputError(f"geometry.axisymmetric: {problem}")
