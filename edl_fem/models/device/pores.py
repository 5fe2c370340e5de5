"""The double layers across many pores at once, each in equilibrium with the voids beside it.

A pore's potentials couple to no other pore's, so they are eliminated here. The forms see only
what each pore holds, and its slopes. They are then the same for any number of nodes across it.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.device.pore_grid import PoreGrid
from edl_fem.models.ions.loops import gas_struct, model_loops
from edl_fem.physics.parameters import packed_debye_length
from edl_fem.solver.kernels import Kernels, Struct

if TYPE_CHECKING:
    from edl_fem.models.device.materials import Materials

# A pore's conditions: the voids' chemical potential of each species, and then these.
VOLTAGE, LOG_TEMPERATURE, LAG = -3, -2, -1
# Its contents per wall area: the excess of each species, and then these.
MIXING_ENTROPY, FIELD_SQUARED, STERN_DROP = -3, -2, -1

_OWN_LOOPS = [Path(__file__).with_name("c") / name for name in ("pores.c", "condensed.c")]
_WALL_LENGTH = 1.5  # within which nodes are evenly spaced, in the shortest screening lengths


def device_loops(species: int) -> Kernels:
    return model_loops(species, *_OWN_LOOPS)


class Pores:
    """Arrays have one row for each pore. `sides` says which electrode it is in.

    `VOLTAGE` is the solid's potential above the voids', and `LAG` the charge that the Stern
    layer's creep branches have yet to take up. `FIELD_SQUARED` is ∫ ψ′² dy.
    """

    def __init__(
        self, materials: Materials, nodes: int, sides: np.ndarray, like: Pores | None = None
    ) -> None:
        """The search starts from the state of `like`, which may have other nodes."""
        given, count, species = materials.given, len(sides), len(materials.given.ions)
        self.nodes, self.loops, width = nodes, device_loops(species), species + 3
        wall_length = _WALL_LENGTH * min(map(packed_debye_length, given.ions))
        self.grids = [PoreGrid.of(e.half_width, nodes, wall_length) for e in materials.layers[:2]]
        self.conditions, self.contents = np.zeros((2, count, width))
        self.slopes = np.zeros((count, width, width))  # of the contents, by the conditions
        self.potentials = np.zeros((count, nodes))  # above the voids'
        self.densities = np.zeros((count, nodes, species))
        if like is not None:
            self.conditions[:] = like.conditions
            for row, (side, psi) in enumerate(zip(sides, like.potentials, strict=True)):
                self.potentials[row] = np.interp(self.grids[side].y, like.grids[side].y, psi)
        shared = ("conditions", "contents", "slopes", "potentials", "densities")
        self.struct = Struct(
            self.loops,
            "Pores",
            gas=gas_struct(self.loops, given),
            count=count,
            nodes=nodes,
            creep=given.stern.creep * len(materials.creep_rates),
            sides=sides.astype(np.intc),
            weights=np.array([grid.weights for grid in self.grids]),
            stiffness=np.array([grid.stiffness for grid in self.grids]),
            pressures=np.zeros((count, nodes)),
            response=np.zeros((count, nodes, width)),
            **{name: getattr(self, name) for name in shared},
        )

    def solve(self, conditions: np.ndarray, accuracy: float) -> bool:
        """Newton's method, until its update is below `accuracy`. The error is about its square,
        except in `densities`, which are from before that update."""
        given = np.ascontiguousarray(conditions, dtype=float).reshape(self.conditions.shape)
        return bool(
            self.loops.call.solve_pores(self.struct.pointer, self.loops.at(given), accuracy)
        )
