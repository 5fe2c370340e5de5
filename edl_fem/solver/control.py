"""How large an error is: the sizes that it is measured against, and the one norm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edl_fem.solver.gauges import CHARGE, INNER_VOLTAGE, PASSED, VOLTAGE
from edl_fem.solver.safeguards import Accuracy

if TYPE_CHECKING:
    from edl_fem.solver.gauges import Gauges

# What the error of one step may be, in tolerances. Errors in the charge and the voltage add up
# over the steps; those in the current do not.
ACCUMULATING = 0.15
_CURRENT = 6.0  # over the order, since a higher polynomial's slope strays further between steps
_NEWTON = 0.01


@dataclass
class Peaks:
    """The largest size of each quantity so far, starting from one that is all but sure to come."""

    charge: float
    voltage: float
    current: float = 0.0  # within the present drive
    any_current: float = 0.0


class Allowed(NamedTuple):
    """The errors that one step may make; infinite where nothing is checked."""

    readings: np.ndarray
    storage: np.ndarray  # for each column, summed over the nodes
    unknowns: np.ndarray  # for each column, at any one node


class ErrorControl:
    """Watches the terminals. A subclass adds the sizes of what lies between them.

    `resistance` is a low estimate of the problem's own.
    """

    def __init__(
        self, system: Any, gauges: Gauges, tolerance: float, peaks: Peaks, resistance: float
    ) -> None:
        self.system, self.gauges, self.tolerance = system, gauges, tolerance
        self.peaks: Any = peaks
        self.resistance = resistance
        # A tighter tolerance takes more steps, so each must be more than proportionally better.
        self.per_step = tolerance * (tolerance / 1e-4) ** 0.15
        self.per_iteration = _NEWTON * min(self.per_step, 5e-3)
        self._unchecked = np.full(gauges.size + 2 * system.shape[1], np.inf)

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        """Raise the peaks to an accepted state."""
        peaks = self.peaks
        peaks.charge = max(peaks.charge, abs(reading[CHARGE]))
        peaks.voltage = max(peaks.voltage, abs(reading[VOLTAGE]))

    def charge_noise(self) -> float:
        """The round-off in the charge."""
        return 1e-14 * self.peaks.charge

    def allow(self, allowed: Allowed) -> None:
        """Fill in the problem's own entries."""

    def displaced(self, storage: np.ndarray, reading: np.ndarray) -> float:
        """For the difference between two states: its share of all that the run will change."""
        return abs(reading[CHARGE]) / self.peaks.charge

    def newton_accuracy(self) -> Accuracy:
        return Accuracy(np.full(self.system.shape[1], self.per_iteration * self.peaks.voltage))

    def tight_accuracy(self, error: float) -> Accuracy:
        """For a stage outside the time steps, which has no peaks to go by."""
        return Accuracy(np.full(self.system.shape[1], error))

    def norm(
        self, nodal: np.ndarray, readings: np.ndarray, gamma: float, order: int, grace: float
    ) -> list[float]:
        """For each difference between two states, its size in errors that one step may make.

        `grace` is how many times later than the step its state is first looked at, or 1.
        """
        system, peaks, share, size = self.system, self.peaks, self.per_step, self.gauges.size
        width, bounds = system.shape[1], self._unchecked.copy()
        charge = min(
            ACCUMULATING * peaks.charge, _CURRENT / order * gamma * peaks.current * grace**2
        )
        bounds[CHARGE] = bounds[size + PASSED] = share * charge + self.charge_noise()
        bounds[size + INNER_VOLTAGE : size] = share * ACCUMULATING * peaks.voltage * grace**2
        self.allow(Allowed(bounds[:size], bounds[size:-width], bounds[-width:]))
        bounds[size:] *= grace
        nodal = np.abs(nodal)
        largest = np.maximum.reduce(nodal[:, 0].swapaxes(1, 2).copy(), 2, initial=0)
        errors = [np.abs(readings), system.integral(nodal[:, 1]), system.max(largest)]
        return np.maximum.reduce(np.concatenate(errors, axis=1) / bounds, 1).tolist()
