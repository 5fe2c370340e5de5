"""The device's forms, bound to a mesh and to the values of a case."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace
from typing import TYPE_CHECKING

import numpy as np
from dolfinx import fem, la
from numpy.polynomial.legendre import legval
from petsc4py import PETSc

from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.models.device.condensed import CondensedPores
from edl_fem.models.device.forms import device_forms
from edl_fem.models.device.safeguards import DeviceSafeguards
from edl_fem.models.ions.system import IonSystem
from edl_fem.physics.nodal import NodalGas

if TYPE_CHECKING:
    from edl_fem.meshing.domain import Domain
    from edl_fem.models.device.setup import DeviceSetup

# How far the pores' slopes are trusted, in kT: in time, per root of the tolerance, and at rest.
_REACH, _REACH_AT_REST = 0.2, 1e-7
# The length of a stage at rest, in the device's slowest times.
_SETTLING = 1e4
# Each species moves as if it had this much more enrichment, in tolerances. Without it the
# potentials of empty voids would be undetermined.
_FLOOR = 1e-4


class DeviceSystem(IonSystem):
    """`area` is the footprint. `layers` gives each cell's position among the materials' layers."""

    def __init__(self, setup: DeviceSetup, domain: Domain, layers: np.ndarray) -> None:
        self.domain, mesh, materials = domain, domain.mesh, setup.materials
        self.materials, self.layers, given = materials, layers, materials.given
        coordinates = mesh.ufl_domain().ufl_coordinate_element()
        forms = device_forms(
            coordinates, setup.resolution.degree, len(given.ions), len(materials.creep_rates)
        )
        collectors = {tag: domain.electrodes.find(tag) for tag in (WORKING, COUNTER)}
        super().__init__(mesh, forms, NodalGas(given), collectors)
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
        self._bare = setup.bare_capacitance
        self.bind_constant(forms.bare_capacitance, np.array(self._bare / setup.shape.collectors[0]))
        table = np.hstack([[astuple(layer) for layer in materials.layers], np.eye(3)[:, :2]])
        per_cell = self.bind_coefficient(forms.layers)
        per_cell.x.array.reshape(-1, table.shape[1])[per_cell.function_space.dofmap.list[:, 0]] = (
            table[layers]
        )
        self.in_electrode = self._open_windows(self.bind_coefficient(forms.windows))
        self._absent = np.zeros(self.shape)
        self._absent[~self.in_electrode[: self.shape[0]].any(axis=1), self.solid :] = 1
        self._diagonal = PETSc.Vec().createWithArray(
            self._absent.ravel(), bsize=self.shape[1], comm=self.comm
        )
        aids = self.bind_coefficient(forms.aids)
        self._pores = CondensedPores(
            forms, self.space, aids, layers, materials, setup.resolution.pore_nodes
        )
        self._pores.reach = _REACH * min(setup.tolerance, 1e-3) ** 0.5
        floor = _FLOOR * min(setup.tolerance, 1e-3)
        self._floor = self.bind_constant(forms.floor, np.array(floor))
        self.safeguards = DeviceSafeguards(self, floor, setup.resistances[0])

        shares = self.vector("shares")[:, :3].copy()
        self.liquid, self.heat_capacity, collector = self.integral(shares)
        self.heat_shares = shares[:, 1] / self.heat_capacity
        self.working_shares = shares[:, 2] / collector
        self.held = np.outer(np.abs(shares[:, 0]), self.gas.densities)
        self.amounts = self.gas.densities * self.liquid
        self.set_unknowns(self.unknowns)

    def _open_windows(self, windows: fem.Function) -> np.ndarray:
        """Returns whether each node, ghosts included, is in each electrode."""
        values, nodes = windows.x.array.reshape(-1, 2), windows.function_space.dofmap.list
        for side in range(2):
            values[nodes[self.layers == side], side] = 1
        windows.x.scatter_reverse(la.InsertMode.add)
        windows.x.scatter_forward()
        inside = np.zeros((len(values), 2), dtype=bool)
        inside[self.space.dofmap.list] = values[nodes] > 0
        np.minimum(values, 1, out=values)
        if self.dimension == 1 and nodes.shape[1] > 2:
            # In the separator's first cell, a window is orthogonal to the heat released there.
            degree, (left, right) = (
                nodes.shape[1] - 1,
                values[nodes[:, :2]].T[:, :, :, None].swapaxes(0, 1),
            )
            along = 2 * self.space.element.basix_element.points[2:, 0] - 1
            rising, falling = legval([along, -along], [0] * (degree - 1) + [0.5, 0.5])
            inner = np.where(left == right, left, left * falling + right * rising)
            values[nodes[:, 2:]] = inner.transpose(1, 2, 0)
        return inside

    def set_unknowns(self, values: np.ndarray) -> None:
        super().set_unknowns(values)
        self._pores.follow(self.with_ghosts)

    def charge_derivatives(self) -> tuple[np.ndarray, float]:
        return self.vector("charge_by_unknowns") / self.area, self._bare

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        super().weigh(storage, transport * self._haste, duration)

    def assemble_jacobian(self, matrix: PETSc.Mat, defect: np.ndarray | None = None) -> None:
        """The separator has no solid, whose unknowns stay at zero there."""
        super().assemble_jacobian(matrix, defect)
        matrix.setDiagonal(self._diagonal, PETSc.InsertMode.ADD_VALUES)

    @contextmanager
    def at_rest(self, keep_temperature: bool = False) -> Iterator[None]:
        """A state without flux does not depend on the mobilities, so stages are made very long.

        The ions release no heat, and the temperature is the one that the collectors impose.
        """
        materials, reach, floor = self.materials, self._pores.reach, float(self._floor)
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
            self._floor[...] = floor
            self.given, self._parameters[:] = materials.given, materials.flatten()
            self._thermal[:], self._haste, self._pores.reach = 1.0, 1.0, reach
