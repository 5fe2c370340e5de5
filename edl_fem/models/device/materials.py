"""A device's numbers, scaled. The forms read them at run time, so no value is compiled in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from edl_fem.case.device import ElectrodeLayer, electrodes, separator
from edl_fem.physics.parameters import Parameters, package_contact, scaled_parameters

if TYPE_CHECKING:
    from edl_fem.case import Cell
    from edl_fem.case.device import Layer
    from edl_fem.meshing.sandwich import Shape
    from edl_fem.physics.parameters import Value
    from edl_fem.physics.scales import Scales

# The resistance, to current or heat, of a perfect contact, as a share of its electrode's.
_PERFECT_CONTACT = 1e-7


@dataclass(frozen=True)
class Material:
    """A layer, per volume. `openness` is its porosity over its tortuosity."""

    porosity: Value
    openness: Value
    heat_capacity: Value
    thermal_conductivity: Value
    surface_area: Value = 0.0
    half_width: Value = 0.0
    solid_conductivity: Value = 0.0

    @property
    def liquid(self) -> Value:
        """The share of the volume in voids and pores."""
        return self.porosity + self.surface_area * self.half_width

    @classmethod
    def of(cls, layer: Layer, scales: Scales) -> Material:
        material = cls(
            layer.porosity,
            layer.porosity / layer.tortuosity,
            layer.heat_capacity / scales.heat_capacity,
            layer.thermal_conductivity / (scales.heat_capacity * scales.diffusivity),
        )
        if not isinstance(layer, ElectrodeLayer):
            return material
        return replace(
            material,
            surface_area=layer.surface_area * scales.length,
            half_width=layer.pore_width / 2 / scales.length,
            solid_conductivity=layer.conductivity * scales.voltage / scales.current / scales.length,
        )


@dataclass(frozen=True)
class Materials:
    """`collectors` holds each one's conductance to its electrode's solid, per its own area.

    `layers` are the working electrode, the counter electrode and the separator.
    """

    given: Parameters
    collectors: Sequence[Value]
    creep_rates: Sequence[Value]
    layers: Sequence[Material] = ()

    @classmethod
    def of(cls, cell: Cell, scales: Scales, shape: Shape) -> Materials:
        geometry: Any = cell.geometry
        layers = [Material.of(one, scales) for one in (*electrodes(geometry), separator(geometry))]
        given, package = (
            scaled_parameters(cell, scales),
            package_contact(cell, scales, geometry.area),
        )
        contacts, collectors = [], []
        for side, wall in enumerate((given.working, given.counter)):
            thinnest = _PERFECT_CONTACT * shape.depths[side] / scales.length
            conductance = min(wall.conductance, 0.1 * layers[side].thermal_conductivity / thinnest)
            half = 0.5 / shape.collectors[side]
            contact = replace(wall, conductance=conductance, heat_share=half)
            contacts.append(contact.plus(package, half) if package else contact)
            collectors.append(layers[side].solid_conductivity / thinnest)
        times = cell.stern.creep_times if cell.stern and cell.stern.creep else ()
        given = replace(given, working=contacts[0], counter=contacts[1])
        return cls(given, collectors, [scales.time / time for time in times], layers)

    def flatten(self) -> list[float]:
        """All but the layers, which differ from cell to cell of the mesh."""
        return [*self.given.flatten(), *self.collectors, *self.creep_rates]

    @staticmethod
    def count(ions: int, branches: int) -> int:
        return Parameters.count(ions) + 2 + branches

    @classmethod
    def unflatten(cls, values: Iterator[Value], ions: int) -> Materials:
        given, rest = Parameters.unflatten(values, ions, uniform=False), list(values)
        return cls(given, rest[:2], rest[2:])
