"""Number the segments and cycles of a measured time series, as a simulation's are."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edl_fem.measurements.segments import find_segments

# Shares of the voltage window: less is no charge or discharge, and this near is back at the start.
_LEAST_SWING = 0.02
_CLOSED = 0.02


@dataclass
class _Half:
    """Segments that all move the voltage one way, with the holds and rests that follow them.

    The voltage moves from row `before` to row `turn`, and the half ends on row `last`.
    """

    direction: float
    before: int
    turn: int
    last: int


def number_rows(
    time: np.ndarray, voltage: np.ndarray, current: np.ndarray, control: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's segment from 0, and its cycle from 1. Outside whole cycles that is 0."""
    ends, swept = find_segments(time, voltage, current, control)
    halves = _halves(ends, voltage, current, swept)
    spans = _cycles_from_within(halves, voltage) if swept else []
    spans = spans or _cycles_of_two_halves(halves, time, voltage, swept)
    cycle = np.zeros(len(time), int)
    for number, (before, last) in enumerate(spans, start=1):
        cycle[before + 1 : last + 1] = number
    every_end = np.union1d(ends, [last for _, last in spans])
    return np.searchsorted(every_end, np.arange(len(time))), cycle


def _halves(ends: list[int], voltage: np.ndarray, current: np.ndarray, swept: bool) -> list[_Half]:
    halves: list[_Half] = []
    least = _LEAST_SWING * np.ptp(voltage)
    for before, last in pairwise([0, *ends]):
        own = current[before + 1 : last + 1]
        change = voltage[last] - voltage[before + 1]
        # At rest the voltage drifts with no current to drive it.
        driven = swept or (own * change > 0).mean() > 0.9
        direction = np.sign(change) if abs(change) > least and driven else 0.0
        if direction and (not halves or direction != halves[-1].direction):
            halves.append(_Half(direction, before, last, last))
        elif halves:
            halves[-1].last = last
            halves[-1].turn = last if direction else halves[-1].turn
    return halves


def _cycles_from_within(halves: list[_Half], voltage: np.ndarray) -> list[tuple[int, int]]:
    """A voltammogram that starts between its vertices closes each time it passes the start."""
    if len(halves) < 3:
        return []
    first, near = halves[0], _CLOSED * np.ptp(voltage)
    start = voltage[first.before]
    if (start - voltage[halves[1].turn]) * first.direction <= near:
        return []
    ends = [first.before]
    for half in halves[2::2]:
        distance = abs(voltage[half.before + 1 : half.turn + 1] - start)
        if distance.min() > near + abs(np.diff(voltage[half.before : half.turn + 1])).max():
            break
        ends.append(half.before + 1 + int(np.argmin(distance)))
    return list(pairwise(ends))


def _cycles_of_two_halves(
    halves: list[_Half], time: np.ndarray, voltage: np.ndarray, swept: bool
) -> list[tuple[int, int]]:
    # A test often opens by emptying the cell. Its cycles then start with the first charge.
    if (
        not swept
        and len(halves) > 2
        and abs(voltage[halves[0].turn]) < abs(voltage[halves[1].turn])
    ):
        halves = halves[1:]
    pairs = list(zip(halves[::2], halves[1::2], strict=False))
    is_last = len(halves) % 2 == 0
    if pairs and is_last and not _is_finished(halves, time, voltage):
        pairs.pop()
    return [(out.before, back.last) for out, back in pairs]


def _is_finished(halves: list[_Half], time: np.ndarray, voltage: np.ndarray) -> bool:
    """Whether the last half went as far as the cycle needs, or the file stops in the middle."""
    out, back = halves[-2:]
    if back.turn < back.last:
        return True
    near = _CLOSED * np.ptp(voltage) + abs(voltage[back.turn] - voltage[back.turn - 1])
    # The one before ended at the cut-off, or after the time that was set.
    target = voltage[halves[-3].turn] if len(halves) > 2 else voltage[out.before]
    model = halves[-3] if len(halves) > 2 else out
    lasted, usual = (time[half.turn] - time[half.before] for half in (back, model))
    return bool((target - voltage[back.turn]) * back.direction <= near or lasted >= 0.995 * usual)
