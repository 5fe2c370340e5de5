"""The steps that start from equilibrium and add no time to a run."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from edl_fem.case import amounts, limits, units
from edl_fem.case.base import Model
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem


def require_window(low: float, high: float, unit: str = "V") -> None:
    if high <= low:
        raise KeyProblem(
            f"{high:g} {unit} is not above low, which is {low:g} {unit}. Raise high or lower low.",
            "high",
        )


class FrequencyRange(Model):
    """Frequencies evenly spaced in their logarithm, both ends included."""

    low: units.Frequency
    high: units.Frequency
    points_per_decade: Annotated[int, units.whole_number(1, limits.MAX_FREQUENCIES)] = 10

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_window(self.low, self.high, "Hz")
        return self

    @property
    def gaps(self) -> int:
        return max(1, math.ceil(math.log10(self.high / self.low) * self.points_per_decade - 1e-9))

    def spread(self) -> list[float]:
        decades, gaps = math.log10(self.high / self.low), self.gaps
        inner = (self.low * 10 ** (decades * index / gaps) for index in range(1, gaps))
        return [self.low, *(float(f"{value:.14g}") for value in inner), self.high]


class SpreadFrequencies(tuple[float, ...]):
    """Frequencies that remember their range, so that `Case.replace` can change its keys."""

    source: FrequencyRange


def _frequencies(
    value: Any, check: ValidatorFunctionWrapHandler, info: ValidationInfo
) -> tuple[float, ...]:
    if isinstance(value, SpreadFrequencies):
        return value
    if isinstance(value, Mapping):
        source = FrequencyRange.model_validate(value, context=info.context)
        _count_spread(source.gaps + 1, info.context)
        value = SpreadFrequencies(source.spread())
        value.source = source
    else:
        value = tuple(units.as_items(value))
    if not 0 < len(value) <= limits.MAX_FREQUENCIES:
        raise InputError(
            f"{len(value):,} frequencies are outside the limits. "
            f"Give from 1 to {limits.MAX_FREQUENCIES:,}."
        )
    return value if isinstance(value, SpreadFrequencies) else check(value)


def _count_spread(count: int, context: dict[str, Any] | None) -> None:
    """A short range makes a long list, so a small file could otherwise fill the memory."""
    if context is None:
        return
    context["frequencies"] = total = context.get("frequencies", 0) + count
    if total > limits.MAX_SPREAD_FREQUENCIES:
        raise InputError(
            f"the ranges make more than {limits.MAX_SPREAD_FREQUENCIES:,} frequencies in all. "
            "Use fewer points, or a repeat."
        )


class Impedance(Model):
    """Small-signal impedance at equilibrium under `voltage`.

    `frequencies` is a list, or a dict of `low`, `high` and `points_per_decade`.
    """

    step: Literal["impedance"] = Field(default="impedance", kw_only=True)
    frequencies: Annotated[tuple[units.Frequency, ...], WrapValidator(_frequencies)]
    voltage: units.Voltage = 0.0


class Capacitance(Model):
    """Equilibrium charge and differential capacitance at evenly spaced voltages."""

    step: Literal["capacitance"] = Field(default="capacitance", kw_only=True)
    high: units.Voltage
    low: units.Voltage = 0.0
    points: Annotated[int, units.whole_number(2, limits.MAX_CAPACITANCE_POINTS)] = 41

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_window(self.low, self.high)
        return self


class Ragone(Model):
    """Energy against power: at each of `powers`, a discharge from rest at `high` down to `low`."""

    step: Literal["ragone"] = Field(default="ragone", kw_only=True)
    high: units.PositiveVoltage
    low: units.Voltage
    powers: Annotated[tuple[amounts.PositivePower, ...], units.list_of("powers", limits.MAX_POWERS)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_window(self.low, self.high)
        if self.low < 0:
            raise KeyProblem(
                "a discharge at constant power cannot pass 0 V. "
                "Give a voltage from 0 V up; half of high is usual.",
                "low",
            )
        return self
