"""The charge of a device at rest, estimated without a mesh."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import SolveError
from edl_fem.models.device.pores import VOLTAGE, Pores

if TYPE_CHECKING:
    from edl_fem.models.device.materials import Materials

_DROPS = np.geomspace(0.5, 400, 18)  # across one electrode, in kT
_NODES = 10
_EMPTY_VOLTAGE = 1e3


class DeviceCurve:
    """Pores beside unchanged voids, and then what it costs to drain those.

    `depths` are each layer's volume per footprint. `supply` is the charge of all the cations,
    and `room` the most that the pores can hold.
    """

    def __init__(self, materials: Materials, depths: np.ndarray) -> None:
        charges, densities = np.array([(i.charge, i.density) for i in materials.given.ions]).T
        liquid = depths @ [layer.liquid for layer in materials.layers]
        self.supply = float(liquid * (np.maximum(charges, 0) @ densities))
        drops = np.concatenate([-_DROPS[::-1], [0.0], _DROPS])
        conditions = np.zeros((2 * len(drops), len(charges) + 3))
        conditions[:, VOLTAGE] = np.tile(drops, 2)
        pores = Pores(materials, _NODES, np.repeat([0, 1], len(drops)))
        if not pores.solve(conditions, 0.05):
            raise SolveError("The double layer in the pores did not converge.")
        walls = depths[:2] * [layer.surface_area for layer in materials.layers[:2]]
        self._drops = drops
        self._held = -(pores.contents[:, :-3] @ charges).reshape(2, -1) * walls[:, None]

        self._demands = np.unique(np.abs(self._held))
        self.room = float(np.abs(self._held[:, [0, -1]]).min())
        self._demands = self._demands[self._demands <= self.room]
        self._unlimited = self._voltage_with_ample_salt(self._demands)
        left = np.concatenate([np.linspace(1, 0.2, 9), np.geomspace(0.1, 1e-9, 17)])
        shares = np.union1d(
            1 - left, self._demands[self._demands < 0.9 * self.supply] / self.supply
        )
        shares = shares[shares * self.supply <= self._demands[-1]]
        draining = -(1 / charges.max() - 1 / charges.min()) * np.log1p(-shares)
        self._charges = shares * self.supply
        self._voltages = self._voltage_with_ample_salt(self._charges) + draining
        if shares[-1] == 1 - left[-1]:
            self._charges = np.append(self._charges, self.supply)
            self._voltages = np.append(self._voltages, self._voltages[-1] + _EMPTY_VOLTAGE)

    def charge(self, voltage: float) -> float:
        return float(np.copysign(np.interp(abs(voltage), self._voltages, self._charges), voltage))

    def voltage(self, charge: float) -> float:
        return float(np.copysign(np.interp(abs(charge), self._charges, self._voltages), charge))

    def salt_share(self, voltage: float) -> float:
        """The share of the supply that this voltage asks for. Above 1 the device is starved."""
        return float(np.interp(abs(voltage), self._unlimited, self._demands)) / self.supply

    def drop(self, side: int, charge: np.ndarray) -> np.ndarray:
        """Across an electrode that holds `charge`, beside unchanged voids."""
        return np.interp(charge, self._held[side], self._drops)

    def _voltage_with_ample_salt(self, charge: np.ndarray) -> np.ndarray:
        return self.drop(0, charge) - self.drop(1, -charge)
