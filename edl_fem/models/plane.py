"""A grid of sample points on a plane through a 2D or 3D cell, the same on any number of ranks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from mpi4py import MPI  # noqa: F401

import numpy as np
from dolfinx import geometry
from dolfinx import mesh as dolfinx_mesh

from edl_fem.meshing.domain import COUNTER, WORKING

# Along the plane's longer and shorter side.
_PIXELS = (240, 80)
# The share of the pixels that is spread evenly. The rest follow the mesh into the double layers.
_EVEN = 0.4
_TRIALS = 101
# Shares of the cell's width. They avoid round values, where a wall may lie in the plane.
_CUTS = (1e-6, 0.5003, 0.2503, 0.7503)


@dataclass(frozen=True)
class Plane:
    """At `level` on the axis `normal`. `x` and `y` run along the other two, in Debye lengths."""

    normal: int
    level: float
    x: np.ndarray
    y: np.ndarray

    @classmethod
    def through(cls, system: Any) -> Plane:
        """Collective."""
        mesh = system.domain.mesh
        corners = mesh.geometry.x[mesh.geometry.dofmaps[0]]
        low = -system.max(-corners.min(axis=(0, 1), initial=np.inf))
        high = system.max(corners.max(axis=(0, 1), initial=-np.inf))
        normal, level = 2, 0.0
        if mesh.topology.dim == 3:
            normal, level = _best_cut(system, low, high)
            corners = corners[_are_cut(corners, normal, level)]
        axes = [axis for axis in range(3) if axis != normal]
        wide = high[axes[0]] - low[axes[0]] >= high[axes[1]] - low[axes[1]]
        x, y = (
            _pixel_centres(system, corners[..., axis].ravel(), low[axis], high[axis], count)
            for axis, count in zip(axes, _PIXELS if wide else _PIXELS[::-1], strict=True)
        )
        return cls(normal, level, x, y)

    def locate(self, system: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pixels that lie in this rank's cells: their flat indices, nodes and weights."""
        mesh = system.domain.mesh
        in_plane = np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)
        points = np.insert(in_plane, self.normal, self.level, axis=1)
        # DOLFINx's search has absolute tolerances, and aborts on cells a million units wide.
        shrink = 2.0 ** -np.ceil(np.log2(max(np.abs(points).max() / 1e3, 1.0)))
        mesh.geometry.x[:] *= shrink
        try:
            tree = geometry.bb_tree(mesh, mesh.topology.dim, padding=1e-9)
            candidates = geometry.compute_collisions_points(tree, shrink * points)
            found = geometry.compute_colliding_cells(mesh, candidates, shrink * points)
        finally:
            mesh.geometry.x[:] /= shrink
        pixels = np.flatnonzero(np.diff(found.offsets))
        cells = found.array[found.offsets[pixels]]
        reference = np.empty((len(pixels), mesh.topology.dim))
        corners = mesh.geometry.x[mesh.geometry.dofmaps[0], : mesh.topology.dim]
        for cell in np.unique(cells):
            inside = points[pixels[cells == cell], : mesh.topology.dim]
            reference[cells == cell] = mesh.geometry.cmaps[0].pull_back(inside, corners[cell])
        weights = system.space.element.basix_element.tabulate(0, reference)[0, :, :, 0]
        return pixels, system.space.dofmap.list[cells], weights


def _are_cut(corners: np.ndarray, normal: int, level: float) -> np.ndarray:
    heights = corners[..., normal]
    return (heights.min(axis=1) <= level) & (level < heights.max(axis=1))


def _best_cut(system: Any, low: np.ndarray, high: np.ndarray) -> tuple[int, float]:
    """The plane that crosses the most facets of both electrodes: at constant z, if any does."""
    mesh, tags = system.domain.mesh, system.domain.electrodes
    walls = [
        mesh.geometry.x[dolfinx_mesh.entities_to_geometry(mesh, 2, tags.find(tag))]
        for tag in (WORKING, COUNTER)
    ]
    for normal in (2, 1, 0):
        levels = low[normal] + np.array(_CUTS) * (high[normal] - low[normal])
        counts = [[_are_cut(wall, normal, level).sum() for wall in walls] for level in levels]
        crossed = system.sum(np.array(counts, dtype=float)).min(axis=1)
        if crossed.any():
            return normal, float(levels[crossed.argmax()])
    return 2, float(low[2] + high[2]) / 2


def _pixel_centres(
    system: Any, vertices: np.ndarray, low: float, high: float, count: int
) -> np.ndarray:
    """The pixels' edges are quantiles of the vertices, found by narrowing, so that none is sent."""
    vertices = np.sort(vertices)
    total = max(system.sum(np.array([len(vertices)], dtype=float))[0], 1)
    wanted = np.linspace(0, 1, count + 1)
    edges, step = np.full(count + 1, low), high - low
    for _ in range(6):
        step /= _TRIALS
        trials = edges[:, None] + step * np.arange(1, _TRIALS)
        passed = system.sum(np.searchsorted(vertices, trials).astype(float)) / total
        share = _EVEN * (trials - low) / (high - low) + (1 - _EVEN) * passed
        edges += step * (share < wanted[:, None]).sum(axis=1)
    return ((edges[:-1] + edges[1:]) / 2)[np.diff(edges) > 1e-9 * (high - low)]
