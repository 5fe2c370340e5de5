"""Look up the physical groups of a Gmsh file, and take their cells and facets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from edl_fem.errors import InputError
from edl_fem.meshing.cells import all_facets, entity_numbers, is_among
from edl_fem.meshing.readers.msh import Block, Msh

_KINDS = ("point", "curve", "surface", "volume")
_MOST_LISTED = 60
_FACES = {
    "prism": ([[0, 1, 2], [3, 4, 5]], [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 4, 5]]),
    "pyramid": ([[0, 1, 4], [0, 2, 4], [1, 3, 4], [2, 3, 4]], [[0, 1, 2, 3]]),
}


class GroupIndex:
    """`notices` gathers what the user should know about the file and the cells taken from it."""

    def __init__(self, msh: Msh) -> None:
        self._msh = msh
        self._found = sorted({(b.dimension, group) for b in msh.blocks for group in b.groups})
        self.dimension = max((block.dimension for block in msh.blocks), default=0)
        self.notices: list[str] = []
        if msh.names and msh.blocks and not self._found:
            raise InputError(
                "geometry.file: the file names physical groups, but puts no element in one. Gmsh "
                'does that in format 2.2 with Mesh.SaveAll ("Save all elements", or -save_all). '
                "Save it in format 4.1, or without that option."
            )
        if self.dimension < 2:
            raise self.error(
                "file",
                "the file has no surface or volume cells. Once a model has physical groups, Gmsh "
                "saves only what is in them, so put the electrolyte in a group too",
            )
        if msh.periodic:
            self.notices.append(
                "The file pairs boundaries as periodic, which is not modelled: every boundary "
                "that is not an electrode acts as a mirror. The two agree only if the structure "
                "is symmetric about those boundaries."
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
        listing = ", ".join(labels) or (
            "none, so define physical groups in Gmsh and save again, in format 4.1 if "
            "Mesh.SaveAll is on"
        )
        return InputError(f"geometry.{key}: {problem}. Groups in the file: {listing}.")

    def select(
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

    def cells(self, blocks: list[Block], is_mixed: bool) -> np.ndarray:
        """Each cell once. With `is_mixed`, quadrilaterals are halved into triangles."""
        shapes = sorted({block.shape for block in blocks})
        if self.dimension == 3 and shapes not in (["tetrahedron"], ["hexahedron"]):
            raise InputError(
                f"geometry.file: the electrolyte has cells of type {' and '.join(shapes)}, but "
                "must be all tetrahedra or all hexahedra. Mesh it with tetrahedra alone, and set "
                "geometry.refine = true for boundary layers."
            )
        if any(block.is_curved for block in blocks):
            self._tell(
                "The mesh has cells of second or higher order. Only their corners are used, so "
                "curved walls become flat facets."
            )
        if not is_mixed:
            return _each_once([block.corners for block in blocks])
        self._tell("The mesh mixes cell types, so its quadrilaterals were halved.")
        # A reversed copy of a quadrilateral may be halved along its other diagonal.
        parts, seen = [], np.empty((0, 4), dtype=np.int64)
        for corners in (block.corners for block in blocks):
            if corners.shape[1] == 4:
                corners = corners[~is_among(corners, seen)]
                seen = np.concatenate([seen, corners])
                corners = corners[:, [[0, 1, 3], [0, 2, 3]]].reshape(-1, 3)
            parts.append(corners)
        return _each_once(parts)

    def facets(self, blocks: list[Block], width: int) -> np.ndarray:
        """Those with `width` corners, of boundaries and of the cells of regions.

        A quadrilateral also counts as the triangles that it may have been cut into.
        """
        parts = []
        for block in blocks:
            if block.dimension < self.dimension:
                parts.append(block.corners)
            elif block.shape in _FACES:
                parts += [block.corners[:, f].reshape(-1, len(f[0])) for f in _FACES[block.shape]]
            else:
                parts.append(all_facets(block.corners, self.dimension))
        rows = [
            part[:, corners]
            for part in parts
            for corners in combinations(range(part.shape[1]), width)
        ]
        return np.concatenate([np.empty((0, width), dtype=np.int64), *rows])

    def _tell(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)


def without(blocks: list[Block], others: list[Block]) -> list[Block]:
    """The elements of `blocks` that are not in `others`.

    Blocks that lose none come first: checkpoints address cells by their place in this order.
    """
    whole, cut = [], []
    for block in blocks:
        alike = [other.corners for other in others if other.shape == block.shape]
        taken = is_among(block.corners, np.concatenate([block.corners[:0], *alike]))
        if not taken.any():
            whole.append(block)
        elif not taken.all():
            cut.append(replace(block, corners=block.corners[~taken]))
    return whole + cut


def _each_once(parts: list[np.ndarray]) -> np.ndarray:
    rows = np.concatenate(parts)
    return rows[np.sort(np.unique(entity_numbers(rows), return_index=True)[1])]
