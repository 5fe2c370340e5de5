"""The Stern layer, given by its capacitance."""

from typing import Annotated, Self

from pydantic import model_validator

from edl_fem.case import limits, units
from edl_fem.case.base import Model
from edl_fem.case.units import Measure
from edl_fem.parsing.messages import KeyProblem

_Capacitance = Annotated[
    float,
    Measure("a capacitance per wall area", "F/m^2", '"7 uF/cm2"', positive=True, lab_unit="uF/cm2"),
]
_Creep = Annotated[float, Measure("a share of the capacitance", "", "0.04", 0, 10)]
_Times = Annotated[tuple[units.Duration, ...], units.list_of("times", limits.MAX_CREEP_TIMES)]


class Stern(Model):
    """The differential capacitance of one wall's Stern layer.

    It runs from `capacitance` to `high_field_capacitance` as the layer's drop passes
    `transition_voltage`. Each of `creep_times` adds a slow branch of `creep` × `capacitance`.
    """

    capacitance: _Capacitance
    high_field_capacitance: _Capacitance | None = None
    transition_voltage: units.PositiveVoltage | None = None
    temperature_coefficient: units.PerKelvin = 0.0
    creep: _Creep = 0.0
    creep_times: _Times = (1.0, 10.0, 100.0, 1000.0, 10000.0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.high_field_capacitance is not None and self.transition_voltage is None:
            raise KeyProblem(
                "is missing, and high_field_capacitance needs it. Give the drop across the layer "
                'at which its capacitance is halfway between the two, such as "0.6 V".',
                "transition_voltage",
            )
        if self.high_field_capacitance is None and self.transition_voltage is not None:
            raise KeyProblem(
                "has no effect without high_field_capacitance. Give that too, or remove this.",
                "transition_voltage",
            )
        return self
