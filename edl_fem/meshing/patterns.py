"""Slit pores, cylindrical pores and pillars: one repeat unit of each, cut down by symmetry."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import pi, prod, sqrt

import numpy as np

from edl_fem.case.porous import CylindricalPores, Pillars, SlitPores
from edl_fem.meshing.layers import fill_layers
from edl_fem.meshing.plain import Extent, PlainMesh, refuse_too_many
from edl_fem.meshing.resolution import Resolution
from edl_fem.meshing.tensor import mirrored_cell

type Patterned = SlitPores | CylindricalPores | Pillars

# Beyond the double layer the fields are gentle, and the same error allows larger cells.
_CORE_COARSENING = 1.5
_FIX = "Lower solver.mesh_refinement or solver.degree, or loosen solver.tolerance."


@dataclass(frozen=True)
class _Unit:
    """Across the cell, the pore or pillar spans 0 to `inner` and the unit 0 to `outer`."""

    dimension: int
    inner: float
    outer: float
    depth: float
    gap: float
    porosity: float
    perimeter_per_area: float

    @property
    def roughness(self) -> float:
        return 1 + self.depth * self.perimeter_per_area


def _unit(geometry: Patterned) -> _Unit:
    pitch, gap = geometry.pitch, geometry.gap
    if isinstance(geometry, SlitPores):
        width = geometry.pore_width
        return _Unit(2, width / 2, pitch / 2, geometry.pore_depth, gap, width / pitch, 2 / pitch)
    if isinstance(geometry, CylindricalPores):
        # The square around a pore becomes a disc of the same area.
        radius, outer = geometry.pore_diameter / 2, pitch / sqrt(pi)
        porosity = (radius / outer) ** 2
        return _Unit(2, radius, outer, geometry.pore_depth, gap, porosity, 2 * porosity / radius)
    width, height = geometry.pillar_width, geometry.pillar_height
    porosity = 1 - (width / pitch) ** 2
    return _Unit(3, width / 2, pitch / 2, height, gap, porosity, 4 * width / pitch**2)


def pattern_extent(geometry: Patterned) -> Extent:
    unit = _unit(geometry)
    volume = unit.gap + 2 * unit.depth * unit.porosity
    length = unit.gap + 2 * unit.depth
    is_round = isinstance(geometry, CylindricalPores)
    return Extent(unit.dimension, volume / unit.roughness, length, unit.roughness, is_round)


def pattern_mesh(geometry: Patterned, resolution: Resolution) -> PlainMesh:
    """A tensor grid graded toward the corners, inside layers that follow the walls.

    The layers hold the double layer, so its thin cells do not run on through the bulk as they
    would in a plain tensor grid.
    """
    unit = _unit(geometry)
    is_pillar = isinstance(geometry, Pillars)
    channel = unit.outer - unit.inner if is_pillar else unit.inner
    double_layer = resolution.packed_thickness + 4 * resolution.debye_length
    depth = min(double_layer, channel / 2, unit.gap / 4, unit.depth)

    # Where the walls lie, and where the layers on them end.
    wall_x = np.array([0, unit.depth, unit.depth + unit.gap / 2])
    wall_y = np.array([0, unit.inner, unit.outer])
    core_x = wall_x + np.array([depth, depth, 0])
    core_y = wall_y + np.array([0, depth if is_pillar else -depth, 0])

    beyond_layers = replace(
        resolution.behind(depth),
        fineness=resolution.fineness * (_CORE_COARSENING if depth == double_layer else 1),
    )

    def shares(length: float) -> np.ndarray:
        return beyond_layers.graded(length) / length

    def axis(breaks: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.interp(np.concatenate([first, 1 + second[1:]]), [0, 1, 2], breaks)

    half = shares(unit.depth / 2) / 2
    along = np.concatenate([half, 1 - half[-2::-1]])
    inside = 1 - shares(core_y[1])[::-1]
    x = axis(wall_x, along, shares(core_x[2] - core_x[1]))
    y = axis(wall_y, inside, shares(core_y[2] - core_y[1]))
    axes = [x, *[y] * (unit.dimension - 1)]

    shape = [len(vertices) - 1 for vertices in axes]
    centre = (slice(len(along) - 1), *[slice(len(inside) - 1)] * (unit.dimension - 1))
    pore_boxes = prod(part.stop for part in centre)
    solid_boxes = pore_boxes if is_pillar else centre[0].stop * shape[1] - pore_boxes
    refuse_too_many(2 * (prod(shape) - solid_boxes) * resolution.degree**unit.dimension, _FIX)
    liquid = np.ones(shape, dtype=bool)
    liquid[centre[0]] = is_pillar
    liquid[centre] = not is_pillar

    mesh = mirrored_cell(axes, liquid)
    core = np.interp(mesh.points, wall_y, core_y)
    core[:, 0] = np.interp(
        mesh.points[:, 0],
        np.concatenate([wall_x, 2 * wall_x[2] - wall_x[1::-1]]),
        np.concatenate([core_x, 2 * wall_x[2] - core_x[1::-1]]),
    )
    figures = {"porosity": unit.porosity, "wetted_area_per_footprint": unit.roughness}
    mesh = replace(mesh, figures=figures)
    return fill_layers(mesh, mesh.tags > 0, core, np.full(len(core), depth), resolution, _FIX)
