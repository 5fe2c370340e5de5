"""Find the sweeps, constant currents, holds and rests of a measured time series.

A segment is given by its last row, and starts after the last row of the one before.
"""

from itertools import pairwise

import numpy as np

from edl_fem.measurements.corners import simplify
from edl_fem.measurements.noise import noise_of

# Shares of the voltage window: a sweep is straight, and a hold is level, to within this.
_STRAIGHT = 0.002
# Shares of the current: how steady a set one is, and what counts as none beside the largest.
_STEADY = 0.01
_NONE = 1e-4
_SIGMAS = 6
_FEWEST_ROWS = 3


def find_segments(
    time: np.ndarray, voltage: np.ndarray, current: np.ndarray, control: str | None
) -> tuple[list[int], bool]:
    """The last row of each segment, and whether they are the sweeps of a voltammogram."""
    slack = max(_STRAIGHT * np.ptp(voltage), _SIGMAS * noise_of(time, voltage))
    if control == "voltage":
        return _straight_pieces(time, voltage, slack), True
    steps, level_share = _current_steps(time, voltage, current, slack)
    if control == "current" or level_share > 0.5:
        return steps, False
    sweeps = _straight_pieces(time, voltage, slack)
    changes = np.diff(voltage[[0, *sweeps]])
    directions = np.sign(changes[abs(changes) > 2 * slack])
    # A bent curve takes many straight pieces between one turn and the next.
    turns = np.count_nonzero(np.diff(directions))
    if turns and len(directions) <= 1.5 * (turns + 1):
        return sweeps, True
    return steps, False


def _straight_pieces(time: np.ndarray, voltage: np.ndarray, slack: float) -> list[int]:
    corners = np.searchsorted(time, simplify(time, voltage, slack)[0]).tolist()
    ends = [0]
    for row in corners[1:-1]:
        if row - ends[-1] >= _FEWEST_ROWS and len(time) - row > _FEWEST_ROWS:
            ends.append(row)
    return [*ends[1:], len(time) - 1]


def _current_steps(
    time: np.ndarray, voltage: np.ndarray, current: np.ndarray, slack: float
) -> tuple[list[int], float]:
    """Segments between jumps of the current, and the share of the voltage's travel that was made
    at a level current."""
    floor = max(_NONE * abs(current).max(), _SIGMAS * noise_of(time, current))
    allowed = np.maximum(_STEADY * np.maximum(abs(current[1:]), abs(current[:-1])), floor)
    jumps = np.flatnonzero(abs(np.diff(current)) > 3 * allowed).tolist()
    ends, travel, level_travel = [0], 0.0, 0.0
    for before, last in pairwise([0, *jumps, len(time) - 1]):
        travel += abs(voltage[last] - voltage[before])
        if last - before < _FEWEST_ROWS:
            continue
        # A row or two between long pieces were taken while the current was on its way.
        if before - ends[-1] >= _FEWEST_ROWS:
            ends.append(before)
        start = before + 1
        held = start + _start_of_hold(
            voltage[start : last + 1], current[start : last + 1], slack, floor
        )
        ends += sorted({held, last})
        own = current[start : held + 1]
        level = np.median(own)
        if np.quantile(abs(own - level), 0.95) <= max(_STEADY * abs(level), floor):
            level_travel += abs(voltage[held] - voltage[before])
    ends += [len(time) - 1] * (ends[-1] < len(time) - 1)
    return _with_holds_joined(ends, voltage, current, slack, floor), level_travel / (travel or 1.0)


def _start_of_hold(voltage: np.ndarray, current: np.ndarray, slack: float, floor: float) -> int:
    """The last row of a constant current that runs into a hold; the last of all if it does not."""
    last = len(voltage) - 1
    moving = np.flatnonzero(abs(voltage - voltage[last]) > slack)
    if len(moving) < _FEWEST_ROWS:
        return last
    level = np.median(current[moving])
    at_level = np.flatnonzero(abs(current - level) <= max(0.1 * _STEADY * abs(level), floor / 2))
    if abs(level) <= floor or not len(at_level) or abs(current[last]) > 0.95 * abs(level):
        return last
    end = int(at_level[-1])
    return end if moving[-1] - _FEWEST_ROWS <= end < last else last


def _with_holds_joined(
    ends: list[int], voltage: np.ndarray, current: np.ndarray, slack: float, floor: float
) -> list[int]:
    """Where rows are far apart, the current of a hold seems to fall in steps."""

    def is_one_hold(before: int, middle: int, last: int) -> bool:
        falls = 0 < current[middle + 1] / (current[middle] or np.inf) < 1
        decayed = abs(current[middle]) < abs(current[before + 1]) - floor
        return bool(falls and decayed and np.ptp(voltage[before + 1 : last + 1]) <= 2 * slack)

    kept = ends[:2]
    for end in ends[2:]:
        if is_one_hold(kept[-2], kept[-1], end):
            kept.pop()
        kept.append(end)
    return kept[1:]
