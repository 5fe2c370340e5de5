"""How large a cell may be at each distance from an electrode."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Resolution:
    """The lengths that a run has to resolve, in metres.

    `screening_length` is the shortest decay length at the peak voltage, `packed_thickness` the
    saturated layer, and `depleted_thickness` the reach of a front that strips the bulk of salt
    (0 if there is none). `fineness` is a cell's size as a share of the length it resolves.
    `wall_length` is a still shorter length, if one matters at the wall itself. `fronts` holds
    the width of each further front, and its reach from the wall. `curved_sides_first` is off in
    checkpoints that lack it, so that a mesh file is refined as it was when they were written.
    """

    debye_length: float
    screening_length: float
    packed_thickness: float
    depleted_thickness: float
    fineness: float
    degree: int
    wall_length: float = np.inf
    fronts: tuple[tuple[float, float], ...] = ()
    curved_sides_first: bool = False

    def cell_size(self, distance: np.ndarray) -> np.ndarray:
        """Uniform as far as each front reaches, then growing in proportion to the distance."""
        size = self.wall_length + distance
        for width, reach in ((self.screening_length, self.packed_thickness), *self.fronts):
            size = np.minimum(size, width + np.maximum(distance - reach, 0.0))
        if self.depleted_thickness > 0:
            front = self.debye_length + np.minimum(distance, self.depleted_thickness) / 5
            size = np.minimum(size, front + np.maximum(distance - self.depleted_thickness, 0.0))
        return self.fineness * size

    @property
    def shortest_length(self) -> float:
        return float(self.cell_size(np.array(0.0))) / self.fineness

    def behind(self, depth: float) -> Resolution:
        """For distances that are measured from `depth`."""
        return replace(
            self,
            screening_length=float(self.cell_size(np.array(depth))) / self.fineness,
            packed_thickness=max(self.packed_thickness - depth, 0.0),
            wall_length=self.wall_length + depth,
            fronts=tuple(
                (width + max(depth - reach, 0.0), max(reach - depth, 0.0))
                for width, reach in self.fronts
            ),
        )

    def cells_across(self, gap: float) -> int:
        """Of a planar cell, which is graded from each electrode to the mid-plane."""
        return 2 * (len(self.graded(gap / 2)) - 1)

    def graded(self, length: float) -> np.ndarray:
        """Vertices from an electrode at 0 out to `length`."""
        nearest = 1e-3 * min(self.shortest_length, length)
        distance = np.concatenate([[0.0], np.geomspace(nearest, length, 2000)])
        density = 1 / np.minimum(self.cell_size(distance), self.fineness * length / 2)
        count = np.concatenate([[0.0], np.cumsum(np.diff(distance) * density[1:])])
        cells = max(1, round(count[-1]))
        return np.interp(np.linspace(0, count[-1], cells + 1), count, distance)
