"""The device's forms, bound to a mesh and to the values of a case."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.models.device.condensed import CondensedPores
from edl_fem.models.device.forms import DeviceForms, device_forms
from edl_fem.models.device.pores import device_loops
from edl_fem.models.device.regions import CellMaterials, open_windows
from edl_fem.models.device.safeguards import DeviceSafeguards
from edl_fem.models.ions.system import IonSystem

if TYPE_CHECKING:
    from edl_fem.meshing.domain import Domain
    from edl_fem.models.device.setup import DeviceSetup

# How far the pores' slopes are trusted, in kT: in time, per root of the tolerance, and at rest.
_REACH, _REACH_AT_REST = 0.07, 1e-7
# The length of a stage at rest, in the device's slowest times.
_SETTLING = 1e4
# Each species moves as if it had this much more enrichment, in tolerances. Without it the
# potentials of empty voids would be undetermined.
_FLOOR = 1e-4
# Where the salt may run out the floor is a part of the model: the solvent's own conductivity.
_SOLVENT = 1e-6
# It also lends this much salt per kT. Without that, round-off would set their chemical potential.
_RESERVE = 1e-8
# Over a very short stage they also conduct this share of their displacement current, which
# carries off the round-off in their charge.
_DISPLACED = 1e-4


class DeviceSystem(IonSystem):
    """`area` is the footprint. `layers` gives each cell's position among the materials' layers."""

    safeguards: DeviceSafeguards
    forms_type: type[DeviceForms] = DeviceForms
    safeguards_type: type[DeviceSafeguards] = DeviceSafeguards

    def __init__(self, setup: DeviceSetup, domain: Domain, layers: np.ndarray) -> None:
        self.domain, mesh, materials = domain, domain.mesh, setup.materials
        self.materials, self.layers, given = materials, layers, materials.given
        coordinates = mesh.ufl_domain().ufl_coordinate_element()
        forms = device_forms(
            self.forms_type,
            coordinates,
            setup.resolution.degree,
            len(given.ions),
            len(materials.creep_rates),
        )
        collectors = {tag: domain.electrodes.find(tag) for tag in (WORKING, COUNTER)}
        super().__init__(mesh, forms, given, device_loops, collectors)
        self.solid = self.thermal + 1
        # A uniform shift of an η would also move the charge that the circuit has set.
        self.conserved[:] = False
        self.area = setup.shape.footprint / setup.scales.length ** (self.dimension - 1)
        self.cooled = bool(given.working.conductance or given.counter.conductance)
        self._settling, self._haste = _SETTLING * setup.slowest_time, 1.0

        self._parameters = self.bind_constant(forms.parameters, np.array(materials.flatten()))
        self._thermal = self.bind_constant(forms.thermal, np.ones(2))
        depth = setup.shape.depths[0] * setup.shape.interface / setup.scales.length
        self.bind_constant(forms.working_depth, np.array(depth))
        self.bare_capacitance, self.fills = setup.bare_capacitance, setup.fills
        self.bind_constant(
            forms.bare_capacitance, np.array(self.bare_capacitance / setup.shape.collectors[0])
        )
        self._in_cells = CellMaterials(self.bind_coefficient(forms.layers), materials, layers)
        self.in_electrode = open_windows(self.bind_coefficient(forms.windows), self.space, layers)
        # The separator has no solid, whose unknowns stay at zero there.
        self.porous = self.in_electrode[: self.shape[0]].any(axis=1)
        own = np.diag(np.arange(self.shape[1]) >= self.solid)
        self.fixed = np.where(self.porous[:, None, None], 0.0, own)
        aids = self.bind_coefficient(forms.aids)
        self._pores = CondensedPores(
            forms,
            self.space,
            self.with_ghosts,
            aids,
            layers,
            materials,
            setup.resolution.pore_nodes,
            self.fills,
        )
        self._pores.reach = _REACH * min(setup.tolerance, 1e-3) ** 0.5
        self.empties, self.stage, self.duration = setup.empties, 0.0, 0.0  # as last weighed
        self._least_floor = floor = (
            _SOLVENT if self.empties or setup.biased_empty else _FLOOR * min(setup.tolerance, 1e-3)
        )
        self.reserve, self.stalls = _RESERVE * self.empties, setup.stalls
        self._floor = self.bind_constant(forms.solvent, np.array([floor, self.reserve]))[:1]
        self.safeguards = self.safeguards_type(self, floor, setup.resistances[0])

        shares = self.vector("shares")[:, :3].copy()
        self.liquid, self.heat_capacity, collector = self.integral(shares)
        self.heat_shares = shares[:, 1] / self.heat_capacity
        self.working_shares = shares[:, 2] / collector
        self.held[:] = np.outer(np.abs(shares[:, 0]), self.gas.densities)
        self.amounts = self.gas.densities * self.liquid
        faces, walls = setup.shape.interface, (given.working, given.counter)
        salt = self.amounts.max() / self.area
        self._capacities = (
            min(setup.curve.charge(1.0), salt) / faces,
            self.heat_capacity / self.area / faces,
        )
        self._cooling = sum(wall.conductance for wall in walls) / faces
        inner = materials.layers[0].thermal_conductivity * faces**2 / depth
        # What carries heat from the layers to the surroundings, per footprint.
        self.heat_conductance = min(self._cooling * faces * setup.shape.collectors[0], 2 * inner)
        self.set_unknowns(self.unknowns)

    def set_unknowns(self, values: np.ndarray) -> None:
        super().set_unknowns(values)
        self._pores.follow()

    def charge_derivatives(self) -> tuple[np.ndarray, float]:
        return self.vector("charge_by_unknowns") / self.area, self.bare_capacitance

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        super().weigh(storage, transport * self._haste, duration)
        self.stage, self.duration = transport, duration
        self._pores.forget()
        rate = 1 / (duration * self._haste) if duration else math.inf
        if self.bare_capacitance and duration and self._haste == 1:
            self._floor[...] = self._least_floor + _DISPLACED / duration
        self._in_cells.level_off(
            self._capacities[0] * rate, self._capacities[1] * rate + self._cooling
        )

    @contextmanager
    def at_rest(self, keep_temperature: bool = False) -> Iterator[None]:
        """A state without flux does not depend on the mobilities, so stages are made very long.

        The ions release no heat, and the temperature is the one that the collectors impose.
        """
        materials, reach = self.materials, self._pores.reach
        self.given = replace(self.given, medium=replace(self.given.medium, heating=0.0))
        imposed = self.cooled and not keep_temperature
        rates = [1e4 / self._settling] * len(materials.creep_rates)
        self._parameters[:] = replace(materials, given=self.given, creep_rates=rates).flatten()
        self._thermal[:] = not imposed, imposed
        self._haste, self._pores.reach = self._settling, _REACH_AT_REST
        self._floor[...] = 1.0
        try:
            yield
        finally:
            self._floor[...] = self._least_floor
            self.given, self._parameters[:] = materials.given, materials.flatten()
            self._thermal[:], self._haste, self._pores.reach = 1.0, 1.0, reach
