"""The steps of an experiment."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from edl_fem.case import amounts, limits, units
from edl_fem.case.analyses import Capacitance, Impedance, Ragone, require_window
from edl_fem.case.base import Model, classes_by_tag, tagged
from edl_fem.case.timed import TimedStep
from edl_fem.case.waveform import Waveform
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem

_Cycles = Annotated[int, units.whole_number(1, limits.MAX_CYCLES)]


def _require_end(duration: float | None, until: float | None, cut_off: str = "voltage") -> None:
    if duration is None and until is None:
        raise KeyProblem(
            "is missing, so the step would never end. "
            f"Give a duration, a cut-off {cut_off} as until, or both.",
            "duration",
        )


class CV(TimedStep):
    """Cyclic voltammetry. A cycle runs start, high, low, start; `start` defaults to `low`.

    With `direction="down"` it runs start, low, high, start, and `start` defaults to `high`.
    """

    step: Literal["cv"] = Field(default="cv", kw_only=True)
    high: units.Voltage
    scan_rate: units.ScanRate
    low: units.Voltage = 0.0
    cycles: _Cycles = 1
    start: units.Voltage | None = None
    direction: Literal["up", "down"] = Field(default="up", kw_only=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_window(self.low, self.high)
        if self.start is not None and not self.low <= self.start <= self.high:
            raise KeyProblem(
                f"{self.start:g} V is outside the sweep. "
                f"Give a voltage from {self.low:g} V to {self.high:g} V.",
                "start",
            )
        return self


def vertices(sweep: CV) -> tuple[float, float, float, float]:
    """The voltages that one cycle passes through. Neighbours may be equal."""
    first, second = (sweep.high, sweep.low) if sweep.direction == "up" else (sweep.low, sweep.high)
    start = second if sweep.start is None else sweep.start
    return start, first, second, start


class Hold(TimedStep):
    """Jump to a voltage and hold it, for `duration` or `until` the current's size falls to that."""

    step: Literal["hold"] = Field(default="hold", kw_only=True)
    voltage: units.Voltage
    duration: units.Duration | None = None
    until: amounts.PositiveCurrent | None = Field(default=None, kw_only=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_end(self.duration, self.until, "current")
        return self


class Current(TimedStep):
    """A constant current, for `duration` or `until` a voltage, whichever comes first."""

    step: Literal["current"] = Field(default="current", kw_only=True)
    current: amounts.AnyCurrent
    duration: units.Duration | None = None
    until: units.Voltage | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_end(self.duration, self.until)
        if self.duration is None and self.current == 0:
            raise KeyProblem(
                "a current of zero may never reach the cut-off. Add a duration, or use a rest.",
                "current",
            )
        return self


class Power(TimedStep):
    """A constant power, positive to charge, for `duration` or `until` a voltage."""

    step: Literal["power"] = Field(default="power", kw_only=True)
    power: amounts.AnyPower
    duration: units.Duration | None = None
    until: units.Voltage | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_end(self.duration, self.until)
        if self.duration is None and self.power == 0:
            raise KeyProblem(
                "a power of zero may never reach the cut-off. Add a duration, or use a rest.",
                "power",
            )
        return self


class Load(TimedStep):
    """Discharge through a resistor, for `duration` or `until` a voltage."""

    step: Literal["load"] = Field(default="load", kw_only=True)
    resistance: amounts.PositiveResistance
    duration: units.Duration | None = None
    until: units.Voltage | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_end(self.duration, self.until)
        if self.duration is None and self.until == 0:
            raise KeyProblem(
                "a resistor never takes the cell all the way to 0 V. "
                'Give a small voltage, such as "10 mV", or add a duration.',
                "until",
            )
        return self


class Equilibrate(Model):
    """Go on from rest at `voltage`, reached in no time and with no heat."""

    step: Literal["equilibrate"] = Field(default="equilibrate", kw_only=True)
    voltage: units.Voltage


class Rest(TimedStep):
    """Open circuit."""

    step: Literal["rest"] = Field(default="rest", kw_only=True)
    duration: units.Duration


class Cycling(TimedStep):
    """Galvanostatic cycles: charge at `current` up to `high`, then discharge down to `low`."""

    step: Literal["cycling"] = Field(default="cycling", kw_only=True)
    current: amounts.PositiveCurrent
    high: units.Voltage
    low: units.Voltage = 0.0
    cycles: _Cycles = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_window(self.low, self.high)
        return self


class Repeat(Model):
    """Run `steps` in order, `times` times over."""

    step: Literal["repeat"] = Field(default="repeat", kw_only=True)
    steps: "Steps"
    times: _Cycles

    @model_validator(mode="after")
    def _check(self) -> Self:
        if _depth(self) > limits.MAX_REPEAT_DEPTH:
            raise KeyProblem(
                f"repeats are nested past the limit of {limits.MAX_REPEAT_DEPTH} levels. "
                "Merge some of them.",
                "steps",
            )
        return self


Step = (
    CV
    | Hold
    | Current
    | Power
    | Load
    | Rest
    | Cycling
    | Waveform
    | Equilibrate
    | Impedance
    | Capacitance
    | Ragone
    | Repeat
)
STEPS = classes_by_tag(Step, "step")


def _not_empty(steps: tuple[Step, ...]) -> tuple[Step, ...]:
    if not steps:
        raise InputError("has no steps. Add at least one.")
    return steps


Steps = Annotated[
    tuple[Annotated[Step, tagged("step", STEPS)], ...],
    BeforeValidator(units.as_items),
    AfterValidator(_not_empty),
]


def _depth(step: Step) -> int:
    return 1 + max(map(_depth, step.steps)) if isinstance(step, Repeat) else 0


def leaves(steps: Iterable[Step], runs: int = 1) -> Iterator[tuple[Step, int]]:
    """Each step that is not a repeat, once, with the number of times that it runs."""
    for step in steps:
        if isinstance(step, Repeat):
            yield from leaves(step.steps, runs * step.times)
        else:
            yield step, runs
