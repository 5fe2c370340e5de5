"""The model's numbers, scaled. The forms read them at run time, so no value is compiled in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case.derived import solvent_diameter, species, stern_thickness
from edl_fem.case.totals import per_area
from edl_fem.constants import AVOGADRO, GAS_CONSTANT
from edl_fem.physics.scales import Scales, diffusivity_at_start, permittivity_at_start
from edl_fem.physics.stern import SternLayer

if TYPE_CHECKING:
    from edl_fem.case import Cell, Wall

# A float, an array or a UFL expression: the physics is written once for all three.
type Value = Any

# A Stern layer of no thickness, and the thermal resistance of a fixed-temperature wall, are this
# share of the shortest length that matters to them.
NEGLIGIBLE_LAYER = 1e-5


@dataclass(frozen=True)
class Species:
    charge: Value
    density: Value  # in the bulk at the start, as is `fraction`
    fraction: Value
    size: Value  # volume over the solvent's
    diffusivity: Value
    activation: Value
    heat_of_transport: Value


@dataclass(frozen=True)
class Contact:
    """How an electrode takes up heat."""

    conductance: Value
    log_temperature: Value
    heat_capacity: Value
    heat_share: Value = 0.5  # of the resistors' heat per working area
    in_mean: Value = 0.0  # the heat capacity with which it counts in the mean temperature

    def plus(self, package: Contact, share: float) -> Contact:
        """With `share` of the package."""
        cooling = share * package.conductance
        conductance, outside = self.conductance + cooling, self.log_temperature
        if cooling:
            warmer = self.conductance * math.expm1(outside)
            warmer += cooling * math.expm1(package.log_temperature)
            outside = math.log1p(warmer / conductance)
        capacity = self.heat_capacity + share * package.heat_capacity
        return Contact(conductance, outside, capacity, self.heat_share, capacity)


@dataclass(frozen=True)
class Medium:
    solvent_fraction: Value
    site_density: Value
    heat_capacity: Value
    conductivity: Value
    permittivity_slope: Value
    stern_thickness: Value  # as given: of a layer with the electrolyte's permittivity
    thermal_pressure: Value  # 1 in the `envara` model, else 0
    heating: Value  # 0 in the `isothermal` model, else 1
    axisymmetric: Value


@dataclass(frozen=True)
class Parameters:
    """`uniform` says that all sizes are equal and no property depends on temperature.

    It is the paper's case, and selects cheaper expressions for the same equations.
    """

    ions: Sequence[Species]
    medium: Medium
    working: Contact
    counter: Contact
    stern: SternLayer
    uniform: bool

    def flatten(self) -> np.ndarray:
        groups = (*self.ions, self.medium, self.working, self.counter, self.stern)
        return np.array([value for group in groups for value in vars(group).values()], dtype=float)

    def position(self, group: str, name: str) -> int:
        """Of a value of the medium or of a contact, in `flatten`."""
        names = [(g, n) for g in ("medium", "working", "counter") for n in vars(getattr(self, g))]
        return len(self.ions) * len(fields(Species)) + names.index((group, name))

    @staticmethod
    def count(ions: int) -> int:
        return (
            ions * len(fields(Species))
            + len(fields(Medium))
            + 2 * len(fields(Contact))
            + len(fields(SternLayer))
        )

    @classmethod
    def unflatten(cls, values: Iterable[Value], ions: int, uniform: bool) -> Parameters:
        stream = iter(values)

        def take(group: Any) -> Any:
            return group(*(next(stream) for _ in fields(group)))

        found = [take(Species) for _ in range(ions)]
        return cls(found, take(Medium), take(Contact), take(Contact), take(SternLayer), uniform)


def packed_debye_length(ion: Species) -> float:
    """Where this species alone fills the lattice. No screening length is shorter."""
    return math.sqrt(ion.fraction / ion.density) / abs(ion.charge) if ion.charge else math.inf


def scaled_parameters(cell: Cell, scales: Scales, axisymmetric: bool = False) -> Parameters:
    electrolyte = cell.electrolyte
    site_volume = solvent_diameter(electrolyte) ** 3
    thermal_energy = GAS_CONSTANT * scales.temperature
    ions = []
    for ion in species(electrolyte):
        assert ion.diameter is not None
        ions.append(
            Species(
                charge=ion.charge,
                density=ion.concentration / scales.concentration,
                fraction=ion.concentration * AVOGADRO * ion.diameter**3,
                size=ion.diameter**3 / site_volume,
                diffusivity=diffusivity_at_start(ion, cell) / scales.diffusivity,
                activation=ion.activation_energy / thermal_energy,
                heat_of_transport=ion.heat_of_transport / thermal_energy,
            )
        )
    stern = stern_thickness(cell) / scales.length
    if cell.geometry.stern_relative_permittivity is not None:
        stern *= electrolyte.relative_permittivity / cell.geometry.stern_relative_permittivity
    slope = permittivity_at_start(cell)[1] * scales.temperature
    thinnest = NEGLIGIBLE_LAYER * min(map(packed_debye_length, ions))
    layer = SternLayer.dielectric(stern or thinnest, slope)
    if cell.stern is not None:
        layer = SternLayer.of(cell, scales)
        stern = 1 / layer.capacitance
    medium = Medium(
        solvent_fraction=1 - sum(ion.fraction for ion in ions),
        site_density=1 / (site_volume * AVOGADRO * scales.concentration),
        heat_capacity=electrolyte.heat_capacity / scales.heat_capacity,
        conductivity=electrolyte.thermal_conductivity / (scales.heat_capacity * scales.diffusivity),
        permittivity_slope=slope,
        stern_thickness=stern,
        thermal_pressure=float(cell.thermal.model == "envara"),
        heating=float(cell.thermal.model != "isothermal"),
        axisymmetric=float(axisymmetric),
    )
    uniform = medium.permittivity_slope == 0 and all(
        math.isclose(ion.size, 1, rel_tol=1e-12) and ion.activation == 0 for ion in ions
    )
    walls = cell.thermal.working, cell.thermal.counter
    if any(wall.temperature not in (None, scales.temperature) for wall in walls):
        # The heat flux is then a small difference of temperatures, which round-off must not swamp.
        thinnest = max(thinnest, 1e-6 * getattr(cell.geometry, "gap", 0.0) / scales.length)
    working, counter = (_contact(wall, scales, medium.conductivity / thinnest) for wall in walls)
    return Parameters(ions, medium, working, counter, layer, uniform)


def package_contact(cell: Cell, scales: Scales, area: float | None) -> Contact | None:
    """The whole package, per `area`."""
    if (package := cell.thermal.package) is None:
        return None
    unit, resistance = scales.heat_capacity * scales.length, package.thermal_resistance
    return Contact(
        scales.time / per_area(resistance, cell, area) / unit if resistance else 0.0,
        math.log((package.temperature or scales.temperature) / scales.temperature),
        per_area(package.heat_capacity, cell, area) / unit,
    )


def _contact(wall: Wall, scales: Scales, perfect: float) -> Contact:
    capacity = scales.heat_capacity * scales.length
    conductance = perfect if wall.cooling == "fixed" else 0.0
    if wall.cooling == "convective":
        assert wall.heat_transfer_coefficient is not None
        conductance = min(wall.heat_transfer_coefficient * scales.time / capacity, perfect)
    outside = scales.temperature if wall.temperature is None else wall.temperature
    return Contact(
        conductance, math.log(outside / scales.temperature), wall.heat_capacity / capacity
    )
