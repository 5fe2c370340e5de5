"""Choose the rows of the time series, and fill them from the steps' own polynomials."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case import limits
from edl_fem.errors import SolveError
from edl_fem.physics.observables import Total
from edl_fem.solver.bdf import DenseOutput
from edl_fem.solver.gauges import CURRENT, PASSED, VOLTAGE
from edl_fem.solver.history import DEPTH

if TYPE_CHECKING:
    from edl_fem.models.plan import Segment
    from edl_fem.models.problem import CellProblem
    from edl_fem.models.setup import Setup
    from edl_fem.solver.drive import Drive

# What a row holds in front of its reading.
LEADING = ("time", "step", "segment", "cycle", "work", "current", "midplane_current")
_ROWS_PER_SEGMENT = 50
_BULGE = 3.0  # in kT, beyond a step's two ends
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass
class Steps:
    """The present drive's steps, in its own scaled time. The first `done` already have rows."""

    start: float = 0.0  # of the drive, in seconds
    spacing: float = math.inf
    times: list[float] = field(default_factory=list)
    orders: list[int] = field(default_factory=list)
    readings: list[np.ndarray] = field(default_factory=list)
    done: int = 1
    work: float = 0.0
    last_row: float = 0.0  # in seconds
    rows: int = 1
    sharp_from: float = 0.0  # before this, the steps have blurred a transient


def tidy(seconds: float) -> float:
    """Drop the round-off from a sum of durations, so that users can ask for the time by value."""
    return float(f"{seconds:.14g}")


class Recorder:
    def __init__(self, setup: Setup, problem: CellProblem, reading: np.ndarray) -> None:
        self._gauges, self._ledger = problem.gauges, problem.ledger
        self._unit, self._tolerance = setup.scales.time, setup.tolerance
        self._instant = problem.errors.instant
        self._interval = setup.case.output.interval
        self._requested = np.unique(setup.case.output.times)
        self._automatic = True
        self.steps = Steps(readings=[reading.copy()])
        self.chunks = [np.concatenate([np.zeros(len(LEADING)), reading])[None, :]]

    def request_only(self, seconds: np.ndarray) -> None:
        """From now on, give rows only at these sorted times and at the ends of drives."""
        self._requested, self._interval, self._automatic = seconds, None, False

    def next_request(self, after: float) -> float:
        """The first time, in seconds, that the user wants a row at."""
        later = self._requested[np.searchsorted(self._requested, after * (1 + 1e-12), "right") :]
        return min(later[0] if len(later) else math.inf, after + (self._interval or math.inf))

    def begin(self, start: float, reading: np.ndarray, segment_duration: float) -> None:
        """`reading` is the state just after any jump in voltage."""
        steps = self.steps
        steps.work += self._ledger.jump_work(np.array([steps.readings[-1], reading]))
        steps.start, steps.spacing = start, segment_duration / _ROWS_PER_SEGMENT
        steps.times, steps.orders, steps.readings, steps.done = [0.0], [0], [reading.copy()], 1

    def leap(self, segment: Segment, seconds: float, work: float, reading: np.ndarray) -> None:
        """To a new state, in no time. At the start it takes the place of the first row."""
        steps = self.steps
        steps.work += work
        steps.times, steps.orders, steps.readings, steps.done = [0.0], [0], [reading.copy()], 1
        steps.last_row = max(seconds, steps.last_row) * (1 + 1e-12)
        leading = [steps.last_row, segment.step, segment.index, 0, steps.work, reading[CURRENT], 0]
        if not seconds:
            self.chunks.clear()
        self.chunks.append(np.concatenate([leading, reading])[None, :])

    def add(self, time: float, order: int, reading: np.ndarray, sharp_from: float) -> None:
        self.steps.sharp_from = sharp_from
        self.steps.times.append(time)
        self.steps.orders.append(order)
        self.steps.readings.append(reading.copy())

    def flush(self, segment: Segment, drive: Drive, end_row: bool = True) -> None:
        """Turn the steps taken so far into rows. `end_row` asks for one at the last step."""
        steps = self.steps
        if len(steps.times) <= steps.done:
            return
        readings = np.array(steps.readings)
        dense = DenseOutput(np.array(steps.times), np.array(steps.orders), readings)
        edges = dense.times[steps.done - 1 :]
        gains = self._work(dense, edges[:-1], edges[1:])
        work = steps.work + np.concatenate([[0.0], np.cumsum(gains)])
        self._ledger.enter(readings[steps.done - 1 :], work)

        seconds, times = self._row_times(dense, edges, end_row)
        values, slopes = dense(times)
        inside = np.clip(np.searchsorted(edges, times) - 1, 0, len(edges) - 2)
        # Past such a fall, the polynomial of a logarithm can overshoot by many orders.
        logarithms = self._gauges.logarithms
        ends = readings[steps.done - 1 :, logarithms][np.array([inside, inside + 1])]
        bounds = ends.min(axis=0) - _BULGE, ends.max(axis=0) + _BULGE
        values[:, logarithms] = np.clip(values[:, logarithms], *bounds)
        leading = np.zeros((len(times), len(LEADING)))
        leading[:, 0], leading[:, 1:4] = seconds, (segment.step, segment.index, segment.cycle)
        leading[:, 4] = work[inside] + self._work(dense, edges[inside], times)
        by_voltage = drive.control == "voltage"
        leading[:, 5] = (
            slopes[:, PASSED] if by_voltage else drive.current(times, values[:, VOLTAGE])
        )
        if self._gauges.left_charge is not None:
            leading[:, 6] = -slopes[:, self._gauges.left_charge]
        self.chunks.append(np.hstack([leading, values]))

        del steps.times[:-DEPTH], steps.orders[:-DEPTH], steps.readings[:-DEPTH]
        steps.done, steps.work, steps.rows = len(steps.times), work[-1], steps.rows + len(times)
        steps.last_row = seconds.max(initial=steps.last_row)

    def _work(self, dense: DenseOutput, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """∫ V dσ over intervals that each lie within one step."""
        half = (ends - starts) / 2
        at = (starts + half)[:, None] + half[:, None] * _GAUSS_POINTS
        values, slopes = dense(at.ravel(), [VOLTAGE, PASSED])
        return half * ((values[:, 0] * slopes[:, 1]).reshape(at.shape) @ _GAUSS_WEIGHTS)

    def _row_times(
        self, dense: DenseOutput, edges: np.ndarray, end_row: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """In seconds from the start of the run, and in the drive's own time."""
        steps = self.steps
        end = tidy(steps.start + edges[-1] * self._unit)
        span = np.searchsorted(self._requested, [steps.last_row, end * (1 + 1e-12)], "right")
        wanted = self._requested[span[0] : span[1]]
        if self._interval:
            first, last = (
                math.floor(steps.last_row / self._interval),
                math.ceil(end / self._interval),
            )
            self._refuse_past_limit(last - first)
            grid = np.arange(first, last + 1) * self._interval
            own = grid[grid < end]
        elif self._automatic:
            own = steps.start + self._smooth_times(dense, edges) * self._unit
        else:
            own = edges[:0]
        if end_row or not (self._interval or edges[-1] < steps.sharp_from):
            own = np.append(own, end)
        if len(wanted):
            after = np.minimum(np.searchsorted(wanted, own * (1 - 1e-12)), len(wanted) - 1)
            own = own[np.abs(wanted[after] - own) > 1e-12 * own]
        seconds = np.union1d(own, wanted)
        seconds = seconds[np.diff(seconds, append=math.inf) > 1e-13 * seconds]
        seconds = seconds[seconds > steps.last_row * (1 + 1e-13)]
        self._refuse_past_limit(len(seconds))
        times = np.clip((seconds - steps.start) / self._unit, edges[0], edges[-1])
        # Round-off must not carry a row at the end of a step into the next, with another slope.
        before = edges[np.maximum(np.searchsorted(edges, times) - 1, 0)]
        times = np.where((times - before) * self._unit <= 1e-14 * seconds, before, times)
        return seconds, np.where(seconds >= end * (1 - 1e-13), edges[-1], times)

    def _smooth_times(self, dense: DenseOutput, edges: np.ndarray) -> np.ndarray:
        """Enough times before the last edge that straight lines between rows keep to the
        tolerance. Those just after a kink or within a jump are left out: they would not meet it."""
        watched = [PASSED, VOLTAGE, Total.WORKING_WARMING, Total.WARMING]
        sizes = np.diff(edges)
        # The last column is the current.
        ends, middles = (
            np.hstack([values, slopes[:, :1]])
            for values, slopes in (dense(at, watched) for at in (edges, edges[:-1] + sizes / 2))
        )
        bulge = np.abs(middles - (ends[:-1] + ends[1:]) / 2)
        peaks = np.abs(ends).max(axis=0)
        peaks[-1] += 0.01 * peaks[0] / edges[-1]
        allowed = max(self._tolerance, 1e-5) * np.array([0.3, 0.3, 1.0, 1.0, 1.0]) * peaks
        curved = np.sqrt(
            (bulge / (allowed + np.array([1e-14, 1e-14, 1e-17, 1e-17, 1e-300]))).max(axis=1)
        )
        parts = np.ceil(np.clip(np.maximum(curved, sizes / self.steps.spacing), 1, 50) - 1e-9)
        # A first-order step has one current from end to end, which is right only at its end.
        parts[np.array(self.steps.orders[-len(parts) :]) == 1] = 1
        count = np.concatenate([[0.0], np.cumsum(parts)])
        times = np.interp(np.arange(1, count[-1]), count, edges)
        times = times[sizes[np.searchsorted(edges[1:-1], times)] > self._instant * times]
        # Any nearer to the start, a time's 14 digits could not place its row.
        sharp = max(self.steps.sharp_from, 1e-9 * self.steps.start / self._unit)
        if edges[0] < sharp < edges[-1]:
            return np.append(sharp, times[times > 1.001 * sharp])
        return times[times >= sharp]

    def _refuse_past_limit(self, more: int) -> None:
        if self.steps.rows + more > limits.MAX_ROWS:
            self.steps.done = len(self.steps.times)
            raise SolveError(
                f"The time series passed the limit of {limits.MAX_ROWS:,} rows. "
                "Set a longer output.interval"
            )
