"""Snapshots of a moving mesh, at places that are the same for all of them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyvander

from edl_fem.meshing.polynomials import interpolation
from edl_fem.meshing.sandwich import sandwich_vertices
from edl_fem.models.device.fronts.system import LOG_STRETCH
from edl_fem.models.device.grading import Grading
from edl_fem.models.device.profiles import SandwichProfiles

if TYPE_CHECKING:
    from edl_fem.results.record import Table

# In shares of a layer: 1/300 apart, and closer toward the faces. No tolerance changes them.
_PLACES = (Grading(3e-3, 1e-4, 1 / 60, 0.2),) * 2 + (Grading(1e-3, 1.0, 0.1, 0.2),)


class MovingProfiles(SandwichProfiles):
    def _pictured(self, kept: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        _, _, unknowns, current = super()._pictured(kept)
        shape, degree = self._setup.shape, self._setup.resolution.degree
        x = sandwich_vertices(shape, [each.vertices(1.0) for each in _PLACES])
        faces = np.cumsum([shape.depths[0], shape.depths[2]])
        found = []
        for state, values in zip(unknowns, np.dstack([unknowns, current]), strict=True):
            nodes, weights = interpolation(self._positions(state[:, LOG_STRETCH]), x, degree)
            found.append(np.einsum("pn,pnc->pc", weights, values[nodes]))
        at_places, inside = np.array(found), np.array([x <= faces[0], x >= faces[1]])
        return x, inside, at_places[..., :-1], at_places[..., -1]

    def _positions(self, log_stretch: np.ndarray) -> np.ndarray:
        """Of the nodes: the integral of the stretch."""
        x, degree = self._x, self._setup.resolution.degree
        cells, moves, gains = self._integration
        stretch = np.exp(log_stretch[cells] * moves[:, None])
        moved = np.append(0.0, np.cumsum(np.diff(x[::degree])[:, None] * (stretch @ gains.T)))
        # Each layer keeps its thickness only to Newton's accuracy.
        ends = np.concatenate([np.flatnonzero(inside)[[0, -1]] for inside in self._inside])
        return np.interp(moved, moved[ends], x[ends])

    @cached_property
    def _integration(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's nodes, whether it moves, and the weights from one node to the next."""
        x, degree = self._x, self._setup.resolution.degree
        cells = np.arange(0, len(x) - 1, degree)[:, None] + np.arange(degree + 1)
        own = (x[cells[0]] - x[0]) / (x[degree] - x[0])
        integrals = polyvander(own, degree + 1)[:, 1:] / np.arange(1, degree + 2)
        gains = np.diff(integrals, axis=0) @ np.linalg.inv(polyvander(own, degree))
        return cells, self._inside[:, cells].all(axis=2).any(axis=0), gains
