"""A tagged mesh as plain arrays in metres, before DOLFINx distributes it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from edl_fem.case.limits import MAX_UNKNOWNS
from edl_fem.errors import InputError
from edl_fem.meshing import cells as topology

# The potential, the temperature and two ions.
UNKNOWNS_PER_NODE = 4


@dataclass(frozen=True)
class Extent:
    """What must be known of a geometry before its resolution is chosen.

    `volume_per_area` is the electrolyte's volume per wetted area of the working electrode, and
    `length` the longest path of an ion. Both are in metres. `wetted_per_footprint` is that area
    over the footprint, which `geometry.area` gives for the whole cell.
    """

    dimension: int
    volume_per_area: float
    length: float
    wetted_per_footprint: float
    axisymmetric: bool = False


@dataclass(frozen=True)
class PlainMesh:
    """`facets` is the whole boundary, `owners` the cell behind each, `tags` its electrode or 0."""

    points: np.ndarray
    cells: np.ndarray
    facets: np.ndarray
    owners: np.ndarray
    tags: np.ndarray
    figures: dict[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    @classmethod
    def tagged(
        cls, points: np.ndarray, cells: np.ndarray, electrodes: dict[int, np.ndarray]
    ) -> PlainMesh:
        """Tag the boundary with each electrode's facets, and drop the points no cell uses."""
        facets, owners = topology.boundary_facets(cells, points.shape[1])
        tags = np.zeros(len(facets), dtype=np.int32)
        for tag, electrode in electrodes.items():
            tags[topology.is_among(facets, electrode)] = tag
        used = np.unique(cells)
        cells, facets = np.searchsorted(used, cells), np.searchsorted(used, facets)
        return cls(points[used], cells, facets, owners, tags)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def cell_name(self) -> str:
        return topology.CELL_NAMES[self.dimension, self.cells.shape[1]]

    @property
    def is_simplex(self) -> bool:
        return self.cells.shape[1] == self.dimension + 1

    @cached_property
    def volume(self) -> float:
        return float(topology.measures(self.points[self.cells], self.dimension).sum())

    @cached_property
    def facet_areas(self) -> np.ndarray:
        return topology.measures(self.points[self.facets], self.dimension - 1)

    def area(self, tag: int) -> float:
        return float(self.facet_areas[self.tags == tag].sum())

    @cached_property
    def inward_normals(self) -> np.ndarray:
        """Unit normals on (facet, corner, coordinate), pointing into the electrolyte."""
        normals = topology.corner_normals(self.points[self.facets])
        inward = self.points[self.cells[self.owners]].mean(1) - self.points[self.facets].mean(1)
        normals *= np.sign((normals.mean(axis=1) * inward).sum(axis=1))[:, None, None]
        return normals / np.linalg.norm(normals, axis=2, keepdims=True)

    @cached_property
    def wall_heights(self) -> np.ndarray:
        """The size, along the normal, of the cell behind each boundary facet."""
        rise = self.points[self.cells[self.owners]].mean(1) - self.points[self.facets].mean(1)
        centroid_share = 1 / (self.dimension + 1) if self.is_simplex else 1 / 2
        return (rise * self.inward_normals.mean(axis=1)).sum(axis=1) / centroid_share

    def entities(self, dimension: int) -> np.ndarray:
        """Each edge, face or cell once."""
        local = topology.local_entities(self.dimension, self.cells.shape[1], dimension)
        rows = self.cells[:, local].reshape(-1, local.shape[1])
        return rows[np.unique(topology.entity_numbers(rows), return_index=True)[1]]

    def node_count(self, degree: int) -> int:
        """The number of Lagrange nodes of this degree."""
        count = len(self.points)
        for dimension in range(1, self.dimension + 1):
            inside = comb(degree - 1, dimension) if self.is_simplex else (degree - 1) ** dimension
            count += inside * len(self.entities(dimension)) if inside else 0
        return count

    def distances_from(self, sources: np.ndarray) -> np.ndarray:
        """Each point's distance along edges from the nearest of `sources`."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import dijkstra

        start, end = self.entities(1).T
        lengths = np.linalg.norm(self.points[start] - self.points[end], axis=1)
        graph = coo_array((lengths, (start, end)), shape=(len(self.points),) * 2).tocsr()
        return dijkstra(graph, directed=False, indices=sources, min_only=True)

    def longest_path(self) -> float:
        """The distance along edges between the two points that are farthest apart."""
        source = 0
        for _ in range(2):
            distances = np.nan_to_num(self.distances_from(np.array([source])), posinf=0)
            source = int(distances.argmax())
        return float(distances.max())


def refuse_too_many(nodes: float, fix: str) -> None:
    """Stop before building a mesh of at least this many nodes, if it could not be run."""
    if UNKNOWNS_PER_NODE * nodes > MAX_UNKNOWNS:
        raise InputError(
            f"geometry: the mesh would have at least {UNKNOWNS_PER_NODE * nodes:,.0f} unknowns, "
            f"and the limit is {MAX_UNKNOWNS:,}. {fix}"
        )


def file_stamp(path: Path) -> tuple[int, int]:
    """What changes when a file is saved again, to key a cache with."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"geometry.file: cannot read {path}: {error.strerror}.") from None
    return status.st_mtime_ns, status.st_size
