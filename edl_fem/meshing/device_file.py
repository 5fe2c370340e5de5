"""A device as a Gmsh file draws it: three regions and two collectors, checked and measured."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.meshing.cells import all_facets, is_among, measures, pieces
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.drawing import checked_points
from edl_fem.meshing.footprint import footprint
from edl_fem.meshing.halving import halved
from edl_fem.meshing.plain import PlainMesh, file_stamp
from edl_fem.meshing.porous import distribute
from edl_fem.meshing.readers.groups import GroupIndex
from edl_fem.meshing.readers.msh import Block, read_msh
from edl_fem.meshing.sandwich import SEPARATOR_LAYER, Shape

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import DeviceMesh
    from edl_fem.meshing.domain import Domain

_REGIONS = ("working_region", "counter_region", "separator_region")
_COLLECTORS = ("working_collector", "counter_collector")
_JOIN = "Join the regions in Gmsh (BooleanFragments or Coherence), so that they share their nodes"


@dataclass(frozen=True)
class DrawnDevice:
    """`layers` holds each cell's layer. `face_cell` is the typical depth, in metres, of the
    electrodes' cells where they meet the separator."""

    mesh: PlainMesh
    layers: np.ndarray
    shape: Shape
    face_cell: float

    def refined(self, halvings: int) -> PlainMesh:
        mesh = self.mesh
        for _ in range(halvings):
            mesh = halved(mesh)
        return mesh

    def distributed(self, halvings: int, unit: float, comm: MPI.Comm) -> tuple[Domain, np.ndarray]:
        """With each cell's layer."""
        domain = distribute(lambda: self.refined(halvings), unit, comm)
        children = 2 ** (self.mesh.dimension * halvings)
        return domain, self.layers[domain.mesh.topology.original_cell_index // children]


def drawn_device(geometry: DeviceMesh) -> DrawnDevice:
    """The file is read again only when it or its groups have changed."""
    groups = tuple(getattr(geometry, key) for key in _REGIONS + _COLLECTORS)
    return _drawn(geometry.file, geometry.unit, groups, file_stamp(geometry.file))


@lru_cache(maxsize=2)
def _drawn(file: Path, unit: float, groups: tuple[Any, ...], stamp: tuple[int, int]) -> DrawnDevice:
    msh = read_msh(file)
    index, labels = GroupIndex(msh), dict(zip(_REGIONS + _COLLECTORS, groups, strict=True))
    dimension = index.dimension
    regions = _regions(index, [index.select(key, labels[key], (dimension,)) for key in _REGIONS])
    cells = np.concatenate(regions)
    points, axes = checked_points(msh, cells, dimension, unit)
    facets = [all_facets(region, dimension) for region in regions]
    collectors = {}
    for side, (tag, key) in enumerate(zip((WORKING, COUNTER), _COLLECTORS, strict=True)):
        blocks = index.select(key, labels[key], (dimension - 1, dimension))
        named = index.facets(blocks, facets[side].shape[1])
        # Where a collector runs on past its electrode, it passes no current.
        collectors[tag] = facets[side][is_among(facets[side], named)]
    mesh = PlainMesh.tagged(points, cells, collectors)
    for tag, key, region in zip((WORKING, COUNTER), _COLLECTORS, _REGIONS, strict=False):
        if not (mesh.tags == tag).any():
            problem = f"it does not lie on the device's outer boundary beside geometry.{region}"
            raise index.error(key, f"{problem}. Name a boundary of that electrode")
    faces = [is_among(own, facets[SEPARATOR_LAYER]) for own in facets[:2]]
    for key, face in zip(_REGIONS, faces, strict=False):
        if not face.any():
            raise index.error(key, f"it does not touch the separator. {_JOIN}")
    _require_joined(index, mesh)

    volumes = [measures(points[region], dimension) for region in regions]
    areas = [measures(points[facets[side][faces[side]]], dimension - 1) for side in range(2)]
    interface, base = sum(map(np.sum, areas)) / 2, footprint(mesh, axes, None, revolved=False)
    behind = [np.repeat(volumes[k], len(faces[k]) // len(volumes[k]))[faces[k]] for k in range(2)]
    heights = np.concatenate(behind) / np.concatenate(areas) * (dimension if mesh.is_simplex else 1)
    shape = Shape(
        dimension,
        depths=tuple(float(volume.sum() / interface) for volume in volumes),
        footprint=base,
        interface=float(interface / base),
        collectors=(mesh.area(WORKING) / base, mesh.area(COUNTER) / base),
    )
    figures = {"cell_type": mesh.cell_name, f"footprint_m{'2' * (dimension == 3)}": base}
    notices = list(index.notices)
    drawn = [block for block in msh.blocks if block.dimension == dimension]
    if not all(np.isin(block.corners, cells).all() for block in drawn):
        notices.append("Cells that are in neither an electrode nor the separator were left out.")
    mesh = replace(mesh, figures=figures, notices=tuple(notices))
    layers = np.repeat(np.arange(3), [len(region) for region in regions])
    return DrawnDevice(mesh, layers, shape, float(np.median(heights)))


def _regions(index: GroupIndex, chosen: list[list[Block]]) -> list[np.ndarray]:
    """The cells of each layer."""
    everything = [block for blocks in chosen for block in blocks]
    is_mixed = len({block.shape for block in everything}) > 1
    index.cells(everything, is_mixed)  # refuses what cannot be mixed
    regions = [index.cells(blocks, is_mixed) for blocks in chosen]
    for first, second in combinations(range(3), 2):
        if is_among(regions[first], regions[second]).any():
            problem = f"it overlaps geometry.{_REGIONS[first]}. Give each region one role"
            raise index.error(_REGIONS[second], problem)
    if np.isin(regions[0], regions[1]).any():
        raise index.error(
            _REGIONS[1],
            "it touches the working electrode, which is a short circuit. Draw the separator, or "
            "free electrolyte, all the way between the two",
        )
    return regions


def _require_joined(index: GroupIndex, mesh: PlainMesh) -> None:
    piece = pieces([mesh.cells], len(mesh.points))
    for tag in (WORKING, COUNTER):
        if not np.isin(piece, piece[mesh.facets[mesh.tags == tag]]).all():
            raise index.error("file", f"a part of the mesh is cut off from a collector. {_JOIN}")
