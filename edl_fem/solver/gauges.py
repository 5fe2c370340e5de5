"""The few numbers kept from every step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

# Where the circuit's gauges lie in a reading.
CHARGE = 0  # held by the system
PASSED = -4  # through the terminals: the charge, and what has leaked
CURRENT = -3
INNER_VOLTAGE = -2  # across the system
VOLTAGE = -1  # across the terminals


class Gauges:
    """A reading holds the charge, the problem's own gauges `names`, and then the circuit's.

    The stepper fills `integrals` with the time integrals of `rates`. They are among the `carried`
    gauges, which keep their values from state to state. A checkpoint finds gauges by their names,
    and gives 0 to one that it lacks.
    """

    rates: Any = slice(0)
    integrals = carried = slice(0)

    def __init__(self, system: Any, names: Sequence[str] = ()) -> None:
        self.system = system
        self.names = ["charge", *names, "passed", "current", "inner_voltage", "voltage"]
        self.size = len(self.names)

    def read(self, storage: np.ndarray) -> np.ndarray:
        """The charge and the problem's own gauges, at the system's present state."""
        reading = np.zeros(self.size)
        reading[CHARGE] = self.system.charge()
        return reading
