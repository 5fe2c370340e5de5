"""A protocol, unrolled into what the solver does next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from edl_fem.case import CV, Capacitance, Current, Cycling, Hold, Impedance, Repeat, Rest, Waveform
from edl_fem.solver.drive import Drive

if TYPE_CHECKING:
    from edl_fem.case import Step
    from edl_fem.physics.scales import Scales


@dataclass(frozen=True)
class Segment:
    """One sweep, constant current or waveform; or, with no drives, one analysis.

    `key` names the step as the case file does. `cycle` counts from 1, and is 0 outside cycles.
    """

    source: Step
    key: str
    step: int
    index: int
    cycle: int
    drives: tuple[Drive, ...]


def segments(protocol: Iterable[Step], scales: Scales) -> Iterator[Segment]:
    index = cycle = 0
    for position, (key, step) in enumerate(_unrolled(protocol, "protocol")):
        pieces = _drives(step, scales)
        cycles = step.cycles if isinstance(step, CV | Cycling) else 0
        for _ in range(max(cycles, 1)):
            cycle += cycles > 0
            for drives in pieces:
                yield Segment(step, key, position, index, cycle if cycles else 0, drives)
                index += 1


def _unrolled(steps: Iterable[Step], key: str) -> Iterator[tuple[str, Step]]:
    for position, step in enumerate(steps):
        if isinstance(step, Repeat):
            for _ in range(step.times):
                yield from _unrolled(step.steps, f"{key}[{position}].steps")
        else:
            yield f"{key}[{position}]", step


def _drives(step: Step, scales: Scales) -> list[tuple[Drive, ...]]:
    """The drives of each segment, for one cycle."""

    def ramp(by_current: bool, start: float, end: float, duration: float) -> Drive:
        unit = scales.current if by_current else scales.voltage
        duration /= scales.time
        return Drive(by_current, start / unit, (end - start) / unit / duration, duration)

    def current(value: float, duration: float | None, until: float | None) -> Drive:
        cut_off = None if until is None or value == 0 else until / scales.voltage
        return Drive(
            True, value / scales.current, 0.0, (duration or math.inf) / scales.time, cut_off
        )

    match step:
        case CV():
            start = step.low if step.start is None else step.start
            legs = pairwise([start, step.high, step.low, start])
            return [(ramp(False, a, b, abs(b - a) / step.scan_rate),) for a, b in legs if a != b]
        case Hold():
            return [(ramp(False, step.voltage, step.voltage, step.duration),)]
        case Current():
            return [(current(step.current, step.duration, step.until),)]
        case Rest():
            return [(current(0.0, step.duration, None),)]
        case Cycling():
            return [
                (current(step.current, None, step.high),),
                (current(-step.current, None, step.low),),
            ]
        case Waveform():
            corners = pairwise(_corners(step.times, step.values))
            by_current = step.control == "current"
            return [
                tuple(ramp(by_current, a, b, end - t) for (t, a), (end, b) in corners if end > t)
            ]
    assert isinstance(step, Impedance | Capacitance)
    return [()]


def _corners(times: Iterable[float], values: Iterable[float]) -> list[tuple[float, float]]:
    """The points of a waveform without those on a straight line, since each costs a restart."""
    points = list(zip(times, values, strict=True))
    slack = 1e-12 * max(abs(value) for _, value in points)
    kept = points[:1]
    for (time, value), (later, next_value) in pairwise(points[1:]):
        earlier, last = kept[-1]
        on_line = earlier < time < later and slack >= abs(
            last + (next_value - last) * (time - earlier) / (later - earlier) - value
        )
        if not on_line:
            kept.append((time, value))
    return [*kept, points[-1]]
