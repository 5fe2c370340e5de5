"""The thermal model, and how each electrode is cooled."""

from typing import Literal, Self

from pydantic import Field, model_validator

from edl_fem.case import units
from edl_fem.case.amounts import Amount, ThermalResistance, TotalHeatCapacity
from edl_fem.case.base import Model
from edl_fem.parsing.messages import KeyProblem
from edl_fem.parsing.quantity import ROOM_TEMPERATURE


class Wall(Model):
    """The cooling of one electrode. `temperature` is the coolant's, by default the cell's."""

    cooling: Literal["insulated", "fixed", "convective"] = "insulated"
    temperature: units.Temperature | None = None
    heat_transfer_coefficient: units.HeatTransferCoefficient | None = None
    heat_capacity: units.AreaHeatCapacity = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cooling == "convective" and self.heat_transfer_coefficient is None:
            raise KeyProblem(
                'is missing. Convective cooling needs one, such as "10 W/(m2 K)".',
                "heat_transfer_coefficient",
            )
        if self.cooling != "convective" and self.heat_transfer_coefficient is not None:
            raise KeyProblem(
                f'has no effect with {self.cooling} cooling. Set cooling = "convective", '
                "or remove it.",
                "heat_transfer_coefficient",
            )
        if self.cooling == "insulated" and self.temperature is not None:
            raise KeyProblem(
                'has no effect on an insulated wall. Set cooling = "fixed" or "convective", '
                "or remove it.",
                "temperature",
            )
        return self


class Package(Model):
    """The can around a cell, and its cooling. `temperature` is the ambient, by default the cell's.

    `heat_capacity` adds to the layers'. With no `thermal_resistance`, no heat leaves.
    """

    heat_capacity: TotalHeatCapacity = Amount(0.0, "J/K")
    thermal_resistance: ThermalResistance | None = None
    temperature: units.Temperature | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.temperature is not None and self.thermal_resistance is None:
            raise KeyProblem(
                'has no effect without thermal_resistance. Give one, such as "43 K/W", '
                "or remove this.",
                "temperature",
            )
        return self


class Thermal(Model):
    """The heat equation's model, the cell's starting temperature, the two walls and the package."""

    model: Literal["envara", "field_work", "isothermal"] = "envara"
    temperature: units.Temperature = ROOM_TEMPERATURE
    working: Wall = Field(default_factory=Wall)
    counter: Wall = Field(default_factory=Wall)
    package: Package | None = Field(default=None, kw_only=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for side, wall in (("working", self.working), ("counter", self.counter)):
            if self.model == "isothermal" and (wall.cooling != "insulated" or wall.heat_capacity):
                raise KeyProblem(
                    "cooling and wall heat capacity have no effect in the isothermal model. "
                    'Remove them, or set model = "envara" or "field_work".',
                    side,
                )
        if self.model == "isothermal" and self.package is not None:
            raise KeyProblem(
                "has no effect in the isothermal model. "
                'Remove it, or set model = "envara" or "field_work".',
                "package",
            )
        return self
