"""A device's numbers, scaled. The forms read them at run time, so no value is compiled in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from edl_fem.case.device import ElectrodeLayer, electrodes, separator
from edl_fem.case.totals import per_area
from edl_fem.physics.parameters import (
    NEGLIGIBLE_LAYER,
    Contact,
    Parameters,
    packed_debye_length,
    scaled_parameters,
)
from edl_fem.physics.stern import SternLayer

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
class Collector:
    """Per its own area: its conductance to the solid, and its share of the resistors' heat."""

    conductance: Value
    heat_share: Value


@dataclass(frozen=True)
class Materials:
    """`layers` are the working electrode, the counter electrode and the separator."""

    given: Parameters
    stern: SternLayer
    creep_rates: Sequence[Value]
    collectors: Sequence[Collector]
    layers: Sequence[Material] = ()

    @classmethod
    def of(cls, cell: Cell, scales: Scales, shape: Shape) -> Materials:
        geometry: Any = cell.geometry
        layers = [
            Material.of(each, scales) for each in (*electrodes(geometry), separator(geometry))
        ]
        bare = cell.thermal.model_copy(update={"package": None})
        given = scaled_parameters(cell.model_copy(update={"thermal": bare, "stern": None}), scales)
        contacts, collectors = [], []
        sides = zip((given.working, given.counter), layers, shape.collectors, shape.depths)  # noqa: B905
        for wall, layer, area, depth in sides:
            thinnest = _PERFECT_CONTACT * depth / scales.length
            conductance = min(wall.conductance, 0.1 * layer.thermal_conductivity / thinnest)
            contacts.append(_packaged(replace(wall, conductance=conductance), cell, scales, area))
            collectors.append(Collector(layer.solid_conductivity / thinnest, 0.5 / area))
        given = replace(given, working=contacts[0], counter=contacts[1])
        if cell.stern is None:
            thinnest = NEGLIGIBLE_LAYER * min(map(packed_debye_length, given.ions))
            thickness = max(given.medium.stern_thickness, thinnest)
            stern = SternLayer.dielectric(thickness, given.medium.permittivity_slope)
            return cls(given, stern, (), collectors, layers)
        rates = [scales.time / time for time in cell.stern.creep_times if cell.stern.creep]
        return cls(given, SternLayer.of(cell, scales), rates, collectors, layers)

    def flatten(self) -> list[float]:
        """All but the layers, which differ from cell to cell of the mesh."""
        groups = (self.stern, *self.collectors)
        own = [value for group in groups for value in vars(group).values()]
        return [*self.given.flatten(), *own, *self.creep_rates]

    @staticmethod
    def count(ions: int, branches: int) -> int:
        own = len(fields(SternLayer)) + 2 * len(fields(Collector))
        return Parameters.count(ions) + own + branches

    @classmethod
    def unflatten(cls, values: Iterator[Value], ions: int) -> Materials:
        def take(group: Any) -> Any:
            return group(*(next(values) for _ in fields(group)))

        given = Parameters.unflatten(values, ions, uniform=False)
        stern, collectors = take(SternLayer), [take(Collector), take(Collector)]
        return cls(given, stern, list(values), collectors)


def _packaged(wall: Contact, cell: Cell, scales: Scales, area: float) -> Contact:
    """With half of the package, on a collector that has `area` per footprint."""
    package = cell.thermal.package
    if package is None:
        return wall
    unit = 2 * area * scales.heat_capacity * scales.length
    capacity = per_area(package.heat_capacity, cell, cell.geometry.area) / unit
    wall = replace(wall, heat_capacity=wall.heat_capacity + capacity)
    if package.thermal_resistance is None:
        return wall
    own = scales.time / per_area(package.thermal_resistance, cell, cell.geometry.area) / unit
    ambient = (package.temperature or scales.temperature) / scales.temperature - 1
    conductance = wall.conductance + own
    outside = (wall.conductance * math.expm1(wall.log_temperature) + own * ambient) / conductance
    return Contact(conductance, math.log1p(outside), wall.heat_capacity)
