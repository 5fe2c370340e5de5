"""The free keys of a fit, each as a coordinate in which a step of 1 is a large change."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from edl_fem.case.amounts import Amount, like
from edl_fem.case.base import Model
from edl_fem.case.editing import split_key
from edl_fem.case.experiment import FitSettings
from edl_fem.case.keys import measure_at, value_at
from edl_fem.case.units import Measure
from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown, suggestion
from edl_fem.results.style import LabUnit, lab_unit

# A coordinate stays within this of zero, so that no value overflows.
_REACH = 30.0
# What a resistor that the case lacks is likely to be, in units of the data's volts per ampere.
_RESISTORS = {"series_resistance": 0.02, "leakage_resistance": 1e3}
_SHOWN_IN = {"1/m": LabUnit("m²/cm³", 1e-6), "m^2/kg": LabUnit("m²/g", 1e-3)}


@dataclass(frozen=True)
class FreeKey:
    """The value is `size · exp(x)` if it must be positive, and else `size · sinh(x)`."""

    name: str
    start: float
    unit: str
    low: float
    high: float
    size: float
    positive: bool
    guessed: bool

    def coordinate(self, value: float) -> float:
        if not self.positive:
            return min(max(math.asinh(value / self.size), -_REACH), _REACH)
        return min(max(math.log(max(value / self.size, 1e-300)), -_REACH), _REACH)

    def value(self, x: float) -> float:
        number = self.size * (math.exp(x) if self.positive else math.sinh(x))
        return like(self.start, min(max(number, self.low), self.high))

    def slope(self, x: float) -> float:
        return self.size * (math.exp(x) if self.positive else math.cosh(x))

    def shown_in(self, value: float) -> LabUnit:
        return _SHOWN_IN.get(self.unit) or lab_unit(self.unit or "1", value)


def free_keys(model: Model, settings: FitSettings, ohms: float) -> list[FreeKey]:
    """`ohms` is the size of the data's voltage over that of its current."""
    if not settings.free:
        raise InputError(
            'fit.free: names no key. List the keys to adjust, such as ["stern.capacitance"].'
        )
    paths = [tuple(split_key(name)) for name in settings.free]
    bounds = {tuple(split_key(name)): pair for name, pair in settings.bounds.items()}
    for name in settings.bounds:
        if tuple(split_key(name)) not in paths:
            raise InputError(f"fit.bounds: {name} is not free. {suggestion(name, settings.free)}")
    keys = []
    for index, (name, path) in enumerate(zip(settings.free, paths, strict=True)):
        if path in paths[:index]:
            raise InputError(f"fit.free: {name} is given twice. Give it once.")
        try:
            keys.append(_free_key(model, name, bounds.get(path, {}), ohms))
        except InputError as error:
            raise InputError(f"fit: {error}") from None
    return keys


def _free_key(model: Model, name: str, bounds: Mapping[str, Any], ohms: float) -> FreeKey:
    path = split_key(name)
    if path[0] in ("protocol", "solver", "output", "fit") or (
        path[0] == "experiment" and path[2:3] not in (["before"], ["temperature"], ["voltage"])
    ):
        raise InputError(
            f"{name}: cannot be fitted. Free a key of the cell, or an experiment's before, "
            "temperature or voltage."
        )
    measure, given = measure_at(model, name), value_at(model, name)
    if measure is None or not isinstance(given, float | None):
        inside = f", such as {name}[0]" if measure else ""
        raise InputError(f"{name}: is not one continuous number. Free a key that is{inside}.")
    start = _typical(measure, path[-1], ohms) if given is None else given
    if start == 0 and isinstance(start, Amount):
        start = like(_typical(measure, path[-1], ohms), 0.0)  # zero is zero in any unit
    low, high = _bounds(name, measure, start, bounds)
    inside_bounds = like(start, min(max(start, low), high))
    size = abs(inside_bounds) or min(abs(_typical(measure, path[-1], ohms)), high - low)
    positive = measure.positive or measure.low > 0
    return FreeKey(
        name,
        inside_bounds,
        _unit(measure, start),
        low,
        high,
        size,
        positive,
        inside_bounds != given,
    )


def _unit(measure: Measure, value: float) -> str:
    return value.unit if isinstance(value, Amount) else measure.si_unit


def _typical(measure: Measure, name: str, ohms: float) -> float:
    """From the data for a resistor, and otherwise the first example of the key's messages."""
    if name in _RESISTORS:
        return Amount(_RESISTORS[name] * ohms, "ohm")
    example = measure.example
    return measure.read(example.split('"')[1] if '"' in example else example)


def _bounds(
    name: str, measure: Measure, start: float, given: Mapping[str, Any]
) -> tuple[float, float]:
    ends = {"low": max(measure.low, 0.0) if measure.positive else measure.low, "high": measure.high}
    unit = _unit(measure, start)
    # A bound may lie past the key's own limits, and a bare one is in the unit of the value.
    reader = Measure(measure.noun, unit, f'"{start:.3g} {unit}"', lab_unit=measure.lab_unit)
    for end, value in given.items():
        try:
            number = reader.read(value)
        except InputError as error:
            raise InputError(f"the {end} bound of {name}: {error}") from None
        ends[end] = max(ends[end], number) if end == "low" else min(ends[end], number)
    if not ends["low"] < ends["high"]:
        raise InputError(
            f"the bounds of {name}, {shown(dict(given))}, leave it no room. Put low below high, "
            "within the key's own limits. To fix a key, leave it out of free."
        )
    return ends["low"], ends["high"]
