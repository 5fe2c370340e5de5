"""The charge of a flat cell at rest, estimated without a mesh."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.physics.nodal import NodalGas

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Parameters


class ChargeCurve:
    """Two double layers beside an unchanged bulk, until the ions run out.

    `depth` is the electrolyte's volume per electrode area, and `length` the distance across it.
    """

    def __init__(self, given: Parameters, depth: float, length: float) -> None:
        gas = NodalGas(given)
        self.supply = depth * float(np.maximum(gas.charges, 0) @ gas.densities)
        drops = np.geomspace(1e-3, 2e3, 300)
        charges = np.geomspace(1e-3, 1e7, 500)
        voltages = 2 * _stern_drops(given, charges)
        for sign in (1, -1):
            # The field's stress at the wall balances the lattice pressure there.
            pressure = gas.pressure(sign * np.outer(gas.charges, drops))
            held = np.sqrt(2 * given.medium.site_density * np.abs(pressure))
            voltages += np.interp(charges, held, drops, right=np.inf)
        reached = np.isfinite(voltages)
        charges, voltages = charges[reached], voltages[reached]
        self._voltages = np.concatenate([[0.0], voltages])
        ionic = np.minimum(charges, self.supply)
        self._charges = np.concatenate([[0.0], ionic + voltages / length])

    def charge(self, voltage: float) -> float:
        return float(np.copysign(np.interp(abs(voltage), self._voltages, self._charges), voltage))

    def voltage(self, charge: float) -> float:
        return float(np.copysign(np.interp(abs(charge), self._charges, self._voltages), charge))


def _stern_drops(given: Parameters, charges: np.ndarray) -> np.ndarray:
    stern = given.stern
    if stern.capacitance == stern.high_field_capacitance:
        return given.medium.stern_thickness * charges
    drops = np.geomspace(1e-4, 1e8, 600) / stern.capacitance
    return np.interp(charges, stern.charge(drops), drops)
