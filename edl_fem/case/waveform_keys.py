"""Check the keys of a waveform: its points, their unit and their noise."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import PlainValidator, ValidationInfo

from edl_fem.case import limits, units
from edl_fem.case.amounts import CURRENT, Amount
from edl_fem.errors import InputError
from edl_fem.measurements.options import CHECKS
from edl_fem.parsing.messages import KeyProblem, shown
from edl_fem.parsing.quantity import ThermalValue, UnitError, to_si

PER_AREA = CURRENT.si_unit


class FrozenTable(dict[str, Any]):
    """A step must be hashable."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def reading_key(key: str) -> PlainValidator:
    def check(value: Any) -> Any:
        checked = None if value is None else CHECKS[key](value)
        return FrozenTable(checked) if isinstance(checked, Mapping) else checked

    return PlainValidator(check)


def listed(items: Any) -> tuple[Any, ...]:
    is_plain_array = hasattr(items, "tolist") and not hasattr(items, "m_as")
    return tuple(units.as_items(items.tolist() if is_plain_array else items))


def written_unit(values: tuple[Any, ...]) -> str | None:
    """The SI unit of the first current that was given with a unit."""
    for value in values:
        if isinstance(value, Amount) or hasattr(value, "m_as"):
            return CURRENT.unit_of(value)
        if isinstance(value, str) and value.strip(" +-.0123456789eE"):
            return CURRENT.unit_of(value)
    return None


def times(items: Any) -> tuple[float, ...]:
    times = _series(items, "time", "s")
    for index in range(1, len(times)):
        if times[index] < times[index - 1]:
            raise KeyProblem("is earlier than the time before it. Put the times in order.", index)
    if len(times) < 2 or times[-1] == times[0]:
        raise InputError("the waveform takes no time. Give at least two different times.")
    return tuple(time - times[0] for time in times)


def values(items: Any, info: ValidationInfo) -> tuple[float, ...]:
    unit = _si_unit(info)
    return _series(items, info.data["control"], unit) if unit else ()


def unit(value: Any, info: ValidationInfo) -> float | None:
    """One ampere or one A/kg. As an amount, it makes the case ask for an area or a mass."""
    if value is None:
        return None
    if info.data.get("control") == "voltage":
        raise InputError("is for currents. Give voltages in V, or each with its unit.")
    for name in (PER_AREA, *CURRENT.other_units):
        if getattr(value, "text", value) in (name, name.replace("^", ""), f"1.0 {name}"):
            return None if name == PER_AREA else Amount(1.0, name)
    raise InputError(
        f'{shown(value)} is not an SI unit of current. Give "A", "A/kg" or "A/m2", '
        'or write each value with its unit, as in "5 mA".'
    )


def noise(value: Any, info: ValidationInfo) -> float | str | None:
    si_unit = _si_unit(info)
    if value is None or si_unit is None or (isinstance(value, str) and value == "auto"):
        return value
    example = {"V": "0.1 mV", "A": "1 mA", "A/kg": "1 mA/g", PER_AREA: "1 uA/cm2"}[si_unit]
    measure = replace(
        units.VOLTAGE,
        noun=f"a {info.data['control']} like those of the waveform",
        si_unit=si_unit,
        example=f'"{example}", or "auto"',
        low=0,
        high=math.inf,
    )
    return float(measure.read(getattr(value, "text", value), info.context))


def _si_unit(info: ValidationInfo) -> str | None:
    """None where the control or the unit is at fault, which is reported by itself."""
    if "control" not in info.data or "unit" not in info.data:
        return None
    return (
        "V" if info.data["control"] == "voltage" else getattr(info.data["unit"], "unit", PER_AREA)
    )


def _series(items: Any, kind: str, unit: str) -> tuple[float, ...]:
    items = listed(items)
    if len(items) > limits.MAX_WAVEFORM_ROWS:
        raise InputError(
            f"{len(items):,} points are above the limit of {limits.MAX_WAVEFORM_ROWS:,}. "
            "Keep only the corners of the waveform."
        )
    if all(type(item) is float and math.isfinite(item) for item in items):
        return items
    numbers = []
    for index, item in enumerate(items):
        try:
            number, _ = to_si(item.text if isinstance(item, Amount) else item, unit)
            if isinstance(number, ThermalValue):
                raise UnitError(f"{shown(item)} depends on the temperature")
        except UnitError as error:
            raise KeyProblem(f"{error}. Give a {kind} in {unit}.", index) from None
        numbers.append(number)
    return tuple(numbers)
