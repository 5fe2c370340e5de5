"""The few corners that follow a trace to within its noise. Each corner costs the solver a restart.

The rows are cut into runs that a straight line fits, the runs are joined at corners or by jumps,
and the trace is projected on the broken line. The projection keeps the integral, so the charge.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from edl_fem.measurements.noise import noise_of, rounding_of

# "auto" follows a smooth, clean curve to within this share of its peak.
_FINEST = 1e-4
# An estimate of the scatter may come out this much above a level that was given rightly.
NOISE_MARGIN = 1.5
_LONGEST_CORRELATION = 64


def exact_corners(times: ArrayLike, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The points of a trace without those on a straight line."""
    points = list(zip(np.asarray(times).tolist(), np.asarray(values).tolist(), strict=True))
    slack = 1e-12 * max(abs(value) for _, value in points)
    kept = points[:1]
    for (time, value), (later, next_value) in pairwise(points[1:]):
        earlier, last = kept[-1]
        on_line = earlier < time < later and slack >= abs(
            last + (next_value - last) * (time - earlier) / (later - earlier) - value
        )
        if not on_line:
            kept.append((time, value))
    corners = np.array([*kept, points[-1]], float)
    return corners[:, 0], corners[:, 1]


def simplify(
    times: ArrayLike, values: ArrayLike, noise: float | Literal["auto"]
) -> tuple[np.ndarray, np.ndarray]:
    """Times and values of the corners. A repeated time is a jump, here as in the trace."""
    times, values = np.asarray(times, float), np.asarray(values, float)
    level = automatic_noise(times, values) if noise == "auto" else noise
    if level <= 1e-12 * abs(values).max() or len(times) < 3:
        return exact_corners(times, values)
    trace = _Trace(times, values, _allowances(times, values, level))
    knots = trace.knots(trace.runs())
    while True:
        heights, followed = _project(times, values, knots)
        misses = values - followed
        added = {
            row
            for first, last in pairwise(knots.tolist())
            if not trace.allows(misses[first : last + 1])
            for row in trace.further_knots(first, last)
        }.difference(knots.tolist())
        if not added:
            return times[knots], heights
        knots = np.union1d(knots, list(added))


def automatic_noise(times: np.ndarray, values: np.ndarray) -> float:
    return max(2 * _scatter(times, values)[0], rounding_of(values), _FINEST * abs(values).max())


def _scatter(times: np.ndarray, values: np.ndarray, loudest: float | None = None) -> list[float]:
    """The rms noise of the means of 1, 2, 4... rows. Filtered noise averages out more slowly."""
    single = noise_of(times, values, loudest)
    levels, length = [single], 1
    while length < _LONGEST_CORRELATION and len(values) >= 200:
        times, values = (np.add(a[:-1:2], a[1::2]) / 2 for a in (times, values))
        # Far more than a single row's is the signal showing through.
        levels.append(max(noise_of(times, values, 5 * single), levels[-1] / math.sqrt(2)))
        length *= 2
    # Each estimate sees only the fastest part of the noise of its means; the slower parts add up.
    variances = np.square(levels)
    return np.sqrt(np.cumsum(variances[::-1])[::-1] / 2 + variances[-1] / 2).tolist()


def _allowances(times: np.ndarray, values: np.ndarray, noise: float) -> list[float]:
    """How far the means of 1, 2, 4... rows may be from the line: `noise`, or what chance gives."""
    most = NOISE_MARGIN * noise
    levels = [min(level, most) for level in _scatter(times, values, 2 * most)]
    while 2 ** len(levels) <= len(values):
        levels.append(levels[-1] / math.sqrt(2))
    rarest = math.sqrt(2 * math.log(len(values))) + 1
    return [max(noise, rarest * level) for level in levels]


@dataclass
class _Trace:
    times: np.ndarray
    values: np.ndarray
    allowances: list[float]

    def allows(self, misses: np.ndarray) -> bool:
        sums, length = misses, 1
        for allowance in self.allowances:
            if abs(sums).max() > allowance * length:
                return False
            if allowance == self.allowances[-1] or len(sums) <= length:
                break
            sums, length = sums[:-length] + sums[length:], 2 * length
        return True

    def line(self, start: int, stop: int) -> tuple[float, float, float]:
        """A time, the value there and the slope of the least-squares line through a run."""
        times, values = self.times[start:stop], self.values[start:stop]
        middle, mean = times.sum() / len(times), values.sum() / len(times)
        offsets = times - middle
        slope = offsets @ (values - mean) / (offsets @ offsets) if times[-1] > times[0] else 0.0
        return middle, mean, slope

    def is_straight(self, start: int, stop: int) -> bool:
        middle, mean, slope = self.line(start, stop)
        return self.allows(
            self.values[start:stop] - mean - slope * (self.times[start:stop] - middle)
        )

    def runs(self) -> list[int]:
        """The first row of each straight run, and the number of rows."""
        edges = [0]
        while edges[-1] < len(self.times):
            stop = self._longest_run(edges[-1])
            if len(edges) > 1:
                # The run before has gone on past its corner for as long as the noise hid that.
                cut = self._best_cut(edges[-2], stop)
                if cut < edges[-1] and self.is_straight(edges[-2], cut):
                    further = self._longest_run(cut)
                    if further >= stop:
                        edges[-1], stop = cut, further
            edges.append(stop)
        return edges

    def _longest_run(self, start: int) -> int:
        good, bad = start + 1, len(self.times) + 1
        while bad - good > 1:
            trial = min(2 * good - start, (good + bad) // 2)
            good, bad = (trial, bad) if self.is_straight(start, trial) else (good, trial)
        return good

    def _best_cut(self, start: int, stop: int) -> int:
        """Where two lines fit the rows best."""
        times, values = self.times[start:stop], self.values[start:stop]
        left, right = _squared_errors(times, values), _squared_errors(times[::-1], values[::-1])
        return start + 1 + int(np.argmin(left[:-1] + right[-2::-1]))

    def knots(self, edges: list[int]) -> np.ndarray:
        """One row where the lines of two runs meet, and two where there is a jump between them."""
        knots = {0, len(self.times) - 1}
        for start, cut, stop in zip(edges, edges[1:], edges[2:], strict=False):
            near = np.arange(cut - 1 - (cut - start) // 4, cut + 1 + (stop - cut) // 4)
            left, right = (
                mean + slope * (self.times[near] - middle)
                for middle, mean, slope in (self.line(start, cut), self.line(cut, stop))
            )
            gaps, at = left - right, cut - 1 - near[0]
            crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
            is_jump = abs(gaps[at : at + 2]).min() > self.allowances[0]
            if len(crossings) and not is_jump:
                at = crossings[0]
            sizes = abs(gaps[at : at + 2])
            # A sharp corner that falls between two rows needs them both.
            limit = self.allowances[-1] / 2 if len(crossings) else self.allowances[0]
            if sizes.min() > limit or min(cut - start, stop - cut) < 2:
                knots |= {int(near[at]), int(near[at + 1])}
            else:
                knots.add(int(near[at + np.argmin(sizes)]))
        return np.array(sorted(knots))

    def further_knots(self, first: int, last: int) -> list[int]:
        """Where to break a piece that misses its rows; or, with no rows inside, its neighbours."""
        if last - first < 2:
            return [max(first - 1, 0), min(last + 1, len(self.times) - 1)]
        return [min(self._best_cut(first, last + 1), last - 1)]


def _squared_errors(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What the best line through the first 1, 2, 3... rows leaves over."""
    t, v, count = times - times[0], values - values[0], np.arange(1, len(times) + 1)
    sum_t, sum_v = np.cumsum(t), np.cumsum(v)
    spread = np.cumsum(t * t) - sum_t**2 / count
    shared = np.cumsum(t * v) - sum_t * sum_v / count
    explained = np.divide(shared**2, spread, out=np.zeros(len(t)), where=spread > 0)
    return np.cumsum(v * v) - sum_v**2 / count - explained


def _project(
    times: np.ndarray, values: np.ndarray, knots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The broken line nearest to the trace in the mean square: at its knots, and at every row."""
    from scipy.linalg import solveh_banded

    piece = np.repeat(np.arange(len(knots) - 1), np.diff(knots))
    lengths, widths = np.diff(times[knots]), np.diff(times)
    safe = np.where(lengths > 0, lengths, 1.0)[piece]
    before, after = ((ends - times[knots][piece]) / safe for ends in (times[:-1], times[1:]))
    whole = widths * (values[:-1] + values[1:]) / 2
    rising = widths * (values[:-1] * (2 * before + after) + values[1:] * (before + 2 * after)) / 6
    load = np.bincount(piece, whole - rising, len(knots)) + np.bincount(piece + 1, rising)
    diagonal = (np.r_[lengths, 0] + np.r_[0, lengths]) / 3
    # A knot between two jumps lasts no time, and keeps its value.
    load, diagonal = np.where(diagonal > 0, [load, diagonal], [values[knots], np.ones(len(knots))])
    heights = solveh_banded([np.r_[0, lengths / 6], diagonal], load)
    followed = np.r_[heights[piece] + before * np.diff(heights)[piece], heights[-1]]
    return heights, followed
