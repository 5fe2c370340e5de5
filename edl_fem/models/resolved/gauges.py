"""The resolved model's own gauges: what its safeguards do, and some at the mid-plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.ions.gauges import IonGauges
from edl_fem.solver.gauges import INNER_VOLTAGE

if TYPE_CHECKING:
    from collections.abc import Sequence

    from edl_fem.models.resolved.system import ResolvedSystem
    from edl_fem.physics.scales import Scales
    from edl_fem.results.record import Table


class ResolvedGauges(IonGauges):
    """A flat cell keeps every unknown at its mid-plane, and a porous one the potential."""

    def __init__(self, system: ResolvedSystem, scales: Scales, species: Sequence[str]) -> None:
        self._planar, self._scales, self._species = system.dimension == 1, scales, species
        beyond, self._middle = _mid_plane(system)
        self._kept = system.shape[1] if self._planar else int(self._middle is not None)
        own = [*(f"midplane_{k}" for k in range(self._kept)), *["left_charge"] * self._planar]
        super().__init__(system, ["false_heat", "doubtful_warming"], ["false_heat"], own)
        self.safeguards = [self.names.index(n) for n in ("false_heat_integral", "doubtful_warming")]
        self.warming_factors = 1.0, system.area / system.counter_area, 1 / system.thermal_depth
        if self._planar:
            self.left_charge = self.own.stop - 1
            self._left = np.where(beyond == 0, 0.5, beyond < 0)

    def read_own(self, values: np.ndarray, storage: np.ndarray) -> None:
        system = self.system
        if self._middle is not None:
            values[: self._kept] = (self._middle @ system.unknowns)[: self._kept]
        if self._planar:
            values[-1] = (self._left @ storage)[system.ions] @ system.gas.charges

    def own_columns(self, readings: np.ndarray) -> Table:
        if not self._kept:
            return {}
        middle, scales = readings[:, self.own][:, : self._kept], self._scales
        half, table = readings[:, INNER_VOLTAGE] / 2, {}
        if self._planar:
            densities = self.system.gas.densities_at(middle) * scales.concentration
            table = {
                f"{name}_midplane_mol_m3": n
                for name, n in zip(self._species, densities, strict=True)
            }
            table["dT_midplane_K"] = np.expm1(middle[:, -1]) * scales.temperature
        return table | {
            "potential_working_V": (half - middle[:, 0]) * scales.voltage,
            "potential_counter_V": (-half - middle[:, 0]) * scales.voltage,
        }


def _mid_plane(system: ResolvedSystem) -> tuple[np.ndarray, np.ndarray | None]:
    """Each node's distance past the plane halfway between the electrodes' faces, and the weights
    that give a value there, times the area. None if no plane parts the electrodes."""
    points = system.space.tabulate_dof_coordinates()[: system.shape[0]]
    working, counter = system.on_electrodes

    def highest(values: np.ndarray) -> float:
        return float(system.max(values.max(initial=-np.inf, keepdims=True))[0])

    for along in (sign * points[:, axis] for axis in range(system.dimension) for sign in (1, -1)):
        near, far = highest(along[working]), -highest(-along[counter])
        if far <= near:
            continue
        beyond, slack = along - (near + far) / 2, 1e-9 * (far - near)
        beyond[np.abs(beyond) < slack] = 0
        before, after = highest(beyond[beyond <= 0]), -highest(-beyond[beyond >= 0])
        layers = np.abs(beyond[:, None] - [before, after]) < slack
        shares = (
            np.array([after, -before]) / (after - before) if after > before else np.full(2, 0.5)
        )
        return beyond, system.area * layers @ (shares / system.integral(layers))
    return points[:, 0], None
