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


def current_opposes_voltage(voltage: np.ndarray, current: np.ndarray) -> bool:
    """Whether the voltage mostly falls under a positive current, as no capacitor's does."""
    stride = max(1, min(len(voltage) // 200, 10))
    work = np.diff(voltage[::stride]) * current[::stride][1:]
    return bool(len(work) >= 10 and work.sum() < -0.5 * abs(work).sum())
