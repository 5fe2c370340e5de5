"""The electrolyte as a Gmsh file draws it: checked, scaled and measured."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from edl_fem.case.porous import MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing import revolution
from edl_fem.meshing.cells import all_facets, is_among, is_tangled, measures, pieces
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.footprint import footprint
from edl_fem.meshing.plain import Extent, PlainMesh, file_stamp, refuse_too_many
from edl_fem.meshing.readers.msh import Msh, read_msh
from edl_fem.meshing.readers.regions import Regions

SMALLER_FIX = "Use fewer cells, or cut the geometry down by symmetry."


@dataclass(frozen=True)
class Drawing:
    """`axes` names the file's coordinate behind each of the mesh's, such as "xz"."""

    mesh: PlainMesh
    extent: Extent
    axes: str
    unit: float

    def place(self, point: np.ndarray) -> str:
        """A point of the mesh, as the file has it."""
        return _place(point[np.argsort(list(self.axes))] / self.unit)


def drawing(geometry: MeshFile) -> Drawing:
    """The file is read again only when it has changed."""
    return _drawing(geometry, file_stamp(geometry.file))


@lru_cache(maxsize=2)
def _drawing(geometry: MeshFile, stamp: tuple[int, int]) -> Drawing:
    mesh, axes = _electrolyte(geometry)
    figures: dict[str, float | str] = {}
    if geometry.axisymmetric:
        mesh, axes = revolution.about_first_axis(mesh, axes, geometry.axisymmetric)
        working, counter = (revolution.area(mesh, tag) for tag in (WORKING, COUNTER))
        volume, figures["axis_of_revolution"] = revolution.volume(mesh), axes[0]
    else:
        working, counter, volume = mesh.area(WORKING), mesh.area(COUNTER), mesh.volume
    revolved = bool(geometry.axisymmetric)
    roughness = working / footprint(mesh, axes, geometry.footprint_axis, revolved)
    area_unit, volume_unit = ("m2", "m3") if revolved or mesh.dimension == 3 else ("m", "m2")
    figures |= {
        f"wetted_area_{area_unit}": working,
        f"counter_wetted_area_{area_unit}": counter,
        f"electrolyte_volume_{volume_unit}": volume,
        "wetted_area_per_footprint": roughness,
    }
    extent = Extent(mesh.dimension, volume / working, mesh.longest_path(), roughness, revolved)
    return Drawing(replace(mesh, figures=figures), extent, axes, geometry.unit)


def checked_points(
    msh: Msh, cells: np.ndarray, dimension: int, unit: float
) -> tuple[np.ndarray, str]:
    """The file's points in metres, along the axes that the cells span, and those axes' names."""
    used = np.unique(cells)
    refuse_too_many(len(used), SMALLER_FIX)
    axes = _axes(msh.points[used], dimension)
    points = unit * msh.points[:, axes]
    tangled = is_tangled(points[cells])
    if tangled.any():
        where = _place(msh.points[cells[tangled.argmax()]].mean(axis=0))
        raise InputError(
            f"geometry.file: {tangled.sum()} cells are flat or folded, the first at {where}. "
            "Remesh there, or optimise the mesh in Gmsh."
        )
    return points, "".join("xyz"[k] for k in axes)


def _electrolyte(geometry: MeshFile) -> tuple[PlainMesh, str]:
    msh = read_msh(geometry.file)
    regions = Regions(msh, geometry)
    cells, dimension = regions.liquid, regions.dimension
    points, axes = checked_points(msh, cells, dimension, geometry.unit)
    facets = all_facets(cells, dimension)
    for key, electrode in (("working", regions.working), ("counter", regions.counter)):
        wetted = facets[is_among(facets, electrode)]
        if not len(wetted):
            raise regions.error(
                key,
                "this electrode does not touch the electrolyte. Name a boundary of the regions "
                "in geometry.electrolyte, meshed with the same nodes",
            )
        if len(np.unique(np.sort(wetted, axis=1), axis=0)) < len(wetted):
            raise regions.error(
                key,
                "this electrode has electrolyte on both sides. List only the liquid regions in "
                "geometry.electrolyte, or draw the electrode with a thickness",
            )

    cells, notices = _between_electrodes(points, regions)
    mesh = PlainMesh.tagged(points, cells, {WORKING: regions.working, COUNTER: regions.counter})
    return replace(mesh, notices=(*regions.notices, *notices)), axes


def _place(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{value:.5g}" for value in point) + ")"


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


def _between_electrodes(points: np.ndarray, regions: Regions) -> tuple[np.ndarray, list[str]]:
    """Keep the pieces of electrolyte that join both electrodes. No ion reaches the others."""
    cells = regions.liquid
    piece = pieces([cells], len(points))
    facets = all_facets(cells, regions.dimension)
    working, counter = (
        facets[is_among(facets, electrode)] for electrode in (regions.working, regions.counter)
    )
    live = np.intersect1d(piece[working], piece[counter])
    if not len(live):
        raise regions.error(
            "electrolyte",
            "no piece of electrolyte joins the two electrodes. Include the regions between them, "
            "and make neighbouring regions share their nodes (BooleanFragments in Gmsh)",
        )
    keep = np.isin(piece[cells[:, 0]], live)
    notices = []
    if not keep.all():
        volumes = measures(points[cells], regions.dimension)
        notices.append(
            "Pieces of electrolyte that do not join both electrodes were left out: "
            f"{len(np.unique(piece[cells[~keep, 0]]))}, with "
            f"{100 * volumes[~keep].sum() / volumes.sum():.3g}% of the volume."
        )
    return cells[keep], notices
