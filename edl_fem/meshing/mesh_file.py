"""A user's Gmsh file becomes a cell: checked, scaled, and refined toward the electrodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from edl_fem.case.porous import MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing.cells import all_facets, is_among, is_tangled, measures
from edl_fem.meshing.coarseness import worst_cell
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.halving import halved
from edl_fem.meshing.layers import NoRoomForLayers, add_layers
from edl_fem.meshing.plain import PlainMesh, file_stamp, refuse_too_many
from edl_fem.meshing.readers.groups import Groups
from edl_fem.meshing.readers.msh import read_msh
from edl_fem.meshing.resolution import Resolution

_SMALLER = "Use fewer cells, or cut the geometry down by symmetry."


def file_mesh(geometry: MeshFile) -> PlainMesh:
    """The electrolyte as the file draws it. It is read again only when the file has changed."""
    return _file_mesh(geometry, file_stamp(geometry.file))


def resolved_file_mesh(geometry: MeshFile, resolution: Resolution) -> PlainMesh:
    """The file's mesh, refined if the case asks, and judged against the double layer."""
    mesh = file_mesh(geometry)
    # At this fineness the charge on a flat wall is off by about 1%.
    coarsest = resolution.degree**2 / 2
    if geometry.refine and worst_cell(mesh, resolution, min(coarsest, resolution.fineness)):
        mesh = _refined(mesh, geometry, resolution, coarsest)
    cell = worst_cell(mesh, resolution, coarsest)
    if cell is None:
        return mesh

    problem = (
        f"The mesh is too coarse for its double layer: near {_place(cell.centre / geometry.unit)} "
        f"cells reach {cell.size * 1e9:.3g} nm in the direction away from the electrode, and "
        f"{cell.needed * 1e9:.3g} nm ({cell.needed / geometry.unit:.3g} in the file's unit) or "
        "less is needed."
    )
    if geometry.allow_coarse:
        return replace(mesh, notices=(*mesh.notices, f"{problem} The results may be far off."))
    fix = "Set geometry.refine = true, or remesh"
    if geometry.refine:
        fix = "That is more than geometry.refine can do, so remesh there"
    raise InputError(
        f"geometry.file: {problem} {fix}, and check geometry.unit. To run it as it is, set "
        "geometry.allow_coarse = true."
    )


def _refined(
    mesh: PlainMesh, geometry: MeshFile, resolution: Resolution, fineness: float
) -> PlainMesh:
    """The first refinement that holds the double layer, or else the finest."""
    try:
        for layered in _refinements(mesh, resolution):
            if geometry.allow_coarse or worst_cell(layered, resolution, fineness) is None:
                break
        return layered
    except NoRoomForLayers as error:
        raise InputError(
            f"geometry.refine: boundary layers do not fit at {_place(error.point / geometry.unit)}"
            ", where the walls meet in a cusp or a knife edge. Blunt it, or grade the mesh in Gmsh "
            "and leave geometry.refine off."
        ) from None


def _refinements(mesh: PlainMesh, resolution: Resolution) -> Iterator[PlainMesh]:
    """Layers alone, and then with every cell halved once or twice.

    Halving before the layers are added makes fewer cells, but also halves the layers' depth.
    """

    def finer(coarse: PlainMesh) -> PlainMesh:
        refuse_too_many(2**coarse.dimension * coarse.node_count(resolution.degree), _SMALLER)
        return halved(coarse)

    yield add_layers(mesh, resolution, _SMALLER)
    deep = add_layers(mesh, replace(resolution, fineness=2 * resolution.fineness), _SMALLER)
    for _ in range(2):
        mesh = finer(mesh)
        yield add_layers(mesh, resolution, _SMALLER)
        deep = finer(deep)
        yield deep


def _place(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.5g}" for value in point) + ")"


@lru_cache(maxsize=2)
def _file_mesh(geometry: MeshFile, stamp: tuple[int, int]) -> PlainMesh:
    msh = read_msh(geometry.file)
    groups = Groups(msh, geometry)
    cells, dimension = groups.cells, groups.dimension
    used = np.unique(cells)
    refuse_too_many(len(used), _SMALLER)
    points = geometry.unit * msh.points[:, _axes(msh.points[used], dimension)]
    tangled = is_tangled(points[cells])
    if tangled.any():
        where = _place(msh.points[cells[tangled.argmax()]].mean(axis=0))
        raise InputError(
            f"geometry.file: {tangled.sum()} cells are flat or folded, the first at {where}. "
            "Remesh there, or optimise the mesh in Gmsh."
        )

    facets = all_facets(cells, dimension)
    for key, electrode in (("working", groups.working), ("counter", groups.counter)):
        wetted = facets[is_among(facets, electrode)]
        if not len(wetted):
            raise groups.error(
                key,
                "this electrode does not touch the electrolyte. Name a boundary of the regions "
                "in geometry.electrolyte, meshed with the same nodes",
            )
        if len(np.unique(np.sort(wetted, axis=1), axis=0)) < len(wetted):
            raise groups.error(
                key,
                "this electrode has electrolyte on both sides. List only the liquid regions in "
                "geometry.electrolyte, or draw the electrode with a thickness",
            )

    cells, notices = _between_electrodes(points, groups)
    mesh = PlainMesh.tagged(points, cells, {WORKING: groups.working, COUNTER: groups.counter})
    area, volume = ("m", "m2") if dimension == 2 else ("m2", "m3")
    figures = {
        f"wetted_area_{area}": mesh.area(WORKING),
        f"counter_wetted_area_{area}": mesh.area(COUNTER),
        f"electrolyte_volume_{volume}": mesh.volume,
    }
    return replace(mesh, figures=figures, notices=(*groups.notices, *notices))


def _axes(points: np.ndarray, dimension: int) -> np.ndarray:
    """The coordinates that the mesh spans, in their order."""
    spans = np.ptp(points, axis=0)
    if dimension == 2 and spans.min() > 1e-8 * spans.max():
        raise InputError(
            "geometry.file: the file has only surface cells, and they are not in a plane of "
            "constant x, y or z. Draw a 2D cell in such a plane. For a 3D cell, mesh with "
            "`gmsh -3` and put the electrolyte in a physical volume."
        )
    return np.sort(np.argsort(spans)[-dimension:])


def _between_electrodes(points: np.ndarray, groups: Groups) -> tuple[np.ndarray, list[str]]:
    """Keep the pieces of electrolyte that join both electrodes. No ion reaches the others."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    cells = groups.cells
    links = (np.repeat(cells[:, 0], cells.shape[1]), cells.ravel())
    graph = coo_array((np.ones(cells.size), links), shape=(len(points),) * 2)
    piece = connected_components(graph, directed=False)[1]
    facets = all_facets(cells, groups.dimension)
    working, counter = (
        facets[is_among(facets, electrode)] for electrode in (groups.working, groups.counter)
    )
    live = np.intersect1d(piece[working], piece[counter])
    if not len(live):
        raise groups.error(
            "electrolyte",
            "no piece of electrolyte joins the two electrodes. Include the regions between them, "
            "and make neighbouring regions share their nodes (BooleanFragments in Gmsh)",
        )
    keep = np.isin(piece[cells[:, 0]], live)
    notices = []
    if not keep.all():
        volumes = measures(points[cells], groups.dimension)
        notices.append(
            "Pieces of electrolyte that do not join both electrodes were left out: "
            f"{len(np.unique(piece[cells[~keep, 0]]))}, with "
            f"{100 * volumes[~keep].sum() / volumes.sum():.3g}% of the volume."
        )
    return cells[keep], notices
