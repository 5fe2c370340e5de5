"""A segmented image becomes the working electrode, and its mirror image the counter."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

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
    liquid, size = structure.liquid, geometry.voxel_size
    volume = 2 * size * np.count_nonzero(liquid) + geometry.gap * liquid[0].size
    length = geometry.gap + 2 * size * len(liquid)
    faces = structure.wetted_faces
    return Extent(liquid.ndim, float(volume / faces), length, faces / liquid[0].size)


def image_length(geometry: Image) -> float:
    """The image's longest side."""
    return geometry.voxel_size * max(microstructure(geometry).liquid.shape)


def image_mesh(geometry: Image, resolution: Resolution) -> PlainMesh:
    """Voxels, divided if need be, inside boundary layers on every wall."""
    structure = microstructure(geometry)
    liquid, insulating = structure.liquid, structure.insulating
    parts = _parts_per_voxel(geometry.voxel_size, resolution)
    size = geometry.voxel_size / parts

    in_gap = replace(
        resolution,
        screening_length=size / resolution.fineness,
        packed_thickness=0.0,
        wall_length=np.inf,
        fronts=(),
    )
    gap = _from_face(in_gap.graded(geometry.gap / 2), size)
    layers = len(layer_levels(resolution, LAYER_SHARE * size)) - 1
    columns = liquid[0].size * (len(gap) - 1) + structure.wetted_faces * layers
    cells = 2 * parts ** (liquid.ndim - 1) * (int(liquid.sum()) * parts + columns)
    refuse_too_many(cells * resolution.degree**liquid.ndim, CROP_FIX)

    for axis in range(liquid.ndim):
        liquid, insulating = liquid.repeat(parts, axis), insulating.repeat(parts, axis)
    axes = [size * np.arange(count + 1) for count in liquid.shape]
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


def _parts_per_voxel(voxel: float, resolution: Resolution) -> int:
    """The fewest parts for which the cell behind the layers is small enough."""
    finest = ceil(voxel / float(resolution.cell_size(np.array(0.0))))
    sizes = voxel / np.arange(1, min(finest, 10_000) + 1)
    allowed = size_allowed_behind(resolution, LAYER_SHARE * sizes, 2 * resolution.fineness)
    fits = (1 - LAYER_SHARE) * sizes <= allowed
    return int(fits.argmax()) + 1 if fits.any() else finest
