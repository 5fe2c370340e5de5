"""Snapshots of a device on a 2D or 3D mesh."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.device.profiles import nodal_fields
from edl_fem.models.porous_fields import PorousFields

if TYPE_CHECKING:
    from edl_fem.models.device.setup import DeviceSetup
    from edl_fem.models.device.system import DeviceSystem
    from edl_fem.results.record import Table


class DeviceFields(PorousFields):
    _setup: DeviceSetup
    _system: DeviceSystem

    def at_nodes(self, unknowns: np.ndarray) -> Table:
        return nodal_fields(unknowns, self._system, self._setup)

    def in_cells(self) -> Table:
        """Each cell's mean. Vectors have three components."""
        system, scales = self._system, self._setup.scales
        flows = system.per_cell("flows")
        integrals = flows.reshape(len(flows), 5, system.dimension)
        means = np.zeros((5, len(flows), 3))
        means[..., : system.dimension] = np.moveaxis(integrals / integrals[:, :1, :1], 1, 0)
        per_volume = scales.energy / scales.time / scales.length
        return {
            "region": system.layers[: len(flows)] + 1.0,
            "stored_charge_C_m3": means[1, :, 0] * scales.charge / scales.length,
            "dissipation_W_m3": means[2, :, 0] * per_volume,
            "current_density_A_m2": means[3] * scales.current,
            "solid_current_density_A_m2": means[4] * scales.current,
        }
