"""The resistors around a problem, and the one equation that ties it to its terminals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edl_fem.solver.drive import Drive

_LARGEST_EXPONENT = 300.0


@dataclass(frozen=True)
class Circuit:
    """A leak across the problem, of conductance `leakage` at 0 V, and `series` to the terminals.

    The leak is leakage · V₀ sinh(V/V₀), with V₀ the `leakage_voltage`.
    """

    series: float = 0.0
    leakage: float = 0.0
    leakage_voltage: float = math.inf

    def leak(self, voltage: float) -> tuple[float, float]:
        """The current, and its derivative by the voltage."""
        if self.leakage_voltage == math.inf:
            return self.leakage * voltage, self.leakage
        ratio = max(-_LARGEST_EXPONENT, min(voltage / self.leakage_voltage, _LARGEST_EXPONENT))
        current = self.leakage * self.leakage_voltage * math.sinh(ratio)
        return current, self.leakage * math.cosh(ratio)

    def heat(self, voltage: float, current: float) -> float:
        return self.series * current * current + voltage * self.leak(voltage)[0]

    def resting_voltage(self, terminal: float) -> float:
        """Across the problem, when only the leak's current flows."""
        if not (self.series and self.leakage and terminal):
            return terminal
        from scipy.optimize import brentq

        return brentq(lambda v: v + self.series * self.leak(v)[0] - terminal, 0, terminal)


@dataclass
class Terminal:
    """A drive at the end of one stage, in which the current is (passed − `passed`) / `gamma`.

    `passed` and `leaked` are the stage's sums over past states. `origin` is the charge that had
    passed when the drive began.
    """

    circuit: Circuit
    drive: Drive
    time: float
    gamma: float
    passed: float = 0.0
    leaked: float = 0.0
    origin: float = 0.0
    current: float = 0.0  # a guess, until `balance` has been called
    headroom: float = 1.0  # the share of the most power that is not asked for

    @property
    def sets_voltage(self) -> bool:
        return self.drive.control == "voltage" and not self.circuit.series

    def passed_at(self, voltage: float, charge: float) -> float:
        return charge + self.leaked + self.gamma * self.circuit.leak(voltage)[0]

    def voltage_at(self, voltage: float) -> float:
        if self.drive.control == "voltage":
            return self.drive.value(self.time)
        return voltage + self.circuit.series * self.current

    def balance(self, voltage: float, charge: float, capacitance: float) -> float:
        """The rise in `voltage` that meets the drive, if the charge follows it in proportion."""
        drive, series, gamma = self.drive, self.circuit.series, self.gamma
        passed = self.passed_at(voltage, charge)
        capacitance += gamma * self.circuit.leak(voltage)[1]
        if not capacitance:
            return math.nan
        value = drive.value(self.time)
        if drive.control == "current":
            self.current = value
            return (self.origin + drive.charge_passed(self.time) - passed) / capacitance
        # Over one stage the problem is a source of voltage behind a resistance.
        source, inner = voltage - (passed - self.passed) / capacitance, gamma / capacitance
        if drive.control == "voltage":
            self.current = (value - source) / (inner + series)
        elif drive.control == "load":
            self.current = -source / (inner + series + value)
        else:
            self.current = self._current_for(value, source, inner + series)
        return source + inner * self.current - voltage

    def _current_for(self, power: float, source: float, resistance: float) -> float:
        """The lesser of the two that give the power, or NaN if none does."""
        square = source * source + 4 * resistance * power
        self.headroom = square / (source * source) if source else math.copysign(1.0, power)
        if not square > 0:
            return math.nan if power else 0.0
        # An empty cell is charged to a positive voltage, whatever the sign of its round-off.
        negative = source < 0 and self.headroom < 1e6
        return 2 * power / (source + (-1 if negative else 1) * math.sqrt(square))
