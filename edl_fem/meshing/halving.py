"""Uniform refinement: halve every edge of a mesh."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edl_fem.meshing.cells import entity_numbers
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.plain import PlainMesh

# The children of a simplex with so many corners. "01" is the point midway from corner 0 to 1.
_SIMPLEX_CHILDREN = {
    2: ["00 01", "01 11"],
    3: ["00 01 02", "01 11 12", "02 12 22", "01 12 02"],
    4: [
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ],
}


def halved(mesh: PlainMesh) -> PlainMesh:
    """The children of each cell follow one another, in the order of their parents."""
    in_cells, in_facets = (
        rows[:, _parents(mesh, rows.shape[1])] for rows in (mesh.cells, mesh.facets)
    )
    parents = np.concatenate([part.reshape(-1, part.shape[-1]) for part in (in_cells, in_facets)])
    numbers = entity_numbers(parents)
    points = mesh.points[parents[np.unique(numbers, return_index=True)[1]]].mean(axis=1)
    cells, facets = np.split(numbers, [in_cells[..., 0].size])
    width = mesh.facets.shape[1]
    facets = facets.reshape(len(mesh.facets), -1, width)
    finer = PlainMesh.tagged(
        points,
        cells.reshape(-1, mesh.cells.shape[1]),
        {tag: facets[mesh.tags == tag].reshape(-1, width) for tag in (WORKING, COUNTER)},
    )
    return replace(finer, figures=mesh.figures, notices=mesh.notices)


def _parents(mesh: PlainMesh, corners: int) -> np.ndarray:
    """The old corners whose mean is each new one, on (child, corner, parent)."""
    if mesh.is_simplex:
        children = _SIMPLEX_CHILDREN[corners]
        return np.array([[list(map(int, pair)) for pair in child.split()] for child in children])
    child, corner, mask = np.ogrid[:corners, :corners, : 2**mesh.dimension]
    return (child & ~mask) | (corner & mask)
