"""Find the electrolyte and the electrodes among the physical groups of a Gmsh file."""

from __future__ import annotations

import numpy as np

from edl_fem.case.porous import MeshFile
from edl_fem.meshing.cells import all_facets, is_among, pieces
from edl_fem.meshing.readers.groups import GroupIndex, without
from edl_fem.meshing.readers.msh import Block, Msh


class Regions(GroupIndex):
    """The cells of the electrolyte and the facets of each electrode, as the case names them."""

    def __init__(self, msh: Msh, geometry: MeshFile) -> None:
        super().__init__(msh)
        either = (self.dimension - 1, self.dimension)
        working = self.select("working", geometry.working, either)
        counter = self.select("counter", geometry.counter, either)
        if geometry.electrolyte is None:
            offered = [block for block in msh.blocks if block.dimension == self.dimension]
        else:
            offered = self.select("electrolyte", geometry.electrolyte, (self.dimension,))
        blocks = without(offered, working + counter)
        if not blocks or (geometry.electrolyte and _count(blocks) < _count(offered)):
            raise self.error(
                "electrolyte", "it overlaps an electrode's region. Give each region one role"
            )
        blocks = self._as_if_saved_by_groups(blocks, working, counter)
        self.liquid = self.cells(blocks, len({block.shape for block in blocks}) > 1)
        width = all_facets(self.liquid[:1], self.dimension).shape[1]
        self.working, self.counter = self.facets(working, width), self.facets(counter, width)
        if is_among(self.working, self.counter).any():
            raise self.error(
                "counter", "it overlaps geometry.working. Give each electrode its own boundary"
            )

    def _as_if_saved_by_groups(
        self, blocks: list[Block], working: list[Block], counter: list[Block]
    ) -> list[Block]:
        """Mesh.SaveAll adds the regions that are in no group. Keep them only if they are needed."""
        grouped = [block for block in blocks if block.groups]
        if len(grouped) in (0, len(blocks)):
            return blocks
        others = without([block for block in blocks if not block.groups], grouped)
        if not others:
            return grouped
        # The corners of any facet, taken so many at a time, tell it from its neighbours.
        inside, outside, *electrodes = (
            self.facets(part, self.dimension) for part in (grouped, others, working, counter)
        )
        walls = np.concatenate(electrodes)
        wetted, behind = is_among(walls, inside), is_among(walls, outside)
        piece = pieces([block.corners for block in grouped], len(self._msh.points))
        joined = np.intersect1d(*(piece[wall[is_among(wall, inside)]] for wall in electrodes))
        # With an electrode between them and the rest, they are that electrode's inside.
        if len(joined) and ((wetted & behind).any() or not behind.any()):
            self._tell(
                f"Cells that are in no physical group were left out: {_count(others):,}. If they "
                "are electrolyte, put them in a group."
            )
            return grouped
        self._tell(f"Cells that are in no physical group count as electrolyte: {_count(others):,}.")
        return blocks


def _count(blocks: list[Block]) -> int:
    return sum(len(block.corners) for block in blocks)
