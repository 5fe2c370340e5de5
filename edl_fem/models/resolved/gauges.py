"""The resolved model's gauges. A flat cell also has some at its mid-plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.ions.gauges import IonGauges

if TYPE_CHECKING:
    from collections.abc import Sequence

    from edl_fem.models.resolved.system import ResolvedSystem
    from edl_fem.physics.scales import Scales
    from edl_fem.results.record import Table


class ResolvedGauges(IonGauges):
    def __init__(self, system: ResolvedSystem, scales: Scales, species: Sequence[str]) -> None:
        self._planar, self._scales, self._species = system.dimension == 1, scales, species
        midplane = [f"midplane_{k}" for k in range(system.shape[1])]  # the unknowns there
        super().__init__(system, own=["left_charge", *midplane] if self._planar else [])
        self.warming_factors = 1.0, system.area / system.counter_area, 1 / system.depth
        if self._planar:
            self.left_charge = self.own.start
            x = system.space.tabulate_dof_coordinates()[: system.shape[0], 0]
            offset = x / system.volume - 0.5
            self._middle = (np.abs(offset) < 1e-9).astype(float)
            self._left = np.where(self._middle, 0.5, offset < 0)

    def read_own(self, values: np.ndarray, storage: np.ndarray) -> None:
        if self._planar:
            system = self.system
            values[0] = (self._left @ storage)[system.ions] @ system.gas.charges
            values[1:] = self._middle @ system.unknowns

    def own_columns(self, readings: np.ndarray) -> Table:
        if not self._planar:
            return {}
        middle, scales = readings[:, self.own][:, 1:], self._scales
        densities = self.system.gas.densities_at(middle) * scales.concentration
        names = [f"{name}_midplane_mol_m3" for name in self._species]
        return {
            **dict(zip(names, densities, strict=True)),
            "dT_midplane_K": np.expm1(middle[:, -1]) * scales.temperature,
        }
