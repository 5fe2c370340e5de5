"""How large an error is: the sizes that it is measured against."""

from __future__ import annotations

import math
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

    readings: list[float]
    storage: list[float]  # for each column, summed over the nodes
    unknowns: list[float]  # for each column, at any one node
    grace: float  # by which the last two are still to be multiplied


class ErrorControl:
    """Watches the terminals. A subclass adds the sizes of what lies between them.

    `resistance` is a low estimate of the problem's own.
    """

    max_order = 5
    smooth_gain = math.inf  # an error this far below that of the next lower order is no noise
    shortest_step = 0.0  # one that is no longer than this is not judged
    longest_jump = math.inf  # the stage in which the field follows a jump in voltage
    ends_early = False  # whether a cut-off may come long before the forecast
    instant = 0.0  # a step within this share of the time since the kink gives no rows unasked
    stops_short = False  # whether the current may stop within such a step

    def __init__(
        self, system: Any, gauges: Gauges, tolerance: float, peaks: Peaks, resistance: float
    ) -> None:
        self.system, self.gauges, self.tolerance = system, gauges, tolerance
        self.peaks: Any = peaks
        self.resistance = resistance
        # A tighter tolerance takes more steps, so each must be more than proportionally better.
        self.per_step = tolerance * (tolerance / 1e-4) ** 0.15
        self.per_iteration = _NEWTON * min(self.per_step, 5e-3)

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        """Raise the peaks to an accepted state."""
        peaks = self.peaks
        peaks.charge = max(peaks.charge, abs(reading.item(CHARGE)))
        peaks.voltage = max(peaks.voltage, abs(reading.item(VOLTAGE)))

    def kink(self, gentle: bool, duration: float) -> None:
        """A drive of about `duration` begins. If `gentle`, the voltage and the current go on."""

    def has_instant_drop(self, decisive: bool) -> bool:
        """Whether the ohmic drop follows the current with no delay that matters.

        It is `decisive` if it alone goes half of the way to the cut-off.
        """
        return False

    def charge_noise(self) -> float:
        """The round-off in the charge."""
        return 1e-14 * self.peaks.charge

    def allow(self, allowed: Allowed) -> None:
        """Fill in the problem's own entries."""

    def displaced(self, storage: np.ndarray, reading: np.ndarray) -> float:
        """For the difference between two states: its share of all that the run will change."""
        return abs(reading[CHARGE]) / self.peaks.charge

    def newton_accuracy(self) -> Accuracy:
        return Accuracy([self.per_iteration * self.peaks.voltage] * self.system.shape[1])

    def tight_accuracy(self, error: float) -> Accuracy:
        """For a stage outside the time steps, which has no peaks to go by."""
        return Accuracy([error] * self.system.shape[1])

    def bounds(self, gamma: float, order: int, grace: float) -> list[float]:
        """All that is `Allowed` for one step, in one list.

        `grace` is how many times later than the step its state is first looked at, or 1.
        """
        peaks, share, unchecked = self.peaks, self.per_step, [math.inf] * self.system.shape[1]
        readings = [math.inf] * self.gauges.size
        charge = min(
            ACCUMULATING * peaks.charge, _CURRENT / order * gamma * peaks.current * grace**2
        )
        readings[CHARGE] = readings[PASSED] = share * charge + self.charge_noise()
        voltage = share * ACCUMULATING * peaks.voltage * grace**2
        readings[INNER_VOLTAGE] = readings[VOLTAGE] = voltage
        self.allow(allowed := Allowed(readings, unchecked, unchecked.copy(), grace))
        return readings + [grace * bound for bound in allowed.storage + allowed.unknowns]
