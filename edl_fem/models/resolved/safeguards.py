"""What the resolved model does at each stage to keep Newton's method converging."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.models.ions.safeguards import IonSafeguards
from edl_fem.solver.kernels import Struct

if TYPE_CHECKING:
    from edl_fem.models.resolved.guards import Guards
    from edl_fem.solver.safeguards import Stage

_STEEPEST = 0.05
_STIFFEST = 1e8
# Large against the cell's length, and still small against the inverse of round-off.
_STIRRING = 1e10


class ResolvedSafeguards(IonSafeguards):
    system: Any

    def __init__(self, system: Any, guards: Guards) -> None:
        super().__init__(system, negligible=guards.floor)
        self._values = system.bind_constant(system.forms.guards, np.array(astuple(guards)))
        aids, species = system.bind_coefficient(system.forms.cell_aids), len(system.given.ions)
        cells = np.argsort(aids.function_space.dofmap.list[:, 0])
        table = aids.x.array.reshape(-1, aids.function_space.dofmap.bs)
        self._shortest, thinness = _shapes(system.mesh, cells)
        table[:, species], table[:, species + 1 :] = self._shortest, thinness
        table[:, :species] = self._floors = np.full((len(cells), species), guards.floor)
        nodes = system.space.dofmap.list[cells]
        self._sharing = Struct(
            system.loops,
            "Sharing",
            cells=len(cells),
            nodes_per_cell=nodes.shape[1],
            aids_per_cell=table.shape[1],
            nodes=nodes,
            enrichments=system.enrichments,
            floors=self._floors,
            steepest=_STEEPEST,
            aids=table,
        )

    def begin_stage(self, gamma: float) -> None:
        """Where a density drops by orders within a cell, one quadrature point would carry all the
        flux, and could feed some of the cell's nodes only by draining others that are empty."""
        super().begin_stage(gamma)
        self._call.share_mobility(self._sharing.pointer)

    def slow_down(self, duration: float) -> list[float]:
        """Set the drag for a process that takes `duration`. Returns the walls' conductances.

        In a slow scan, diffusion across one cell can outrun the process by more than the inverse
        of round-off, and the matrix then loses the storage altogether. So a cell's conductance in
        each direction levels off near `_STIFFEST` times the storage behind its largest face.
        """
        given, depth = self.system.given, self.system.depth
        walls, capacity = (given.working, given.counter), given.medium.heat_capacity * depth
        cooling = [wall.conductance for wall in walls]
        imposed = {wall.log_temperature for wall in walls if wall.conductance}
        if len(imposed) == 1 and imposed != {0.0} and duration * capacity:
            # So does a wall's, unless heat is passing through: its flux is a difference from the
            # wall's temperature, which has few digits to spare.
            whole = capacity + sum(wall.heat_capacity for wall in walls)
            cooling = [min(each, _STIFFEST * whole / duration) for each in cooling]
        self._values[-2] = duration / (_STIFFEST * (10 + 1e-3 * depth))
        self._values[-1] = duration / (_STIFFEST * 100 * (capacity + duration * sum(cooling)))
        return cooling

    @contextmanager
    def stirred(self) -> Iterator[None]:
        """Within the block, every species is so mobile that one stage brings it to rest."""
        floors, values = self._floors.copy(), self._values.copy()
        diffusivities = [ion.diffusivity for ion in self.system.given.ions]
        self._floors[:] = _STIRRING * np.outer(self._shortest, np.reciprocal(diffusivities))
        self._values[1] = 0  # no easing
        try:
            yield
        finally:
            self._floors[:], self._values[1] = floors, values[1]
            self.begin_stage(1.0)

    def jump(self, stage: Stage, unknowns: np.ndarray, storage: np.ndarray, gamma: float) -> bool:
        system, given = self.system, self.system.given
        working, counter = (replace(w, conductance=0.0) for w in (given.working, given.counter))
        given = replace(given, working=working, counter=counter)
        # No heat is to leave and no ion to move, not even under the steep warming of ε(T).
        still = replace(given.medium, thermal_pressure=0.0)
        if given.medium.permittivity_slope or given.stern.slope:
            # The Stern layer's heat comes at once. Let it spread over a Debye length, or it would
            # all land on the wall's node.
            spreading = max(still.conductivity, still.heat_capacity / gamma)
            still = replace(still, conductivity=spreading)
            # The old field would give the Stern layer an absurd entropy, so find the new one first.
            with system.altered(replace(given, medium=replace(still, heating=0.0))):
                system.set_unknowns(unknowns)
                if stage(unknowns, system.storage()):
                    unknowns = system.unknowns.copy()
        with system.altered(replace(given, medium=still)):
            return stage(unknowns, storage)


def _shapes(mesh: Any, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's least width, and that over the square of its width as a flattened tensor."""
    dimension = mesh.topology.dim
    corners = mesh.geometry.x[mesh.geometry.dofmaps[0][cells], :dimension]
    offsets = corners - corners.mean(axis=1, keepdims=True)
    # The corners of a box of width h lie at ± h/2.
    squares, axes = np.linalg.eigh(4 * offsets.swapaxes(1, 2) @ offsets / corners.shape[1])
    squares = np.maximum(squares, 1e-15 * squares[:, -1:])
    shortest = np.sqrt(squares[:, 0])
    thinness = (axes * (shortest[:, None] / squares)[:, None, :]) @ axes.swapaxes(1, 2)
    return shortest, thinness.reshape(len(cells), dimension**2)
