"""Variable-step, variable-order BDF through one `Drive` after another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import SolveError
from edl_fem.physics.observables import Total
from edl_fem.solver import bdf
from edl_fem.solver.adaptation import judge
from edl_fem.solver.history import History
from edl_fem.solver.jump import solve_field

if TYPE_CHECKING:
    from edl_fem.solver.control import ErrorControl
    from edl_fem.solver.drive import Drive
    from edl_fem.solver.gauges import Gauges
    from edl_fem.solver.newton import Newton

_MAX_ATTEMPTS = 60
_MAX_STEPS = 100_000  # in one drive; a hard one takes a few thousand
_NEGLIGIBLE_DRIFT = 1e-11
# The first steps after a kink have no past to estimate an error from. They are kept so short that
# their whole change is within the tolerance, and they damp whatever is faster still.
_OPENING_STEPS = 2


@dataclass
class Position:
    """Where the stepper is within the present drive, and what it will try next."""

    time: float = 0.0
    size: float = 0.0
    order: int = 1
    steps: int = 0
    start_charge: float = 0.0
    finished: bool = True


class Stepper:
    """`fixed_step` turns the error control off; the order then climbs to `max_order`."""

    def __init__(
        self,
        newton: Newton,
        gauges: Gauges,
        control: ErrorControl,
        max_order: int,
        fixed_step: float | None = None,
    ) -> None:
        self._newton, self._system, self._gauges = newton, newton.system, gauges
        self._control, self._max_order, self._fixed_step = control, max_order, fixed_step
        self._start = np.outer(np.abs(self._system.volumes), self._system.gas.densities)
        self.position = Position()
        self.history = History.empty(self._system.shape, gauges.size)
        storage = self._system.storage()
        self.history.push(0.0, self._system.unknowns, storage, gauges.read(storage))

    def begin(self, drive: Drive, time_scale: float) -> None:
        """Start a drive, whose details matter down to a tolerance's share of `time_scale`."""
        self.drive, peaks, reading = drive, self._control.peaks, self.history.reading
        size = self._fixed_step or self._control.tolerance * time_scale
        self.position = Position(size=size, start_charge=reading[Total.CHARGE], finished=False)
        self.history.restart(0.0)
        if drive.by_current:
            peaks.current = np.inf
            return
        swept = abs(drive.slope) / peaks.voltage + 0.01 / drive.duration
        peaks.current = peaks.charge * swept
        jump = abs(drive.start - reading[self._gauges.voltage])
        if jump > 1e-12 * peaks.voltage:
            charging_time = peaks.charge * self._control.depth / jump
            self._jump(1e-3 * min(size, self._control.tolerance * charging_time))

    def advance(self, stop: float) -> int:
        """Take one step, landing on `stop` if it is near. Returns the order used."""
        at, history = self.position, self.history
        if at.steps >= _MAX_STEPS and not self._fixed_step:
            raise SolveError(f"It has taken {_MAX_STEPS:,} time steps. Loosen solver.tolerance")
        for _ in range(_MAX_ATTEMPTS):
            end, order = self._next_time(stop), at.order
            if end <= at.time:
                break
            if not self._attempt(end, order):
                at.size, at.order = (end - at.time) / 4, max(1, order - 1)
            elif self._accepted(order):
                self._settle(order)
                return order
            else:
                history.pop()
                self._newton.counts["rejected_steps"] += 1
        raise SolveError("No time step converged, however short")

    def _next_time(self, stop: float) -> float:
        at = self.position
        left = stop - at.time
        if left <= at.size * (1 + 1e-6 if self._fixed_step else 1.05):
            return stop
        return at.time + (at.size if self._fixed_step else min(at.size, left / 2))

    def _jump(self, gamma: float) -> None:
        """The field follows a jump in voltage at once, before any ion has moved."""
        history, accuracy = self.history, self._control.newton_accuracy()
        for _ in range(_MAX_ATTEMPTS):
            if solve_field(self._newton, history, self.drive.start, gamma, accuracy):
                moved = self._control.displaced(self._newton.storage - history.storage)
                if moved <= 0.01 * min(self._control.tolerance, 1e-3):
                    self._push(0.0, history.reading, gamma)
                    history.restart(0.0)
                    if not self._fixed_step:
                        self.position.size = min(self.position.size, 1000 * gamma)
                    return
            gamma /= 10
        raise SolveError("The field did not converge after a jump in voltage")

    def _attempt(self, time: float, order: int) -> bool:
        """Solve for the state at `time` and, on success, add it to the history."""
        history, system, drive = self.history, self._system, self.drive
        lags = [time - past for past in history.times[: order + 2]]
        table = bdf.extrapolations(lags)
        self._gamma, past = bdf.corrector(lags, table[order - 1])
        # The forecasts of the orders around this one also serve to judge the step afterwards.
        nodal, readings = history.combine([past, *table[order - 1 :]])
        self._forecasts = lags, nodal[1:], readings[1:]
        stored, carried, own = nodal[0, 1], readings[0], min(2, len(nodal) - 1)
        guess = system.gas.trusted(nodal[own, 0], nodal[1, 0], history.unknowns)
        forecast = readings[own]
        charge = None
        if drive.by_current:
            charge = self.position.start_charge + drive.charge_passed(time)
        system.voltage = forecast[self._gauges.voltage] if drive.by_current else drive.value(time)
        self._make_admissible(stored)
        accuracy = self._control.newton_accuracy()
        if not self._newton.solve(guess, stored, self._gamma, accuracy, charge, time):
            return False
        self._push(time, carried, self._gamma)
        return True

    def _make_admissible(self, stored: np.ndarray) -> None:
        """Keep the sum over past states positive, and its total at the starting amount.

        Where a species is vanishing, a high-order sum can ask for less than none. What that
        correction adds, and what Newton left over, is taken from where ions are leaving.
        """
        system, ions = self._system, stored[:, 1:-1]
        latest = self.history.storage[:, 1:-1]
        if system.nodal_quadrature:
            np.maximum(ions, 0.01 * latest - 0.99 * self._start, out=ions)
        surplus = system.integral(stored)[1:-1]
        slack = _NEGLIGIBLE_DRIFT * system.amounts
        if (np.abs(surplus) > slack).any():
            leaving = np.clip(latest - ions, 0.0, np.maximum(ions + self._start, 0.0))
            donors = leaving + 1e-6 * np.maximum(latest, 0.0) + 1e-15 * self._start
            ions -= donors * ((surplus - np.clip(surplus, -slack, slack)) / system.integral(donors))

    def _push(self, time: float, carried: np.ndarray, gamma: float) -> None:
        gauges, storage = self._gauges, self._newton.storage
        reading = gauges.read(storage)
        reading[gauges.integrals] = carried[gauges.integrals] + gamma * reading[gauges.rates]
        self.history.push(time, self._system.unknowns, storage, reading)

    def _accepted(self, order: int) -> bool:
        """Judge the newest state, and choose the size and order of the next attempt."""
        at, history, control = self.position, self.history, self._control
        size = history.times[0] - history.times[1]
        if self._fixed_step:
            at.size = min(self._fixed_step, 2 * at.size)
            at.order = min(order + 1, self._max_order)
            return True
        if at.steps < _OPENING_STEPS:
            error = self._opening_error(size)
            at.size = size * min(2.0, 0.5 / max(error, 1e-9))
            return error <= 1
        lags, nodal, readings = self._forecasts
        misses = control.norm(
            nodal - history.nodal[history.slots[0]], readings - history.reading, self._gamma, order
        )
        errors = {
            k: miss * bdf.error_share(lags, k)
            for k, miss in enumerate(misses, start=order - 1)
            if k
        }
        accepted, at.order, growth = judge(errors, order, self._max_order)
        at.size = size * growth
        return accepted

    def _opening_error(self, size: float) -> float:
        """The whole change in the newest step, over what is allowed."""
        drive, history, control = self.drive, self.history, self._control
        moved = control.displaced(history.storage - history.nodal[history.slots[1], 1])
        change = np.abs(history.reading - history.readings[history.slots[1]])
        # A wall at a temperature of its own warms the cell, however slow the protocol is.
        error = max(moved, change[Total.WARMING] / control.depth) / control.tolerance
        if drive.until is None:
            return error
        # An ohmic drop that has not settled within the step may decide the cut-off.
        voltage, rise = history.reading[self._gauges.voltage], change[self._gauges.voltage]
        if rise < 0.1 * abs(drive.start) * size * control.depth and drive.overshoot(voltage) < 0:
            return error
        return max(error, rise / (0.1 * control.tolerance**0.5 * control.peaks.voltage))

    def _settle(self, order: int) -> None:
        """Make the newest state the present one."""
        at, history, drive = self.position, self.history, self.drive
        cut_off = drive.overshoot(history.reading[self._gauges.voltage]) >= 0
        if cut_off:
            self._land_on_cut_off(order)
        self._control.note(history.unknowns, history.storage, history.reading)
        passed = history.reading[Total.CHARGE] - history.readings[history.slots[1], Total.CHARGE]
        peaks = self._control.peaks
        peaks.current = max(peaks.current, abs(passed) / (history.times[0] - at.time))
        at.time, at.steps = history.times[0], at.steps + 1
        at.finished = cut_off or at.time >= drive.duration
        self._newton.counts["steps"] += 1
        if at.steps == 1 and not self._fixed_step:
            history.restart(at.time)

    def _land_on_cut_off(self, order: int) -> None:
        """Shorten the last step to end on the cut-off: false position, with the Illinois rule."""
        history, voltage = self.history, self._gauges.voltage
        times = history.times[1::-1]
        misses = [self.drive.overshoot(history.readings[s, voltage]) for s in history.slots[1::-1]]
        for _ in range(_MAX_ATTEMPTS):
            if abs(misses[1]) <= 1e-4 * self._control.tolerance * self._control.peaks.voltage:
                return
            time = times[1] - misses[1] * (times[1] - times[0]) / (misses[1] - misses[0])
            if time in times:
                return
            history.pop()
            if not self._attempt(time, order):
                break
            miss = self.drive.overshoot(history.reading[voltage])
            if miss * misses[1] < 0:
                times[0], misses[0] = times[1], misses[1]
            else:
                misses[0] /= 2
            times[1], misses[1] = time, miss
        raise SolveError("The time of the cut-off could not be located")
