"""What a protocol will do to a cell, from a resistor and a nonlinear capacitor.

The mesh, the error control and the fading of a scarce ion's thermal pressure are sized from it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from edl_fem.case import Capacitance, Impedance
from edl_fem.physics.double_layer import ChargeCurve

if TYPE_CHECKING:
    from edl_fem.models.plan import Segment
    from edl_fem.physics.parameters import Parameters
    from edl_fem.physics.scales import Scales
    from edl_fem.solver.drive import Drive

_SMALLEST_VOLTAGE = 1e-4


class Forecast:
    """In scaled units. `charge` and `voltage` peak in time, `resting_charge` in the analyses."""

    def __init__(
        self,
        plan: Iterable[Segment],
        given: Parameters,
        scales: Scales,
        depth: float,
        length: float,
    ) -> None:
        self.curve = ChargeCurve(given, depth, length)
        self.length, self.resistance = length, length**2 / depth
        self._least_resistance = min(depth, length)
        thermovoltage = abs(given.working.log_temperature - given.counter.log_temperature)
        self.voltage = max(thermovoltage, _SMALLEST_VOLTAGE)
        self.charge = self.voltage / length
        self.resting_charge = self.fastest_current = self.longest_drive = 0.0
        self.segments = 0
        self.analysed = self.jumps = False
        self._present = 0.0
        for segment in plan:
            self.segments += 1
            for drive in segment.drives:
                self._follow(drive)
            if isinstance(step := segment.source, Impedance | Capacitance):
                ends = (step.voltage,) if isinstance(step, Impedance) else (step.low, step.high)
                at_rest = self.curve.charge(max(map(abs, ends)) / scales.voltage)
                self.resting_charge, self.analysed = max(self.resting_charge, at_rest), True

    @property
    def largest_charge(self) -> float:
        return max(self.charge, self.resting_charge)

    @property
    def charging_time(self) -> float:
        return self.resistance * self.charge / self.voltage

    def duration(self, drive: Drive, charge: float) -> float:
        """How long a drive will last from `charge`."""
        if drive.until is None:
            return drive.duration
        final = self.curve.charge(drive.until - drive.start * self._least_resistance)
        # If the ohmic drop alone passes the cut-off, only the bare field has time to charge.
        bare = max(abs(drive.until - self.curve.voltage(charge)), 0.1 * self.voltage) / self.length
        return min(drive.duration, max((final - charge) / drive.start, bare / abs(drive.start)))

    def _follow(self, drive: Drive) -> None:
        before, curve = self._present, self.curve
        duration = self.duration(drive, before)
        if drive.by_current:
            if drive.overshoot(curve.voltage(before)) >= 0:
                return
            after = before + drive.charge_passed(duration)
            charge = max(abs(after), abs(before + drive.charge_passed(duration / 2)))
            current = max(abs(drive.start), abs(drive.value(duration)))
            voltage = curve.voltage(charge) + current * min(self.resistance, duration * self.length)
            if drive.until is not None:
                voltage = min(voltage, max(abs(drive.until), self.voltage))
        else:
            ends = drive.start, drive.value(drive.duration)
            voltage = max(map(abs, ends))
            current = (voltage + abs(curve.voltage(before))) / self._least_resistance
            reach = current * drive.duration + voltage / self.length
            first, after = (min(max(curve.charge(v), before - reach), before + reach) for v in ends)
            charge = max(abs(first), abs(after))
            if math.isclose(drive.start, curve.voltage(before), abs_tol=0.01 * voltage):
                current = min(current, abs(after - before) / drive.duration)
            else:
                self.jumps = True
        self._present, self.longest_drive = after, max(self.longest_drive, duration)
        self.charge, self.voltage = max(self.charge, charge), max(self.voltage, voltage)
        self.fastest_current = max(self.fastest_current, current)
