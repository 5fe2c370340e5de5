"""A user's mesh is judged against its double layer, and refined toward the electrodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from edl_fem.case.porous import MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing.coarseness import worst_cell
from edl_fem.meshing.drawing import SMALLER_FIX, drawing
from edl_fem.meshing.halving import halved
from edl_fem.meshing.layers import NoRoomForLayers, add_layers
from edl_fem.meshing.plain import PlainMesh, refuse_too_many
from edl_fem.meshing.resolution import Resolution


def resolved_file_mesh(geometry: MeshFile, resolution: Resolution) -> PlainMesh:
    """The file's mesh, refined if the case asks, and judged against the double layer."""
    drawn = drawing(geometry)
    mesh = drawn.mesh
    # At this fineness the charge on a flat wall is off by about 1%.
    coarsest = resolution.degree**2 / 2
    if geometry.refine and worst_cell(mesh, resolution, min(coarsest, resolution.fineness)):
        mesh = _refined(mesh, geometry, resolution, coarsest)
    cell = worst_cell(mesh, resolution, coarsest)
    if cell is None:
        return mesh

    problem = (
        f"The mesh is too coarse for its double layer: near {drawn.place(cell.centre)} "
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
            f"geometry.refine: boundary layers do not fit at {drawing(geometry).place(error.point)}"
            ", where the walls meet in a cusp or a knife edge. Blunt it, or grade the mesh in Gmsh "
            "and leave geometry.refine off."
        ) from None


def _refinements(mesh: PlainMesh, resolution: Resolution) -> Iterator[PlainMesh]:
    """Layers alone, and then with every cell halved once or twice.

    Halving before the layers are added makes fewer cells, but also halves the layers' depth.
    """

    def finer(coarse: PlainMesh) -> PlainMesh:
        refuse_too_many(2**coarse.dimension * coarse.node_count(resolution.degree), SMALLER_FIX)
        return halved(coarse)

    yield add_layers(mesh, resolution, SMALLER_FIX)
    deep = add_layers(mesh, replace(resolution, fineness=2 * resolution.fineness), SMALLER_FIX)
    for _ in range(2):
        mesh = finer(mesh)
        yield add_layers(mesh, resolution, SMALLER_FIX)
        deep = finer(deep)
        yield deep
