"""Gives the forms each cell's material, and each node's place in the electrodes."""

from __future__ import annotations

from dataclasses import astuple, fields
from typing import TYPE_CHECKING

import numpy as np
from dolfinx import la
from numpy.polynomial.legendre import legval

from edl_fem.models.device.materials import Material

if TYPE_CHECKING:
    from dolfinx import fem

    from edl_fem.models.device.materials import Materials

_STIFFEST = 1e10
_CONDUCTING = [
    [f.name for f in fields(Material)].index(n) for n in ("openness", "thermal_conductivity")
]


class CellMaterials:
    """Fills `function` from `layers`, each cell's position among the materials' layers."""

    def __init__(self, function: fem.Function, materials: Materials, layers: np.ndarray) -> None:
        table = np.hstack([[astuple(layer) for layer in materials.layers], np.eye(3)[:, :2]])
        space = function.function_space
        cells = np.argsort(space.dofmap.list[:, 0]).astype(np.int32)
        self._values = function.x.array.reshape(-1, table.shape[1])
        self._values[:] = table[layers[cells]]
        self._conductivities = self._values[:, _CONDUCTING].copy()
        self._sizes = space.mesh.h(space.mesh.topology.dim, cells)[:, None]
        self._conductances = (self._conductivities / self._sizes).max(axis=0, initial=0).tolist()
        self._levelled = False

    def level_off(self, charge: float, heat: float) -> None:
        """`charge` and `heat` are the device's capacities, over the duration of a process.

        A small cell can conduct so much faster than this that the matrix loses the storage to
        round-off. So it is slowed, to where it still offers no resistance that could be measured.
        """
        most = _STIFFEST * charge, _STIFFEST * heat
        needed = self._conductances[0] > most[0] or self._conductances[1] > most[1]
        if needed or self._levelled:
            self._values[:, _CONDUCTING] = np.minimum(self._conductivities, self._sizes * most)
        self._levelled = needed


def open_windows(windows: fem.Function, space: fem.FunctionSpace, layers: np.ndarray) -> np.ndarray:
    """Returns whether each node of `space`, ghosts included, is in each electrode."""
    values, nodes = windows.x.array.reshape(-1, 2), windows.function_space.dofmap.list
    for side in range(2):
        values[nodes[layers == side], side] = 1
    windows.x.scatter_reverse(la.InsertMode.add)
    windows.x.scatter_forward()
    np.minimum(values, 1, out=values)
    inside = np.zeros((len(values), 2), dtype=bool)
    inside[space.dofmap.list] = values[nodes] > 0
    if space.mesh.topology.dim == 1:
        # In the separator's first cell, a window is orthogonal to the heat that is released there.
        along = 2 * space.element.basix_element.points[2:] - 1
        rising, falling = legval([along, -along], [0] * len(along) + [0.5, 0.5])
        left, right = values[nodes[:, :1]], values[nodes[:, 1:2]]
        values[nodes[:, 2:]] = np.where(left == right, left, left * falling + right * rising)
    return inside
