"""A user's mesh is judged against its double layer, and refined toward the electrodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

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
    """The first refinement that holds the double layer, or else the finest.

    Those that keep the shape exactly come first.
    """
    outcome: PlainMesh | Exception = mesh
    for curved_sides in (False, True) if mesh.dimension == 3 else (False,):
        try:
            for outcome in _refinements(mesh, resolution, curved_sides):
                if geometry.allow_coarse or worst_cell(outcome, resolution, fineness) is None:
                    return _with_reshaping_noted(outcome, mesh) if curved_sides else outcome
        except InputError as too_large:
            outcome = too_large
        except NoRoomForLayers as error:
            outcome = InputError(
                "geometry.refine: boundary layers do not fit at "
                f"{drawing(geometry).place(error.point)}, where the walls meet in a cusp or a "
                "knife edge. Blunt it, or grade the mesh in Gmsh and leave geometry.refine off."
            )
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _refinements(
    mesh: PlainMesh, resolution: Resolution, curved_sides: bool
) -> Iterator[PlainMesh]:
    """Layers alone, and then with every cell halved once or twice.

    Halving before the layers are added makes fewer cells, but also halves the layers' depth.
    """

    def finer(coarse: PlainMesh) -> PlainMesh:
        refuse_too_many(2**coarse.dimension * coarse.node_count(resolution.degree), SMALLER_FIX)
        return halved(coarse)

    layered = partial(add_layers, fix=SMALLER_FIX, curved_sides=curved_sides)
    yield layered(mesh, resolution)
    deep = layered(mesh, replace(resolution, fineness=2 * resolution.fineness))
    for _ in range(2):
        mesh = finer(mesh)
        yield layered(mesh, resolution)
        deep = finer(deep)
        yield deep


def _with_reshaping_noted(refined: PlainMesh, drawn: PlainMesh) -> PlainMesh:
    notice = (
        "The boundary layers follow the curve of the sides and not their facets, which changes "
        f"the electrolyte's volume by {100 * (refined.volume / drawn.volume - 1):+.2g}%."
    )
    return replace(refined, notices=(*refined.notices, notice))
