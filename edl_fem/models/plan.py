"""A protocol and its circuit in the solver's units, unrolled into what is done next."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from edl_fem.case import CV, Current, Cycling, Hold, Load, Power, Repeat, Rest, Waveform
from edl_fem.case.protocol import vertices
from edl_fem.case.totals import per_area
from edl_fem.solver.circuit import Circuit
from edl_fem.solver.drive import Control, Drive, Limit
from edl_fem.solver.gauges import CURRENT, VOLTAGE

if TYPE_CHECKING:
    from edl_fem.case import Case, Step
    from edl_fem.physics.scales import Scales

type _Pieces = list[tuple[Drive, ...]]


@dataclass(frozen=True)
class Segment:
    """One sweep, constant current or waveform; or, with no drives, a step that takes no time.

    `key` names the step as the case file does. `cycle` counts from 1, and is 0 outside cycles.
    """

    source: Step
    key: str
    step: int
    index: int
    cycle: int
    drives: tuple[Drive, ...]


class Plan:
    """`area` is what values per m² are multiplied by to give the whole cell's, or None. `mass`
    is that of a device's electrodes, if it is known."""

    def __init__(
        self, case: Case, scales: Scales, area: float | None, mass: float | None = None
    ) -> None:
        self._case, self.scales, self.area, self.mass = case, scales, area, mass
        self._units: dict[Control, float] = {
            "voltage": scales.voltage,
            "current": scales.current,
            "power": scales.voltage * scales.current,
            "load": scales.voltage / scales.current,
        }
        self._pieces: dict[str, _Pieces] = {}

    @cached_property
    def circuit(self) -> Circuit:
        given = self._case.circuit
        leak = given.leakage_resistance
        return Circuit(
            self.scaled("load", given.series_resistance),
            1 / self.scaled("load", leak) if leak else 0.0,
            (given.leakage_voltage or math.inf) / self.scales.voltage,
        )

    def scaled(self, control: Control, value: float) -> float:
        return per_area(value, self._case, self.area, self.mass) / self._units[control]

    def segments(self) -> Iterator[Segment]:
        index = cycle = 0
        for position, (key, step) in enumerate(_unrolled(self._case.protocol, "protocol")):
            if key not in self._pieces:
                self._pieces[key] = self._drives(step)
            cycles = step.cycles if isinstance(step, CV | Cycling) else 0
            for _ in range(max(cycles, 1)):
                cycle += cycles > 0
                for drives in self._pieces[key]:
                    yield Segment(step, key, position, index, cycle if cycles else 0, drives)
                    index += 1

    def steady(
        self, control: Control, value: float, duration: float | None, *limits: Limit
    ) -> Drive:
        lasting = (duration or math.inf) / self.scales.time
        return Drive(control, self.scaled(control, value), 0.0, lasting, limits)

    def discharge(self, power: float, low: float) -> Drive:
        """At a constant, positive power, down to `low` volts."""
        return Drive("power", -self.scaled("power", power), 0.0, math.inf, self.cut_off(low, False))

    def cut_off(self, volts: float | None, rising: bool) -> tuple[Limit, ...]:
        return () if volts is None else (Limit(VOLTAGE, volts / self.scales.voltage, rising),)

    def _ramp(
        self, control: Control, start: float, end: float, duration: float, *limits: Limit
    ) -> Drive:
        unit, duration = self._units[control], duration / self.scales.time
        return Drive(control, start / unit, (end - start) / unit / duration, duration, limits)

    def _drives(self, step: Step) -> _Pieces:
        """The drives of each segment, for one cycle."""
        match step:
            case CV():
                legs = [(a, b) for a, b in pairwise(vertices(step)) if a != b]
                return [
                    (self._ramp("voltage", a, b, abs(b - a) / step.scan_rate),) for a, b in legs
                ]
            case Cycling():
                current = per_area(step.current, self._case, self.area, self.mass)
                return [
                    (self.steady("current", current, None, *self.cut_off(step.high, True)),),
                    (self.steady("current", -current, None, *self.cut_off(step.low, False)),),
                ]
            case Waveform():
                return [self._followed(step)]
            case Hold() | Current() | Power() | Load() | Rest():
                return [(self._single(step),)]
        return [()]

    def _single(self, step: Hold | Current | Power | Load | Rest) -> Drive:
        match step:
            case Hold():
                level = step.until and self.scaled("current", step.until)
                limits = [Limit(CURRENT, level, rising=False, absolute=True)] if level else []
                return self.steady("voltage", step.voltage, step.duration, *limits)
            case Current() if step.current:
                until = self.cut_off(step.until, step.current > 0)
                return self.steady("current", step.current, step.duration, *until)
            case Power() if step.power:
                return self.steady(
                    "power", step.power, step.duration, *self._size(step, step.power)
                )
            case Load():
                return self.steady("load", step.resistance, step.duration, *self._size(step, -1))
        return self.steady("current", 0.0, step.duration)

    def _size(self, step: Power | Load, power: float) -> tuple[Limit, ...]:
        """Power raises or lowers the voltage's magnitude, whatever its sign."""
        if step.until is None:
            return ()
        return (Limit(VOLTAGE, abs(step.until) / self.scales.voltage, power > 0, absolute=True),)

    def _followed(self, step: Waveform) -> tuple[Drive, ...]:
        assert step.control is not None
        corners = pairwise(step.corners(self._case, self.area, self.mass))
        limits = *self.cut_off(step.low, False), *self.cut_off(step.high, True)
        return tuple(
            self._ramp(step.control, a, b, end - t, *limits)
            for (t, a), (end, b) in corners
            if end > t
        )


def _unrolled(steps: Iterable[Step], key: str) -> Iterator[tuple[str, Step]]:
    for position, step in enumerate(steps):
        if isinstance(step, Repeat):
            for _ in range(step.times):
                yield from _unrolled(step.steps, f"{key}[{position}].steps")
        else:
            yield f"{key}[{position}]", step
