"""Complete a measured time series with what was set but not logged, and look for mistakes."""

from itertools import pairwise

import numpy as np

from edl_fem.measurements.noise import noise_of
from edl_fem.measurements.options import SetCurrent

# A turn of the voltage is real once it has come back by this share of the whole range.
_REAL_TURN = 0.05


def sweep_times(voltage: np.ndarray, scan_rate: float) -> np.ndarray:
    """The times of a voltammogram. Counting from vertex to vertex keeps noise from adding up."""
    times = np.zeros(len(voltage))
    turns = turning_points(voltage)
    for first, last in pairwise(turns):
        leg = voltage[first : last + 1]
        swept = np.maximum.accumulate((leg - leg[0]) * np.sign(leg[-1] - leg[0]))
        times[first : last + 1] = times[first] + swept / scan_rate
    return times


def set_currents(current: SetCurrent, voltage: np.ndarray) -> np.ndarray:
    """The current in each row. The row at a turn is the last before the current reverses."""
    currents = np.full(len(voltage), current.rising)
    if current.falling != current.rising:
        turns = turning_points(voltage)
        for first, last in pairwise(turns):
            if voltage[last] < voltage[first]:
                currents[first + (first > 0) : last + 1] = current.falling
    return currents


def turning_points(values: np.ndarray) -> list[int]:
    """The first row, each row at which the trace turns by more than its noise, and the last."""
    least = max(_REAL_TURN * np.ptp(values), 12 * noise_of(np.arange(len(values)), values))
    numbers = values.tolist()
    turns, direction, lowest, highest = [0], 0, 0, 0
    for row, value in enumerate(numbers):
        highest = row if value >= numbers[highest] else highest
        lowest = row if value <= numbers[lowest] else lowest
        if direction >= 0 and value < numbers[highest] - least:
            turns += [highest] * (direction > 0)
            direction, lowest = -1, row
        elif direction <= 0 and value > numbers[lowest] + least:
            turns += [lowest] * (direction < 0)
            direction, highest = 1, row
    return sorted({*turns, len(numbers) - 1})


def opposes(current: np.ndarray, voltage: np.ndarray) -> bool:
    """Whether the voltage mostly falls under a positive current, as no capacitor's does."""
    if not np.ptp(current):
        return bool((voltage[-1] - voltage[0]) * np.sign(current[0]) < -0.5 * np.ptp(voltage))
    stride = max(1, min(len(voltage) // 200, 10))
    work = np.diff(voltage[::stride]) * current[::stride][1:]
    return bool(len(work) >= 10 and work.sum() < -0.5 * abs(work).sum())


def rows_under_load(time: np.ndarray, voltage: np.ndarray) -> int:
    """How many rows of a discharge come before the voltage levels off, as the load gives way."""
    fallen = (voltage[0] - voltage) / (voltage[0] - voltage[-1] or np.inf)
    if len(time) < 50 or abs(voltage[-1]) > 0.1 * abs(voltage[0]):
        return len(time)
    # The first row past each fiftieth of the fall, and the time that each fiftieth took.
    rows = np.r_[np.searchsorted(np.maximum.accumulate(fallen), np.arange(50) / 50), len(time) - 1]
    taken = np.diff(time[np.minimum(rows, len(time) - 1)])
    usual = np.median(taken[25:40])
    if not usual or taken[-1] < 3 * usual:
        return len(time)
    return int(rows[np.flatnonzero(taken <= 1.2 * usual)[-1] + 1]) + 1
