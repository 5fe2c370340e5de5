"""The resolved model's forms, bound to a mesh and to the values of a case."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.meshing.domain import COUNTER, WORKING, Domain
from edl_fem.models.ions.loops import model_loops
from edl_fem.models.ions.system import IonSystem
from edl_fem.models.resolved.forms import resolved_forms
from edl_fem.models.resolved.guards import Guards
from edl_fem.models.resolved.safeguards import ResolvedSafeguards

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Contact, Parameters
    from edl_fem.solver.kernels import Kernels

_ROUNDING = 4e-15  # the most that round-off leaves in a density, per kT in its potentials


def _loops(species: int) -> Kernels:
    return model_loops(species, Path(__file__).with_name("c") / "resolved.c")


class ResolvedSystem(IonSystem):
    """`area` is the working electrode's, and `package` is per that."""

    safeguards: ResolvedSafeguards

    def __init__(
        self,
        domain: Domain,
        given: Parameters,
        degree: int,
        guards: Guards | None = None,
        package: Contact | None = None,
    ) -> None:
        self.domain, mesh = domain, domain.mesh
        coordinates = mesh.ufl_domain().ufl_coordinate_element()
        forms = resolved_forms(coordinates, degree, len(given.ions), given.uniform)
        electrodes = {tag: domain.electrodes.find(tag) for tag in (WORKING, COUNTER)}
        super().__init__(mesh, forms, given, _loops, electrodes)
        self._pressure = None
        if not given.uniform:
            # A collapsed component numbers its nodes as the full space does.
            scalars, nodes = self.space.sub(0).collapse()
            self._pressure = self.bind_coefficient(forms.pressure, scalars).x.array
            self._pressure_nodes = np.ravel(nodes) // self.shape[1]
        self._parameters = self.bind_constant(forms.parameters, given.flatten())
        self.safeguards = ResolvedSafeguards(self, guards or Guards())

        shares = self.vector("shares")[:, :3].copy()
        self.volume, self.area, self.counter_area = self.integral(shares)
        self.volumes, self.depth = shares[:, 0].copy(), self.volume / self.area
        self.heat_shares, self.working_shares = self.volumes / self.volume, shares[:, 1] / self.area
        self.on_electrodes = 1e-9 * np.abs(shares[:, 1:]).max(initial=0) < shares[:, 1:].T
        self.held[:] = np.outer(np.abs(self.volumes), self.gas.densities)
        self.amounts = self.gas.densities * self.volume
        self._share_out(package)
        self._rounding = self.loops.at(_ROUNDING * np.abs(self.volumes))
        self.set_unknowns(self.unknowns)

    def _share_out(self, package: Contact | None) -> None:
        """Each electrode takes half of the package and of the resistors' heat."""
        given, ratio = self.given, self.area / self.counter_area
        walls = [given.working, replace(given.counter, heat_share=ratio / 2)]
        if package is not None:
            walls = [wall.plus(package, wall.heat_share) for wall in walls]
        self.given = replace(given, working=walls[0], counter=walls[1])
        self._parameters[:] = self.given.flatten()
        self._conductances = [given.position(w, "conductance") for w in ("working", "counter")]
        self.cooled = any(wall.conductance for wall in walls)
        counted = walls[0].in_mean + walls[1].in_mean / ratio
        # Of a layer of electrolyte with the heat capacity that the mean temperature covers.
        self.thermal_depth = self.depth + counted / given.medium.heat_capacity

    def set_unknowns(self, values: np.ndarray) -> None:
        super().set_unknowns(values)
        if self._pressure is not None:
            self.find_mixtures()
            self.pressures.take(self._pressure_nodes, out=self._pressure)

    @contextmanager
    def altered(self, given: Parameters) -> Iterator[None]:
        """Within the block, use values that leave the lattice gas as it is."""
        original, self.given = self.given, given
        self._parameters[:] = given.flatten()
        try:
            yield
        finally:
            self.given = original
            self._parameters[:] = original.flatten()

    @contextmanager
    def at_rest(self, keep_temperature: bool = False) -> Iterator[None]:
        """A state without flux does not depend on the mobilities, so they are made enormous.

        The ions release no heat, and the temperature is the one that the walls impose.
        """
        given = self.given
        medium = replace(given.medium, heating=0.0)
        walls = [given.working, given.counter]
        if keep_temperature:
            walls = [replace(wall, conductance=0.0) for wall in walls]
        else:
            walls = [replace(wall, heat_capacity=0.0) for wall in walls]
            medium = replace(medium, heat_capacity=0.0) if self.cooled else medium
        resting = replace(given, medium=medium, working=walls[0], counter=walls[1])
        with self.altered(resting), self.safeguards.stirred():
            yield

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        super().weigh(storage, transport, duration)
        for position, value in zip(
            self._conductances, self.safeguards.slow_down(duration), strict=True
        ):
            self._parameters[position] = value

    def storage(self) -> np.ndarray:
        """Of ions and entropy. The potential's column holds the round-off in Gauss's law.

        A step that starts from both cancels the round-off in the densities. Across a million
        Debye lengths it would otherwise act as a charge, and shift the potential by millivolts.
        """
        stored, at = self.vector("state").copy(), self.loops.at
        self.loops.call.clip_first(*self.shape, at(stored), self._rounding, 4 + abs(self.voltage))
        return stored

    def charge_derivatives(self) -> tuple[np.ndarray, float]:
        by_unknowns = self.vector("charge_by_unknowns") / self.area
        # The charge depends on the voltage only through V/2 − φ.
        return by_unknowns, -float(self.sum(by_unknowns[:, :1].sum(axis=0))[0]) / 2
