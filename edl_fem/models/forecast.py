"""What a protocol will do to a cell, from a resistor and a nonlinear capacitor.

The mesh and the error control are sized from it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Protocol

from edl_fem.case import Capacitance, Equilibrate, Impedance, Ragone

if TYPE_CHECKING:
    from edl_fem.case import Step
    from edl_fem.models.plan import Plan
    from edl_fem.solver.drive import Drive

_SMALLEST_VOLTAGE = 1e-4


class Curve(Protocol):
    """A cell at rest, roughly. `supply` is the charge at which its ions run out."""

    supply: float

    def charge(self, voltage: float) -> float: ...

    def voltage(self, charge: float) -> float: ...


class Forecast:
    """In scaled units. `charge` and `voltage` peak in time, `resting_charge` in the analyses.

    `resistances` are a low and a high estimate of the cell's. `length` is the inverse of the
    capacitance that charges at once: in Debye lengths, the way across a resolved cell.
    """

    def __init__(
        self,
        plan: Plan,
        curve: Curve,
        resistances: tuple[float, float],
        length: float,
        thermovoltage: float = 0.0,
    ) -> None:
        self.curve, self.length, self._plan = curve, length, plan
        self._series = plan.circuit.series
        self._least_resistance, self.resistance = (own + self._series for own in resistances)
        self.voltage = max(thermovoltage, _SMALLEST_VOLTAGE)
        self.charge = self.voltage / length
        self.resting_charge = self.fastest_current = self.longest_drive = 0.0
        self.segments = 0
        self.analysed = self.jumps = False
        self._present = 0.0
        for segment in plan.segments():
            self.segments += 1
            for drive in segment.drives:
                self._follow(drive)
            if not segment.drives:
                self._rest(segment.source)

    @property
    def largest_charge(self) -> float:
        return max(self.charge, self.resting_charge)

    @property
    def charging_time(self) -> float:
        return self.resistance * self.charge / self.voltage

    def duration(self, drive: Drive, charge: float) -> float:
        """How long a drive will last from `charge`."""
        until, curve = drive.until, self.curve
        if drive.control == "voltage":
            return min(
                drive.duration,
                5 * self.charging_time if drive.limits and not drive.slope else math.inf,
            )
        if drive.control != "current":
            return min(drive.duration, self._time_at_power(drive, abs(charge)))
        if until is None or drive.slope or not drive.start:
            return drive.duration
        final = curve.charge(until.level - drive.start * self._least_resistance)
        # If the ohmic drop alone passes the cut-off, only the bare field has time to charge.
        bare = max(abs(until.level - curve.voltage(charge)), 0.1 * self.voltage) / self.length
        return min(drive.duration, max((final - charge) / drive.start, bare / abs(drive.start)))

    def _time_at_power(self, drive: Drive, charge: float) -> float:
        if drive.until is None and drive.control == "power" and drive.start > 0:
            return math.inf
        voltage, end = self.curve.voltage(charge), drive.until.level if drive.until else 0.0
        if drive.control == "load":
            decays = max(math.log((voltage + 1e-9) / end), 0.01) if end else math.inf
            return decays * (self.resistance + drive.start) * self.charge / self.voltage
        energy = abs(self.curve.charge(end) - charge) * (voltage + end) / 2
        return max(energy, 1e-3 * self.charge * self.voltage) / abs(drive.start)

    def _rest(self, step: Step) -> None:
        assert isinstance(step, Impedance | Capacitance | Equilibrate | Ragone)
        ends = (step.low, step.high) if isinstance(step, Capacitance | Ragone) else (step.voltage,)
        voltage = max(ends, key=abs) / self._plan.scales.voltage
        charge = self.curve.charge(voltage)
        if isinstance(step, Impedance | Capacitance):
            self.resting_charge, self.analysed = max(self.resting_charge, abs(charge)), True
        elif isinstance(step, Equilibrate):
            self._present = charge
            self._reach(abs(charge), abs(voltage), 0.0)
        else:
            asked = 2 * self._plan.scaled("power", max(step.powers)) / voltage
            self._reach(charge, voltage, min(asked, voltage / self._least_resistance))

    def _follow(self, drive: Drive) -> None:
        before, curve, until = self._present, self.curve, drive.until
        duration, resting = self.duration(drive, before), curve.voltage(before)
        if drive.control == "current":
            if until and (resting >= until.level if until.rising else resting <= until.level):
                return
            after = self._within(drive, before + drive.charge_passed(duration))
            halfway = self._within(drive, before + drive.charge_passed(duration / 2))
            charge = max(abs(after), abs(halfway))
            current = max(abs(drive.start), abs(drive.value(duration)))
            resistance = min(self.resistance, duration * self.length + self._series)
            voltage = curve.voltage(charge) + current * resistance
            if until is not None:
                voltage = min(voltage, max(abs(until.level), self.voltage))
        elif drive.control == "voltage":
            ends = drive.start, drive.value(duration)
            voltage = max(map(abs, ends))
            current = (voltage + abs(resting)) / self._least_resistance
            reach = current * duration + voltage / self.length
            first, after = (min(max(curve.charge(v), before - reach), before + reach) for v in ends)
            charge = max(abs(first), abs(after))
            if math.isclose(drive.start, resting, abs_tol=0.01 * voltage):
                current = min(current, abs(after - before) / duration)
            else:
                self.jumps = True
        else:
            after, current = self._at_power(drive, before, duration)
            charge = abs(after)
            voltage = curve.voltage(charge) + current * self._least_resistance
        self._present, self.longest_drive = after, max(self.longest_drive, duration)
        self._reach(charge, voltage, current)

    def _within(self, drive: Drive, charge: float) -> float:
        """A waveform's cut-offs, or a leak, bound the charge."""
        for limit in drive.limits if drive.slope or not drive.until else ():
            charge = (min if limit.rising else max)(charge, self.curve.charge(limit.level))
        circuit = self._plan.circuit
        if circuit.leakage and drive.start and not drive.slope:
            linear, knee = drive.start / circuit.leakage, circuit.leakage_voltage
            level = linear if knee == math.inf else knee * math.asinh(linear / knee)
            bound = self.curve.charge(level)
            if (bound - self._present) * drive.start > 0:
                charge = (min if drive.start > 0 else max)(charge, bound)
        return charge

    def _at_power(self, drive: Drive, before: float, duration: float) -> tuple[float, float]:
        """The charge at the end, and the mean current."""
        charge, parts = abs(before), 20
        capacitance = self.charge / self.voltage
        for _ in range(parts):
            voltage = self.curve.voltage(charge)
            if drive.control == "load":
                charge *= math.exp(
                    -duration / parts / (drive.start + self.resistance) / capacitance
                )
            else:
                local = charge / voltage if voltage else self.curve.charge(1.0)
                charge = math.sqrt(max(charge**2 + 2 * local * drive.start * duration / parts, 0.0))
        if drive.until is not None and duration < drive.duration:
            charge = self.curve.charge(drive.until.level)
        return math.copysign(charge, before or 1.0), abs(charge - abs(before)) / duration

    def _reach(self, charge: float, voltage: float, current: float) -> None:
        self.charge, self.voltage = max(self.charge, charge), max(self.voltage, voltage)
        self.fastest_current = max(self.fastest_current, current)
