"""Topology and measures of first-order cells, in NumPy.

Vertices of quadrilaterals and hexahedra are in tensor order, as in DOLFINx: bit k of a vertex's
number is its k-th reference coordinate.
"""

from __future__ import annotations

from itertools import combinations, product
from math import factorial

import numpy as np

CELL_NAMES = {
    (2, 3): "triangle",
    (2, 4): "quadrilateral",
    (3, 4): "tetrahedron",
    (3, 8): "hexahedron",
}


def local_entities(dimension: int, corners: int, entity_dimension: int) -> np.ndarray:
    """The corners of each edge, face or other part of one cell."""
    if corners == dimension + 1:
        return np.array(list(combinations(range(corners), entity_dimension + 1)))
    entities = []
    for fixed in combinations(range(dimension), dimension - entity_dimension):
        for sides in product((0, 1), repeat=len(fixed)):
            mask = sum(1 << axis for axis in fixed)
            bits = sum(side << axis for axis, side in zip(fixed, sides, strict=True))
            entities.append([corner for corner in range(corners) if corner & mask == bits])
    return np.array(entities)


def entity_numbers(entities: np.ndarray) -> np.ndarray:
    """Number the rows from 0, so that rows with the same vertices in any order share a number."""
    rows = np.sort(entities, axis=1)
    order = np.lexsort(rows.T)
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = np.diff(rows[order], axis=0).any(axis=1)
    numbers = np.empty(len(rows), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return numbers


def is_among(entities: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which rows of `entities` have the same vertices as some row of `others`."""
    numbers = entity_numbers(np.concatenate([entities, others]))
    return np.isin(numbers[: len(entities)], numbers[len(entities) :])


def all_facets(cells: np.ndarray, dimension: int) -> np.ndarray:
    """Every cell's facets, cell by cell, so that an interior facet appears twice."""
    local = local_entities(dimension, cells.shape[1], dimension - 1)
    return cells[:, local].reshape(-1, local.shape[1])


def boundary_facets(cells: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The facets that belong to one cell only, and that cell."""
    facets = all_facets(cells, dimension)
    numbers = entity_numbers(facets)
    single = np.flatnonzero(np.bincount(numbers)[numbers] == 1)
    return facets[single], single // (len(facets) // len(cells))


def _tangents(vertices: np.ndarray, dimension: int, at_corners: bool) -> np.ndarray:
    """Derivatives of the cell map, on (cell, corner or Gauss point, direction, coordinate)."""
    corners = vertices.shape[1]
    if corners == dimension + 1:
        return np.repeat((vertices[:, 1:] - vertices[:, :1])[:, None], corners, axis=1)
    bits = (np.arange(corners)[:, None] >> np.arange(dimension)) & 1
    where = bits if at_corners else 0.5 + (bits - 0.5) / np.sqrt(3)
    factors = np.where(bits, where[:, None], 1 - where[:, None])
    slopes = [
        (2 * bits[:, axis] - 1) * np.delete(factors, axis, axis=2).prod(axis=2)
        for axis in range(dimension)
    ]
    return np.stack(slopes, axis=1) @ (vertices - vertices[:, :1])[:, None]


def corner_jacobians(vertices: np.ndarray) -> np.ndarray:
    """Signed determinants at each corner of cells given on (cell, corner, coordinate)."""
    return np.linalg.det(_tangents(vertices, vertices.shape[2], at_corners=True))


def corner_normals(vertices: np.ndarray) -> np.ndarray:
    """Normals at each corner of facets, as long as the local scale of area."""
    tangents = _tangents(vertices, vertices.shape[2] - 1, at_corners=True)
    if vertices.shape[2] == 2:
        return tangents[:, :, 0, ::-1] * [1, -1]
    return np.cross(tangents[:, :, 0], tangents[:, :, 1])


def measures(vertices: np.ndarray, dimension: int) -> np.ndarray:
    """The length, area or volume of each cell or facet of this `dimension`."""
    tangents = _tangents(vertices, dimension, at_corners=False)
    if dimension < vertices.shape[2]:
        scale = np.sqrt(np.abs(np.linalg.det(tangents @ tangents.swapaxes(2, 3))))
    else:
        scale = np.abs(np.linalg.det(tangents))
    is_simplex = vertices.shape[1] == dimension + 1
    return scale.mean(axis=1) / (factorial(dimension) if is_simplex else 1)


def is_tangled(vertices: np.ndarray) -> np.ndarray:
    """Which cells are flat or fold over at a corner."""
    jacobians = corner_jacobians(vertices)
    jacobians = jacobians * np.sign(jacobians.sum(axis=1, keepdims=True))
    return jacobians.min(axis=1) <= 1e-9 * jacobians.max(axis=1)


def pieces(parts: list[np.ndarray], points: int) -> np.ndarray:
    """A number for each point, which it shares with those that these cells join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    starts = np.concatenate([np.repeat(cells[:, 0], cells.shape[1]) for cells in parts])
    ends = np.concatenate([cells.ravel() for cells in parts])
    graph = coo_array((np.ones(len(ends)), (starts, ends)), shape=(points, points))
    return connected_components(graph, directed=False)[1]
