"""The resistors around a cell."""

from typing import Self

from pydantic import model_validator

from edl_fem.case import units
from edl_fem.case.amounts import Amount, PositiveResistance, Resistance
from edl_fem.case.base import Model
from edl_fem.parsing.messages import KeyProblem


class Circuit(Model):
    """A leak across the collectors, and a resistor between them and the terminals.

    With `leakage_voltage` V₀ the leak is (V₀/R) sinh(V/V₀); without it, V/R.
    """

    series_resistance: Resistance = Amount(0.0, "ohm")
    leakage_resistance: PositiveResistance | None = None
    leakage_voltage: units.PositiveVoltage | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.leakage_voltage is not None and self.leakage_resistance is None:
            raise KeyProblem(
                "has no effect without leakage_resistance. Give that too, or remove this.",
                "leakage_voltage",
            )
        return self
