"""The model's numbers, scaled. The forms read them at run time, so no value is compiled in."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case.derived import solvent_diameter, species, stern_thickness
from edl_fem.constants import AVOGADRO, GAS_CONSTANT
from edl_fem.physics.scales import Scales, diffusivity_at_start, permittivity_at_start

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


@dataclass(frozen=True)
class Medium:
    solvent_fraction: Value
    site_density: Value
    heat_capacity: Value
    conductivity: Value
    permittivity_slope: Value
    stern_thickness: Value  # of a layer with the electrolyte's permittivity
    thermal_pressure: Value  # 1 in the `envara` model, else 0
    heating: Value  # 0 in the `isothermal` model, else 1
    axisymmetric: Value
    # Share of its bulk density at which a species still moves. Without it the electrochemical
    # potential of an ion that has left a region is undetermined.
    mobility_floor: Value
    fading: Value = 0.0  # of a vanishing species' thermal pressure, under steep gradients
    # The solver's own, each per cell: extra mobility, and extra resistance to ions and to heat.
    stirring: Value = 0.0
    ion_drag: Value = 0.0
    heat_drag: Value = 0.0


@dataclass(frozen=True)
class Parameters:
    """`uniform` says that all sizes are equal and no property depends on temperature.

    It is the paper's case, and selects cheaper expressions for the same equations.
    """

    ions: Sequence[Species]
    medium: Medium
    working: Contact
    counter: Contact
    uniform: bool

    def flatten(self) -> np.ndarray:
        groups = (*self.ions, self.medium, self.working, self.counter)
        return np.array([value for group in groups for value in vars(group).values()], dtype=float)

    def position(self, group: str, name: str) -> int:
        """Of a value of the medium or of a contact, in `flatten`."""
        names = [(g, n) for g in ("medium", "working", "counter") for n in vars(getattr(self, g))]
        return len(self.ions) * len(fields(Species)) + names.index((group, name))

    @staticmethod
    def count(ions: int) -> int:
        return ions * len(fields(Species)) + len(fields(Medium)) + 2 * len(fields(Contact))

    @classmethod
    def unflatten(cls, values: Iterable[Value], ions: int, uniform: bool) -> Parameters:
        stream = iter(values)

        def take(group: Any) -> Any:
            return group(*(next(stream) for _ in fields(group)))

        found = [take(Species) for _ in range(ions)]
        return cls(found, take(Medium), take(Contact), take(Contact), uniform)


def packed_debye_length(ion: Species) -> float:
    """Where this species alone fills the lattice. No screening length is shorter."""
    return math.sqrt(ion.fraction / ion.density) / abs(ion.charge) if ion.charge else math.inf


def scaled_parameters(
    cell: Cell, scales: Scales, axisymmetric: bool = False, mobility_floor: float = 1e-12
) -> Parameters:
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
    medium = Medium(
        solvent_fraction=1 - sum(ion.fraction for ion in ions),
        site_density=1 / (site_volume * AVOGADRO * scales.concentration),
        heat_capacity=electrolyte.heat_capacity / scales.heat_capacity,
        conductivity=electrolyte.thermal_conductivity / (scales.heat_capacity * scales.diffusivity),
        permittivity_slope=permittivity_at_start(cell)[1] * scales.temperature,
        stern_thickness=stern,
        thermal_pressure=float(cell.thermal.model == "envara"),
        heating=float(cell.thermal.model != "isothermal"),
        axisymmetric=float(axisymmetric),
        mobility_floor=mobility_floor,
    )
    uniform = medium.permittivity_slope == 0 and all(
        math.isclose(ion.size, 1, rel_tol=1e-12) and ion.activation == 0 for ion in ions
    )
    thinnest = NEGLIGIBLE_LAYER * min(map(packed_debye_length, ions))
    walls = cell.thermal.working, cell.thermal.counter
    if any(wall.temperature not in (None, scales.temperature) for wall in walls):
        # The heat flux is then a small difference of temperatures, which round-off must not swamp.
        thinnest = max(thinnest, 1e-6 * getattr(cell.geometry, "gap", 0.0) / scales.length)
    working, counter = (_contact(wall, scales, medium.conductivity / thinnest) for wall in walls)
    return Parameters(ions, medium, working, counter, uniform)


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
