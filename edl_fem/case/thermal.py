"""The thermal model, and how each electrode is cooled."""

from typing import Literal, Self

from pydantic import Field, model_validator

from edl_fem.case import units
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


class Thermal(Model):
    """The heat equation's model, the cell's starting temperature and the two walls."""

    model: Literal["envara", "field_work", "isothermal"] = "envara"
    temperature: units.Temperature = ROOM_TEMPERATURE
    working: Wall = Field(default_factory=Wall)
    counter: Wall = Field(default_factory=Wall)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for side, wall in (("working", self.working), ("counter", self.counter)):
            if self.model == "isothermal" and (wall.cooling != "insulated" or wall.heat_capacity):
                raise KeyProblem(
                    "cooling and wall heat capacity have no effect in the isothermal model. "
                    'Remove them, or set model = "envara" or "field_work".',
                    side,
                )
        return self
