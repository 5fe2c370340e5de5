"""Annotated field types. Each takes a quantity with a unit or a bare SI number, and checks it."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, GetCoreSchemaHandler, PlainValidator, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from edl_fem.case import limits
from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown
from edl_fem.parsing.quantity import UnitError, to_si


@dataclass(frozen=True)
class Measure:
    """A kind of quantity and its allowed range, for use as `Annotated[float, Measure(...)]`."""

    noun: str
    si_unit: str
    example: str
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    # What a bare number might be meant in besides SI; a case file must then name the unit.
    lab_unit: str | None = None

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self.read(value, info.context)
        )

    def read(self, value: Any, context: Mapping[str, Any] | None = None) -> float:
        try:
            number, has_unit = to_si(value, self.si_unit)
        except UnitError as error:
            raise InputError(f"{error}. {self._advice}") from None
        typed = isinstance(value, str) or "folder" in (context or {})
        if self.lab_unit and typed and number and not has_unit:
            raise InputError(
                f"{shown(value)} has no unit, which is ambiguous. "
                f'Write "{number:.12g} {self.lab_unit}" or "{number:.12g} {self.si_unit}".'
            )
        if fault := self._out_of_range(number):
            bare = f" (a bare number is in {self.si_unit})" if self.si_unit and not has_unit else ""
            raise InputError(f"{shown(value)} {fault}{bare}. {self._advice}")
        return number

    def unit_of(self, value: Any) -> str:
        """The SI unit that `value` is read into."""
        return self.si_unit

    @property
    def _advice(self) -> str:
        return f"Give {self.noun}, such as {self.example}."

    def _out_of_range(self, number: float) -> str | None:
        if self.positive and number <= 0:
            return "must be greater than zero"
        if number < self.low == 0:
            return "must not be negative"
        if number < self.low:
            return f"is below the limit of {self.low:g} {self.si_unit}".rstrip()
        if number > self.high:
            return f"is above the limit of {self.high:g} {self.si_unit}".rstrip()
        return None


def whole_number(low: int, high: int) -> PlainValidator:
    """For `Annotated[int, whole_number(1, 10)]`."""

    def read(value: Any) -> int:
        advice = f"Give a whole number from {low:,} to {high:,}."
        try:
            number, _ = to_si(value, "")
        except UnitError as error:
            raise InputError(f"{error}. {advice}") from None
        if not number.is_integer():
            raise InputError(f"{shown(value)} is not a whole number. {advice}")
        if not low <= number <= high:
            raise InputError(f"{shown(value)} is outside the limits. {advice}")
        return int(number)

    return PlainValidator(read)


def as_items(value: Any) -> Any:
    """Let one value stand for a list of one, and any iterable or array for a list."""
    if isinstance(value, str | bytes | Mapping) or hasattr(value, "__pydantic_fields__"):
        return (value,)
    if getattr(value, "ndim", None) == 0 or not isinstance(value, Iterable):
        return (value,)
    return value


def list_of(noun: str, most: int) -> BeforeValidator:
    """As `as_items`, for a list that is counted before its items are read."""

    def count(value: Any) -> tuple[Any, ...]:
        items = tuple(as_items(value))
        if not 0 < len(items) <= most:
            raise InputError(
                f"{len(items):,} {noun} are outside the limits. Give from 1 to {most:,}."
            )
        return items

    return BeforeValidator(count)


def absolute_path(value: Any, info: ValidationInfo) -> Path:
    """A path as typed, taken from the case file's folder if there is one."""
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise InputError(f"{shown(value)} is not a file name. Give a path in quotes.")
    folder = (info.context or {}).get("folder", "")
    return Path(os.path.abspath(Path(folder, os.path.expanduser(value))))


def _one_unit(value: Any) -> Any:
    return f"1 {value}" if isinstance(value, str) and value.strip()[:1].isalpha() else value


LENGTH = Measure("a length", "m", '"2 um"', high=limits.MAX_LENGTH, positive=True)
VOLTAGE = Measure("a voltage", "V", '"1 V"', -limits.MAX_VOLTAGE, limits.MAX_VOLTAGE)
CONCENTRATION = Measure("a concentration", "mol/m^3", '"1 M"', low=0, lab_unit="M")
FREQUENCY = Measure("a frequency", "Hz", '"1 kHz"', limits.MIN_FREQUENCY, limits.MAX_FREQUENCY)
TEMPERATURE = Measure(
    "a temperature", "K", '"25 °C"', limits.MIN_TEMPERATURE, limits.MAX_TEMPERATURE, lab_unit="°C"
)

Length = Annotated[float, LENGTH]
LengthUnit = Annotated[float, LENGTH, BeforeValidator(_one_unit)]
Thickness = Annotated[float, Measure("a length", "m", '"0.34 nm"', 0, limits.MAX_LENGTH)]
Diameter = Annotated[float, Measure("a length", "m", '"0.68 nm"', high=1e-6, positive=True)]
Voltage = Annotated[float, VOLTAGE]
ScanRate = Annotated[float, Measure("a scan rate", "V/s", '"100 mV/s"', positive=True)]
PositiveVoltage = Annotated[float, replace(VOLTAGE, positive=True)]
Area = Annotated[float, Measure("an area", "m^2", '"1 cm2"', positive=True, lab_unit="cm2")]
Density = Annotated[
    float, Measure("a density", "kg/m^3", '"0.6 g/cm3"', high=25e3, positive=True, lab_unit="g/cm3")
]
Conductivity = Annotated[
    float, Measure("a conductivity", "S/m", '"55 mS/cm"', positive=True, lab_unit="mS/cm")
]
Duration = Annotated[float, Measure("a time", "s", '"5 ms"', positive=True)]
Time = Annotated[float, Measure("a time", "s", '"5 ms"', low=0)]
Frequency = Annotated[float, FREQUENCY]
Concentration = Annotated[float, CONCENTRATION]
Temperature = Annotated[float, TEMPERATURE]
Diffusivity = Annotated[float, Measure("a diffusivity", "m^2/s", '"1e-9 m2/s"', positive=True)]
MolarEnergy = Annotated[float, Measure("an energy per mole", "J/mol", '"3 kJ/mol" or "2 kT"')]
Permittivity = Annotated[float, Measure("a relative permittivity", "", "66.1", low=1)]
PerKelvin = Annotated[float, Measure("a relative change", "1/K", '"-0.0046 1/K"', -0.1, 0.1)]
HeatCapacity = Annotated[
    float, Measure("a heat capacity per volume", "J/(m^3 K)", '"2.58 MJ/(m3 K)"', positive=True)
]
AreaHeatCapacity = Annotated[
    float, Measure("a heat capacity per area", "J/(m^2 K)", '"50 J/(m2 K)"', low=0)
]
ThermalConductivity = Annotated[
    float, Measure("a thermal conductivity", "W/(m K)", '"0.164 W/(m K)"', positive=True)
]
HeatTransferCoefficient = Annotated[
    float, Measure("a heat transfer coefficient", "W/(m^2 K)", '"10 W/(m2 K)"', positive=True)
]
File = Annotated[Path, PlainValidator(absolute_path)]
