"""Find the electrolyte and the electrodes among the physical groups of a Gmsh file."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edl_fem.case.porous import MeshFile
from edl_fem.errors import InputError
from edl_fem.meshing.cells import all_facets, entity_numbers, is_among
from edl_fem.meshing.readers.msh import Block, Msh

_KINDS = ("point", "curve", "surface", "volume")
_MOST_LISTED = 60


class Groups:
    """The cells of the electrolyte and the facets of each electrode, as the case names them."""

    def __init__(self, msh: Msh, geometry: MeshFile) -> None:
        self._msh = msh
        self._found = sorted({(b.dimension, group) for b in msh.blocks for group in b.groups})
        self.dimension = max((block.dimension for block in msh.blocks), default=0)
        self.notices: list[str] = []
        if self.dimension < 2:
            raise self.error(
                "file",
                "the file has no surface or volume cells. Once a model has physical groups, Gmsh "
                "saves only what is in them, so put the electrolyte in a group too",
            )
        either = (self.dimension - 1, self.dimension)
        working = self._select("working", geometry.working, either)
        counter = self._select("counter", geometry.counter, either)
        liquid = self._electrolyte(geometry.electrolyte, working + counter)
        self._is_mixed = len({block.shape for block in liquid}) > 1
        self.cells = self._cells(liquid)
        self.working, self.counter = self._facets(working), self._facets(counter)
        if is_among(self.working, self.counter).any():
            raise self.error(
                "counter", "it overlaps geometry.working. Give each electrode its own boundary"
            )

    def error(self, key: str, problem: str) -> InputError:
        """An error that ends with the groups in the file."""
        labels = [
            f'{_KINDS[dimension]} {number} "{name}"' if name else f"{_KINDS[dimension]} {number}"
            for dimension, number in self._found
            for name in [self._msh.names.get((dimension, number))]
        ]
        if len(labels) > _MOST_LISTED:
            labels[_MOST_LISTED:] = [f"and {len(labels) - _MOST_LISTED} more"]
        listing = ", ".join(labels) or "none, so define physical groups in Gmsh and save again"
        return InputError(f"geometry.{key}: {problem}. Groups in the file: {listing}.")

    def _select(
        self, key: str, wanted: Sequence[str | int], dimensions: tuple[int, ...]
    ) -> list[Block]:
        """The blocks in these groups. A label is looked up in each dimension in turn."""
        chosen: set[tuple[int, int]] = set()
        for label in wanted:
            named = [group for group in self._found if self._msh.names.get(group) == label]
            matches = named or [group for group in self._found if str(group[1]) == str(label)]
            dimension = next((d for d in dimensions if any(m[0] == d for m in matches)), None)
            if dimension is None:
                kinds = " or ".join(_KINDS[d] for d in dimensions)
                raise self.error(key, f"there is no {kinds} group {label!r}. Name one that exists")
            chosen.update(match for match in matches if match[0] == dimension)
        return [
            block
            for block in self._msh.blocks
            if any((block.dimension, group) in chosen for group in block.groups)
        ]

    def _electrolyte(
        self, wanted: Sequence[str | int] | None, electrodes: list[Block]
    ) -> list[Block]:
        if wanted is None:
            blocks = [block for block in self._msh.blocks if block.dimension == self.dimension]
        else:
            blocks = self._select("electrolyte", wanted, (self.dimension,))

        # Format 2.2 repeats a cell for each of its groups, so compare cells and not blocks.
        def is_electrode(block: Block) -> bool:
            return any(
                other.shape == block.shape and is_among(block.corners, other.corners).any()
                for other in electrodes
            )

        liquid = [block for block in blocks if not is_electrode(block)]
        if not liquid or (wanted is not None and len(liquid) < len(blocks)):
            raise self.error(
                "electrolyte", "it overlaps an electrode's region. Give each region one role"
            )
        return liquid

    def _cells(self, blocks: list[Block]) -> np.ndarray:
        shapes = sorted({block.shape for block in blocks})
        if self.dimension == 3 and shapes not in (["tetrahedron"], ["hexahedron"]):
            raise InputError(
                f"geometry.file: the electrolyte has cells of type {' and '.join(shapes)}, but "
                "must be all tetrahedra or all hexahedra. Mesh it with tetrahedra alone, and set "
                "geometry.refine = true for boundary layers."
            )
        if any(block.is_curved for block in blocks):
            self.notices.append(
                "The mesh has cells of second or higher order. Only their corners are used, so "
                "curved walls become flat facets."
            )
        parts = [block.corners for block in blocks]
        if self._is_mixed:
            self.notices.append("The mesh mixes cell types, so its quadrilaterals were halved.")
            halves = [[0, 1, 3], [0, 2, 3]]
            parts = [p if p.shape[1] == 3 else p[:, halves].reshape(-1, 3) for p in parts]
        cells = np.concatenate(parts)
        return cells[np.sort(np.unique(entity_numbers(cells), return_index=True)[1])]

    def _facets(self, blocks: list[Block]) -> np.ndarray:
        """An electrode's facets. One that is given as a region has those of its cells."""
        width = all_facets(self.cells[:1], self.dimension).shape[1]
        parts = [
            block.corners
            if block.dimension < self.dimension
            else all_facets(block.corners, self.dimension)
            for block in blocks
            if block.shape not in ("prism", "pyramid")
        ]
        empty = np.empty((0, width), dtype=np.int64)
        return np.concatenate([empty, *(part for part in parts if part.shape[1] == width)])
