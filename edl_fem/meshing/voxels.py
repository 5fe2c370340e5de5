"""A segmented image becomes the working electrode, and its mirror image the counter."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, prod

import numpy as np

from edl_fem.case.porous import Image
from edl_fem.meshing.coarseness import size_allowed_behind
from edl_fem.meshing.layers import LAYER_SHARE, add_layers, layer_levels
from edl_fem.meshing.microstructure import CROP_FIX, microstructure
from edl_fem.meshing.plain import Extent, PlainMesh, refuse_too_many
from edl_fem.meshing.resolution import Resolution
from edl_fem.meshing.tensor import mirrored_cell


def image_extent(geometry: Image) -> Extent:
    """The path is the straight one between the collectors, since it only sets a time scale."""
    structure = microstructure(geometry)
    liquid, size = structure.liquid, structure.voxel[0]
    volume = geometry.gap + 2 * size * int(liquid.sum()) / liquid[0].size
    length = geometry.gap + 2 * size * len(liquid)
    roughness = structure.wetted_per_footprint
    return Extent(liquid.ndim, volume / roughness, length, roughness)


def image_length(geometry: Image) -> float:
    """The image's longest side."""
    structure = microstructure(geometry)
    return float(np.multiply(structure.voxel, structure.liquid.shape).max())


def image_mesh(geometry: Image, resolution: Resolution) -> PlainMesh:
    """Voxels, divided if need be, inside boundary layers on every wall."""
    structure = microstructure(geometry)
    liquid, insulating = structure.liquid, structure.insulating
    parts = _parts_along_axes(structure.voxel, resolution)
    sizes = [edge / count for edge, count in zip(structure.voxel, parts, strict=True)]
    size = sizes[0]

    in_gap = replace(
        resolution,
        screening_length=size / resolution.fineness,
        packed_thickness=0.0,
        wall_length=np.inf,
        fronts=(),
    )
    gap = _from_face(in_gap.graded(geometry.gap / 2), size)
    layers = len(layer_levels(resolution, LAYER_SHARE * min(sizes))) - 1
    in_bulk = prod(parts[1:]) * (int(liquid.sum()) * parts[0] + liquid[0].size * (len(gap) - 1))
    in_layers = prod(parts) // max(parts) * structure.wetted_faces * layers
    refuse_too_many(2 * (in_bulk + in_layers) * resolution.degree**liquid.ndim, CROP_FIX)

    for axis, count in enumerate(parts):
        liquid, insulating = liquid.repeat(count, axis), insulating.repeat(count, axis)
    axes = [step * np.arange(count + 1) for step, count in zip(sizes, liquid.shape, strict=True)]
    axes[0] = np.concatenate([axes[0], axes[0][-1] + gap[1:]])
    padding = [(0, len(gap) - 1), *[(0, 0)] * (liquid.ndim - 1)]
    mesh = mirrored_cell(
        axes, np.pad(liquid, padding, constant_values=True), np.pad(insulating, padding)
    )
    mesh = replace(mesh, figures=structure.figures, notices=structure.notices)
    return add_layers(mesh, resolution, CROP_FIX)


def _from_face(vertices: np.ndarray, size: float) -> np.ndarray:
    """Start the gap with a cell of about a voxel, so that its layers match those in the pores."""
    if vertices[-1] < 1.5 * size:
        return vertices[[0, -1]]
    return np.concatenate([[0, size], vertices[vertices >= 1.5 * size]])


def _parts_along_axes(voxel: tuple[float, ...], resolution: Resolution) -> list[int]:
    """In a corner the layers are only as deep as the shortest edge allows."""
    parts = [_parts_per_voxel(edge, resolution) for edge in voxel]
    while True:
        shortest = min(edge / count for edge, count in zip(voxel, parts, strict=True))
        depth = LAYER_SHARE * shortest
        behind = size_allowed_behind(resolution, np.array(depth), 2 * resolution.fineness)
        longest = max(depth + float(behind), shortest) * (1 + 1e-9)
        needed = [max(n, ceil(edge / longest)) for edge, n in zip(voxel, parts, strict=True)]
        if needed == parts:
            return parts
        parts = needed


def _parts_per_voxel(voxel: float, resolution: Resolution) -> int:
    """The fewest parts for which the cell behind the layers is small enough."""
    finest = ceil(voxel / float(resolution.cell_size(np.array(0.0))))
    sizes = voxel / np.arange(1, min(finest, 10_000) + 1)
    allowed = size_allowed_behind(resolution, LAYER_SHARE * sizes, 2 * resolution.fineness)
    fits = (1 - LAYER_SHARE) * sizes <= allowed
    return int(fits.argmax()) + 1 if fits.any() else finest
