"""The errors that one time step of a device may make."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from edl_fem.models.ions.errors import IonErrors
from edl_fem.solver.gauges import CURRENT, INNER_VOLTAGE, VOLTAGE

if TYPE_CHECKING:
    import numpy as np

    from edl_fem.models.device.system import DeviceSystem
    from edl_fem.solver.control import Allowed

# Over what a resolved cell allows. The charge is watched by itself, so the errors that are left in
# the voltage and the ions are in how it is spread, and diffuse away. Those in the heat add up.
_VOLTAGE, _IONS, _HEAT = 3.0, 1.5, 0.35
_BLINK = 1e-8  # of the charge: a step that passes less has no time of its own


class DeviceErrors(IonErrors):
    system: DeviceSystem
    _current = math.inf

    def bounds(self, gamma: float, order: int, grace: float) -> list[float]:
        """Once the salt is gone or the pores are full, the voltage soars at an all but fixed
        charge, and the least error in that charge moves it. When it soars is still watched."""
        self._blinks = gamma * self._current < _BLINK * self.peaks.charge
        return super().bounds(gamma, order, grace)

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        super().note(unknowns, storage, reading)
        self._current = abs(reading.item(CURRENT)) or math.inf

    def allow(self, allowed: Allowed) -> None:
        super().allow(allowed)
        for voltage in (INNER_VOLTAGE, VOLTAGE):
            soaring = self._blinks and self.system.bare_capacitance
            allowed.readings[voltage] *= math.inf if soaring else _VOLTAGE
        # Only under a set voltage does the friction vary much.
        allowed.readings[self.gauges.dissipated] *= _HEAT if self.peaks.current < math.inf else 1
        for column in range(1, self.system.thermal):
            allowed.storage[column] *= _IONS
