"""Variable-step, variable-order BDF through one `Drive` after another.

PETSc's TS would difference the unknowns, which does not conserve a storage that is nonlinear in
them, and it has no place for the bordered voltage.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import SolveError
from edl_fem.solver.adaptation import STEADYING_STEPS, judge
from edl_fem.solver.drive import Limit
from edl_fem.solver.gauges import CURRENT, PASSED, VOLTAGE
from edl_fem.solver.landing import land_on, passed
from edl_fem.solver.opening import OPENING_STEPS, opening_error
from edl_fem.solver.stages import Stages

if TYPE_CHECKING:
    from edl_fem.solver.drive import Drive
    from edl_fem.solver.newton import Newton
    from edl_fem.solver.problem import Problem

_MAX_ATTEMPTS = 60
_MAX_STEPS = 100_000  # in one drive; a hard one takes a few thousand
# Whatever its time constant, a transient that opening steps of length h distort is off by at most
# about (h/t)² of its size at a later time t. So states are blurred until h/√tolerance.
_GRACE = 0.45  # the share of the blur in which errors count for less
# The blur is ten tolerances of a drive, within these bounds: straight lines across it then keep
# close to the tolerance.
_BLUR = 1e-3, 0.02
# The current is watched over at least this share of the time since the kink. Over ever shorter
# steps, the noise in the charge would be an ever larger current.
_SHARPEST = 3e-4

# The end and the order of each step of one drive.
type Trace = list[tuple[float, int]]


@dataclass
class Position:
    """Where the stepper is within the present drive, and what it will try next."""

    time: float = 0.0
    size: float = 0.0
    order: int = 1
    steps: int = 0
    start_charge: float = 0.0
    finished: bool = True
    opening: float = 0.0  # the length of the first step
    blur: float = 0.0  # how long its states need not meet the tolerance, at least
    same_order: int = STEADYING_STEPS  # steps since the order changed
    weakest: float = 0.0  # the voltage below which its power cannot be drawn
    limit: int | None = None  # which of its limits ended the drive
    exhausted: bool = False  # whether the drive ended because its power could not be given


class Stepper:
    """`fixed_step` turns the error control off; the order then climbs to `max_order`.

    Over `ohmic_time` the problem is little more than its ohmic resistance.
    """

    def __init__(
        self,
        problem: Problem,
        newton: Newton,
        max_order: int,
        fixed_step: float | None = None,
        ohmic_time: float = 1.0,
    ) -> None:
        self._problem, self._errors, self._counts = problem, problem.errors, newton.counts
        self._max_order, self._fixed_step = min(max_order, problem.errors.max_order), fixed_step
        self.stages = Stages(problem, newton, ohmic_time)
        self.history, self.position = self.stages.history, Position()
        self.trace: Trace = []
        self._script: Sequence[tuple[float, int]] = ()

    @property
    def sharp_from(self) -> float:
        """The time in this drive from which states meet the tolerance in every gauge."""
        at = self.position
        return 0.0 if self._fixed_step else max(at.opening / self._opening_share, at.blur)

    @property
    def _opening_share(self) -> float:
        return self._errors.tolerance**0.5

    def begin(
        self, drive: Drive, duration: float, wanted: float = np.inf, script: Trace | None = None
    ) -> None:
        """Start a drive that will last about `duration`, and is first looked at when `wanted`.

        Given the `trace` of a like drive as `script`, it takes the same steps while it can.
        """
        errors, reading = self._errors, self.history.reading
        self.drive, self.trace, self._script, peaks = drive, [], script or (), errors.peaks
        sharp = min(wanted, min(max(10 * errors.tolerance, _BLUR[0]), _BLUR[1]) * duration)
        opening = min(errors.tolerance * duration, self._opening_share * sharp)
        size = self._fixed_step or max(opening, errors.shortest_step)
        self.position = Position(size=size, start_charge=reading[PASSED], finished=False)
        self.position.opening, self.position.blur = size, sharp
        self.history.restart(0.0)
        if drive.control == "power" and drive.start < 0:
            self._find_weakest()
        jump = abs(drive.start - reading[VOLTAGE])
        gentle = drive.control == "voltage" and jump <= 1e-3 * errors.per_iteration * peaks.voltage
        errors.kink(gentle, duration)
        if drive.control != "voltage":
            peaks.current = np.inf
            return
        peaks.current = peaks.charge * (abs(drive.slope) / peaks.voltage + 0.01 / duration)
        if gentle:
            peaks.current = min(peaks.current, peaks.any_current or np.inf)
        else:
            charging_time = peaks.charge * (errors.resistance + self._problem.circuit.series) / jump
            self._jump(1e-3 * min(size, errors.tolerance * charging_time))

    def advance(self, stop: float) -> int:
        """Take one step, landing on `stop` if it is near. Returns the order used.

        That is 0 if the drive has ended without a step, for lack of power.
        """
        at, history = self.position, self.history
        if at.steps >= _MAX_STEPS and not self._fixed_step:
            raise SolveError(f"It has taken {_MAX_STEPS:,} time steps. Loosen solver.tolerance")
        if at.exhausted:
            at.finished = True
            return 0
        if order := self._replay(stop):
            return order
        for attempt in range(_MAX_ATTEMPTS):
            end, order = self._next_time(stop), at.order
            if end <= at.time:
                break
            if not self._attempt(end, order):
                at.size, at.order = (end - at.time) / 4, max(1, order - 1)
            elif self._accepted(order, retried=attempt > 0):
                self._settle(order)
                return order
            else:
                history.pop()
                self._counts["rejected_steps"] += 1
            if self._out_of_power():
                at.finished = at.exhausted = True
                self.stages.restore()
                return 0
        raise SolveError("No time step converged, however short")

    def _replay(self, stop: float) -> int:
        at = self.position
        if at.steps < len(self._script):
            end, order = self._script[at.steps]
            end = stop if end > stop * (1 - 1e-9) else end
            if end > at.time and self._attempt(end, order):
                at.size, at.order = end - at.time, order
                self._settle(order)
                return order
            self._script = ()
        return 0

    def _find_weakest(self) -> None:
        """The most power flows into a load that matches the ohmic resistance."""
        at, reading, resistance = (
            self.position,
            self.history.reading,
            self.stages.ohmic_resistance(),
        )
        if resistance > 0:
            matched = (-self.drive.start * resistance) ** 0.5
            # The voltage nears that as the root of the time left.
            at.weakest = matched * (1 + 0.3 * self._errors.tolerance**0.5)
            source = abs(reading[VOLTAGE] - resistance * reading[CURRENT])
            at.exhausted = source <= at.weakest + matched**2 / at.weakest

    @property
    def _limits(self) -> tuple[Limit, ...]:
        if weakest := self.position.weakest:
            return *self.drive.limits, Limit(VOLTAGE, weakest, rising=False, absolute=True)
        return self.drive.limits

    def _out_of_power(self) -> bool:
        """If the resistance has risen, the voltage collapses early, and the steps shrink."""
        at = self.position
        shortest = max(0.1 * self._errors.tolerance * at.time, 0.01 * at.opening)
        return self.stages.terminal.headroom < 0.05 and at.size < shortest

    def _next_time(self, stop: float) -> float:
        at = self.position
        left = stop - at.time
        if left <= at.size * (1 + 1e-6 if self._fixed_step else 1.05):
            return stop
        return at.time + (at.size if self._fixed_step else min(at.size, left / 2))

    def _jump(self, gamma: float) -> None:
        """The constraint follows a jump in voltage at once, before any storage has moved."""
        for _ in range(_MAX_ATTEMPTS):
            if self.stages.jump(self.drive, min(gamma, self._errors.longest_jump)):
                # The transient is what a jump is made for, so only the jump itself blurs it.
                self.position.blur = 3 * gamma / self._errors.tolerance
                if not self._fixed_step:
                    self.position.size = min(self.position.size, 1000 * gamma)
                return
            gamma = min(gamma, self._errors.longest_jump) / 10
        raise SolveError("The field did not converge after a jump in voltage")

    def _attempt(self, time: float, order: int) -> bool:
        return self.stages.step(self.drive, time, order, self.position.start_charge)

    def _accepted(self, order: int, retried: bool) -> bool:
        """Judge the newest state, and choose the size and order of the next attempt."""
        at, history, stages = self.position, self.history, self.stages
        size = history.times[0] - history.times[1]
        if self._fixed_step:
            at.size = min(self._fixed_step, 2 * at.size)
            at.order = min(order + 1, self._max_order)
            return True
        shortest = self._errors.shortest_step
        unjudged = size < 1.01 * shortest
        if at.steps < OPENING_STEPS:
            error = opening_error(self._problem, self.drive, history, size / at.opening)
            at.size = max(size * 0.5 / error if error > 1 else size, shortest)
            return error <= 1 or unjudged
        # An error in a transient that is made early in the blur has faded by its end.
        grace = max(1.0, _GRACE * min(self.sharp_from, self._nearest_end()) / history.times[0])
        gamma = stages.gamma
        if not self._errors.stops_short or size <= self._errors.instant * history.times[0]:
            gamma = max(gamma, _SHARPEST * history.times[0])
        errors = stages.forecast.errors(history, self._errors.bounds(gamma, order, grace))
        accepted, at.order, growth = judge(errors, order, self._max_order, at.same_order)
        at.same_order = at.same_order + 1 if at.order == order or grace > 1 else 0
        at.size = max(size * growth, shortest)
        # An error that shorter steps leave is noise, which high orders magnify.
        if retried and not (accepted or unjudged) and order > 1:
            smooth = errors[order - 1] > self._errors.smooth_gain * max(errors[order], 1.0)
            at.order = at.order if smooth else min(at.order, order - 1)
        return accepted or unjudged

    def _nearest_end(self) -> float:
        """When the cut-off comes at the present rate. Its row is given even within the blur."""
        limit, history = self.drive.until, self.history
        if limit is None or not self._errors.ends_early:
            return np.inf
        now, before = (limit.overshoot(history.readings[slot]) for slot in history.slots[:2])
        if now <= before:
            return np.inf
        return history.times[0] - now * (history.times[0] - history.times[1]) / (now - before)

    def _settle(self, order: int) -> None:
        """Make the newest state the present one."""
        at, history, drive, peaks = self.position, self.history, self.drive, self._errors.peaks
        self.trace.append((history.times[0], order))
        cut_off = any(passed(limit, history) for limit in self._limits)
        # The state before the first step is from before the kink, and brackets nothing.
        if cut_off and (at.steps or self._fixed_step):
            self._land_on_limit(order)
        elif cut_off:
            at.limit = int(np.argmax([limit.overshoot(history.reading) for limit in self._limits]))
        at.exhausted = at.limit == len(drive.limits)
        self._errors.note(history.unknowns, history.storage, history.reading)
        current = abs(history.reading.item(CURRENT))
        peaks.current, peaks.any_current = (
            max(peaks.current, current),
            max(peaks.any_current, current),
        )
        for limit in drive.limits:
            if limit.gauge == CURRENT:
                peaks.current = min(peaks.current, limit.level + current)
        at.time, at.steps = history.times[0], at.steps + 1
        at.finished = cut_off or at.time >= drive.duration
        self._counts["steps"] += 1
        if at.steps == 1 and not self._fixed_step:
            at.opening = at.time
            history.restart(at.time)

    def _land_on_limit(self, order: int) -> None:
        """Shorten the last step to end on the first limit that it passed."""
        for index, limit in enumerate(self._limits):
            if passed(limit, self.history):
                self.position.limit = index
                land_on(limit, self.history, lambda time: self._attempt(time, order), self._errors)
