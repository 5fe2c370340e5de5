"""A user's mesh is judged against its double layer, and refined toward the electrodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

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
    # Whether layers may slide along curved sides, and how many refinements to try in that way.
    plans: list[tuple[bool, int | None]] = [(False, None)]
    if mesh.dimension == 3 and resolution.curved_sides_first:
        plans = [(False, 1), (True, None), *plans]
    outcome: PlainMesh | Exception = mesh
    for curved_sides, count in plans:
        try:
            for outcome in islice(_refinements(mesh, resolution, curved_sides), count):
                if geometry.allow_coarse or worst_cell(outcome, resolution, fineness) is None:
                    return _with_reshaping_noted(outcome, mesh)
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
    change = refined.volume / drawn.volume - 1
    if abs(change) < 1e-4:
        return refined
    notice = (
        "The boundary layers follow the curve of the sides and not their facets, which changes "
        f"the electrolyte's volume by {100 * change:+.2g}%."
    )
    return replace(refined, notices=(*refined.notices, notice))
