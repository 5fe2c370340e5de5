"""The errors that one time step of a device may make."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from edl_fem.models.ions.errors import IonErrors
from edl_fem.solver.gauges import INNER_VOLTAGE

if TYPE_CHECKING:
    from edl_fem.models.device.system import DeviceSystem
    from edl_fem.solver.control import Allowed

# Over what a resolved cell allows. The charge is watched by itself, so the errors that are left in
# the voltage and the ions are in how it is spread, and diffuse away. Those in the heat add up.
_VOLTAGE, _IONS, _HEAT = 3.0, 1.5, 0.35


class DeviceErrors(IonErrors):
    system: DeviceSystem

    def allow(self, allowed: Allowed) -> None:
        super().allow(allowed)
        allowed.readings[INNER_VOLTAGE:] *= _VOLTAGE
        allowed.readings[INNER_VOLTAGE:] += self.system.safeguards.voltage_noise
        # Only under a set voltage does the friction vary much.
        allowed.readings[self.gauges.dissipated] *= _HEAT if self.peaks.current < math.inf else 1
        allowed.storage[self.system.ions] *= _IONS
