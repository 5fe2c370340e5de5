"""A cell: its electrolyte, geometry and thermal conditions."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from edl_fem.case.base import Model, classes_by_tag, tagged
from edl_fem.case.circuit import Circuit
from edl_fem.case.device import Device, DeviceMesh
from edl_fem.case.electrolyte import Electrolyte
from edl_fem.case.geometry import Planar
from edl_fem.case.porous import CylindricalPores, Image, MeshFile, Pillars, SlitPores
from edl_fem.case.stern import Stern
from edl_fem.case.thermal import Thermal
from edl_fem.case.totals import require_sizes
from edl_fem.parsing.messages import KeyProblem, explain
from edl_fem.parsing.quantity import ThermalValue

Geometry = Planar | SlitPores | CylindricalPores | Pillars | MeshFile | Image | Device | DeviceMesh
GEOMETRIES = classes_by_tag(Geometry, "kind")


class CellBase(Model):
    """The tables that a cell and a case share."""

    electrolyte: Electrolyte
    geometry: Annotated[Geometry, tagged("kind", GEOMETRIES)]
    thermal: Thermal = Field(default_factory=Thermal)
    stern: Stern | None = Field(default=None, kw_only=True)
    circuit: Circuit = Field(default_factory=Circuit, kw_only=True)

    @model_validator(mode="after")
    def _apply_temperature(self) -> Self:
        for name, value in dict(self).items():
            self.__dict__[name] = _at_temperature(value, self.thermal.temperature, name)
        return self

    @model_validator(mode="after")
    def _check_temperature_coefficients(self) -> Self:
        thermal, electrolyte = self.thermal, self.electrolyte
        for part in (thermal, thermal.working, thermal.counter, thermal.package or thermal):
            kelvin = part.temperature or thermal.temperature
            warmer = kelvin - electrolyte.reference_temperature
            if self.stern and self.stern.temperature_coefficient * warmer > 0.75:
                raise KeyProblem(
                    f"would more than quadruple the capacitance at {kelvin:g} K. "
                    "Give the properties at an electrolyte.reference_temperature nearer to that.",
                    "stern",
                    "temperature_coefficient",
                )
            if electrolyte.permittivity_temperature_coefficient * warmer > 0.75:
                raise KeyProblem(
                    f"would more than quadruple the permittivity at {kelvin:g} K. "
                    "Give the properties at a reference_temperature nearer to that.",
                    "electrolyte",
                    "permittivity_temperature_coefficient",
                )
        return self

    @model_validator(mode="after")
    def _check_stern(self) -> Self:
        if self.stern is None:
            return self
        for key in ("stern_thickness", "stern_relative_permittivity"):
            if getattr(self.geometry, key) is not None:
                raise KeyProblem(
                    "is given beside [stern], which sets the layer by its capacitance. "
                    "Keep one of the two.",
                    "geometry",
                    key,
                )
        if self.stern.creep and not isinstance(self.geometry, Device | DeviceMesh):
            raise KeyProblem(
                'only devices have creep. Remove it, or use kind = "device".', "stern", "creep"
            )
        return self

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        require_sizes(self, self)
        return self


class Cell(CellBase):
    """An electrolyte between two electrodes."""


def _at_temperature(node: Any, temperature: float, *keys: str | int) -> Any:
    """`node` with every value written in kT taken at `temperature`; itself if none changes."""
    if isinstance(node, ThermalValue):
        value = node.at(temperature)
        return node if value == node else value
    if isinstance(node, tuple) and node and isinstance(node[0], Model):
        items = tuple(_at_temperature(item, temperature, *keys, i) for i, item in enumerate(node))
        return node if all(new is old for new, old in zip(items, node, strict=True)) else items
    if isinstance(node, Model):
        fields = {name: _at_temperature(old, temperature, *keys, name) for name, old in node}
        if any(fields[name] is not old for name, old in node):
            try:
                return node.model_validate(fields)
            except ValidationError as error:
                raise KeyProblem(f"at {temperature:g} K, {explain(error)}", *keys) from None
    return node
