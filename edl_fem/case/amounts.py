"""Quantities that may be given for the whole cell, per area or per mass."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from edl_fem.case.units import Measure
from edl_fem.parsing.quantity import UnitError, to_si


class Amount(float):
    """An SI number that keeps its `unit`, so that 3 A stays 3 A when the area changes."""

    unit: str

    def __new__(cls, number: float, unit: str) -> Self:
        amount = super().__new__(cls, number)
        amount.unit = unit
        return amount

    def __reduce__(self) -> tuple[type, tuple[float, str]]:
        return Amount, (float(self), self.unit)

    def __str__(self) -> str:
        return repr(float(self))

    def __repr__(self) -> str:
        return repr(self.text)

    @property
    def text(self) -> str:
        """As a case file would give it, without loss."""
        return f"{float(self)!r} {self.unit}"


def like(old: object, number: float) -> float:
    """`number` in the unit of `old`, as a new value for the key that held `old`."""
    return Amount(number, old.unit) if isinstance(old, Amount) else float(number)


@dataclass(frozen=True)
class AnyBasis(Measure):
    """A measure in `si_unit`, which a bare number is in, or in one of `other_units`.

    Values are `Amount`s, except that with `plain` those in `si_unit` are ordinary floats.
    """

    other_units: tuple[str, ...] = ()
    plain: bool = False

    def read(self, value: Any, context: Mapping[str, Any] | None = None) -> float:
        unit = self.unit_of(value)
        given = value.text if isinstance(value, Amount) else value
        number = Measure.read(replace(self, si_unit=unit), given, context)
        return number if self.plain and unit == self.si_unit else Amount(number, unit)

    def unit_of(self, value: Any) -> str:
        given = value.text if isinstance(value, Amount) else value
        for unit in (self.si_unit, *self.other_units):
            try:
                to_si(given, unit)
            except UnitError:
                continue
            return unit
        return self.si_unit


CURRENT = AnyBasis(
    "a current", "A/m^2", '"14 mA/cm2", "3 A" or "1 A/g"', other_units=("A", "A/kg"), plain=True
)
POWER = AnyBasis("a power", "W", '"5 W", "1 kW/kg" or "10 mW/cm2"', other_units=("W/kg", "W/m^2"))
RESISTANCE = AnyBasis(
    "a resistance", "ohm", '"15 mohm" or "2 ohm cm2"', low=0, other_units=("ohm m^2",)
)
_HEAT_CAPACITY = AnyBasis(
    "a heat capacity", "J/K", '"1.5 J/K" or "150 J/(m2 K)"', low=0, other_units=("J/(m^2 K)",)
)
_THERMAL_RESISTANCE = AnyBasis(
    "a thermal resistance",
    "K/W",
    '"43 K/W" or "0.1 m2 K/W"',
    positive=True,
    other_units=("m^2 K/W",),
)
_SURFACE_AREA = AnyBasis(
    "an area per volume or per mass",
    "1/m",
    '"750 m2/cm3" or "1500 m2/g"',
    positive=True,
    lab_unit="m2/g",
    other_units=("m^2/kg",),
    plain=True,
)

AnyCurrent = Annotated[float, CURRENT]
PositiveCurrent = Annotated[float, replace(CURRENT, positive=True)]
AnyPower = Annotated[float, POWER]
PositivePower = Annotated[float, replace(POWER, positive=True)]
Resistance = Annotated[float, RESISTANCE]
PositiveResistance = Annotated[float, replace(RESISTANCE, positive=True)]
TotalHeatCapacity = Annotated[float, _HEAT_CAPACITY]
ThermalResistance = Annotated[float, _THERMAL_RESISTANCE]
SurfaceArea = Annotated[float, _SURFACE_AREA]
