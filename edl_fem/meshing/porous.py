"""A porous geometry becomes a distributed mesh with tagged electrodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.case.porous import Image, MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing.domain import Domain
from edl_fem.meshing.drawing import drawing
from edl_fem.meshing.mesh_file import resolved_file_mesh
from edl_fem.meshing.patterns import Patterned, pattern_extent, pattern_mesh
from edl_fem.meshing.plain import Extent, PlainMesh, refuse_too_many
from edl_fem.meshing.resolution import Resolution
from edl_fem.meshing.voxels import image_extent, image_length, image_mesh
from edl_fem.parallel import from_first_rank, shared_failure

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case.electrolyte import Electrolyte

type Porous = Patterned | MeshFile | Image


def extent(geometry: Porous) -> Extent:
    """The sizes that the resolution depends on. Needs neither DOLFINx nor communication."""
    if isinstance(geometry, MeshFile):
        return drawing(geometry).extent
    if isinstance(geometry, Image):
        return image_extent(geometry)
    return pattern_extent(geometry)


def refuse_smaller_than_ion(geometry: Porous, electrolyte: Electrolyte) -> None:
    """The usual cause is a slip in a unit. The case itself checks sizes that need no file."""
    if isinstance(geometry, MeshFile):
        key, part, length = "unit", "the whole mesh", extent(geometry).length
        fix = 'Give the length that 1 stands for in the file: "m" if it was drawn in metres.'
    elif isinstance(geometry, Image):
        key, part, length = "voxel_size", "the whole image", image_length(geometry)
        fix = "Check its unit, or take a larger part of the image."
    else:
        return
    diameter = min(ion.diameter or 0.0 for ion in species(electrolyte) if ion.charge)
    if length < diameter:
        raise InputError(
            f"geometry.{key}: {part} is {length * 1e9:.3g} nm long, which is less than one ion "
            f"({diameter * 1e9:.3g} nm). {fix}"
        )


def plain_mesh(geometry: Porous, resolution: Resolution) -> PlainMesh:
    """The whole mesh as arrays, with its figures. Needs neither DOLFINx nor communication."""
    if isinstance(geometry, MeshFile):
        mesh = resolved_file_mesh(geometry, resolution)
    elif isinstance(geometry, Image):
        mesh = image_mesh(geometry, resolution)
    else:
        mesh = pattern_mesh(geometry, resolution)
    nodes = mesh.node_count(resolution.degree)
    refuse_too_many(nodes, "Use a smaller geometry, or lower solver.mesh_refinement.")
    figures = {
        "cell_type": mesh.cell_name,
        "cells": len(mesh.cells),
        "nodes": nodes,
        "volume_per_wetted_area_m": extent(geometry).volume_per_area,
    }
    return replace(mesh, figures=mesh.figures | figures)


def build_porous(geometry: Porous, resolution: Resolution, comm: MPI.Comm) -> Domain:
    """Collective. Only the first rank reads the geometry's file."""
    axisymmetric = from_first_rank(comm, lambda: extent(geometry).axisymmetric)
    build = partial(plain_mesh, geometry, resolution)
    return distribute(build, resolution.debye_length, comm, axisymmetric)


def distribute(
    build: Callable[[], PlainMesh], unit: float, comm: MPI.Comm, axisymmetric: bool = False
) -> Domain:
    """Build on the first rank and share out, in lengths of `unit`. Every rank gets any error."""
    plain = None
    with shared_failure(comm):
        if comm.rank == 0:
            plain = build()
    outline = comm.bcast(plain and _without_arrays(plain))
    return _distribute(plain or outline, unit, axisymmetric, comm)


def _without_arrays(mesh: PlainMesh) -> PlainMesh:
    arrays = ("points", "cells", "facets", "owners", "tags")
    return replace(mesh, **{name: getattr(mesh, name)[:0] for name in arrays})


def _distribute(plain: PlainMesh, unit: float, axisymmetric: bool, comm: MPI.Comm) -> Domain:
    import basix.ufl
    import ufl
    from dolfinx import graph, io
    from dolfinx import mesh as dolfinx_mesh

    dimension = plain.dimension
    element = basix.ufl.element("Lagrange", plain.cell_name, 1, shape=(dimension,))
    # DOLFINx's default partitioner adds no ghost cells.
    mesh = dolfinx_mesh.create_mesh(comm, plain.cells, ufl.Mesh(element), plain.points / unit)
    mesh.topology.create_connectivity(dimension - 1, dimension)
    tagged = plain.tags > 0
    facets, tags = io.distribute_entity_data(
        mesh, dimension - 1, plain.facets[tagged].astype(np.int64), plain.tags[tagged]
    )
    electrodes = dolfinx_mesh.meshtags_from_entities(
        mesh, dimension - 1, graph.adjacencylist(facets.astype(np.int32)), tags.astype(np.int32)
    )
    return Domain(mesh, electrodes, axisymmetric, plain.figures, plain.notices)
