"""The double layers across many pores at once, each in equilibrium with the voids beside it.

A pore's potentials couple to no other pore's, so they are eliminated here. The forms see only
what each pore holds, and its slopes. They are then the same for any number of nodes across it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.device.pore_grid import PoreGrid
from edl_fem.physics import lattice
from edl_fem.physics.dielectric import Dielectric
from edl_fem.physics.nodal import NodalGas
from edl_fem.physics.parameters import packed_debye_length

if TYPE_CHECKING:
    from edl_fem.models.device.materials import Materials

# A pore's conditions: the voids' chemical potential of each species, and then these.
VOLTAGE, LOG_TEMPERATURE, LAG = -3, -2, -1
# Its contents per wall area: the excess of each species, and then these.
MIXING_ENTROPY, FIELD_SQUARED, STERN_DROP = -3, -2, -1

_MAX_ITERATIONS = 200
_SAFE_STEP = 0.5  # in kT
_WALL_LENGTH = 1.5  # within which nodes are evenly spaced, in the shortest screening lengths


class Pores:
    """Arrays have one row for each pore. `sides` says which electrode it is in.

    `VOLTAGE` is the solid's potential above the voids', and `LAG` the charge that the Stern
    layer's creep branches have yet to take up. `FIELD_SQUARED` is ∫ ψ′² dy.
    """

    def __init__(
        self, materials: Materials, nodes: int, sides: np.ndarray, like: Pores | None = None
    ) -> None:
        """The search starts from the state of `like`, which may have other nodes."""
        given, stern = materials.given, materials.given.stern
        self._given, self._stern, self._gas, self.nodes = given, stern, NodalGas(given), nodes
        self._creep = stern.creep * len(materials.creep_rates)
        wall_length = _WALL_LENGTH * min(map(packed_debye_length, given.ions))
        self.grids = [PoreGrid.of(e.half_width, nodes, wall_length) for e in materials.layers[:2]]
        self._weights = np.array([grid.weights for grid in self.grids])[sides]
        self._stiffness = np.array([grid.stiffness for grid in self.grids])[sides]
        self._species = len(given.ions)
        count, width = len(sides), self._species + 3
        self.conditions, self.contents = np.zeros((2, count, width))
        self.slopes = np.zeros((count, width, width))  # of the contents, by the conditions
        self.potentials = np.zeros((count, nodes))  # above the voids'
        self._response = np.zeros((count, nodes, width))
        if like is not None:
            self.conditions = like.conditions
            for row, (side, psi) in enumerate(zip(sides, like.potentials, strict=True)):
                self.potentials[row] = np.interp(self.grids[side].y, like.grids[side].y, psi)

    def solve(self, conditions: np.ndarray, accuracy: float) -> bool:
        """Newton's method, until its update is below `accuracy`. The error is about its square."""
        moved = (conditions - self.conditions)[..., None]
        psi = self.potentials + (self._response @ moved)[..., 0]
        step, steepest = None, np.empty(0)
        for _ in range(_MAX_ITERATIONS):
            state = _State(self, conditions, psi)
            solution = state.responses()
            update = solution[..., -1]
            size = np.abs(update).max(axis=1, initial=0)
            if not np.isfinite(largest := size.max(initial=0)):
                break
            if largest <= accuracy:
                self.contents, self.slopes = state.contents(solution)
                self.conditions, self.potentials = conditions, psi + update
                self._response = solution[..., :-1]
                return True
            allowed = np.where(size > _SAFE_STEP, -0.5 * (state.residual * update).sum(1), np.inf)
            if step is not None:
                # The free energy is convex. Go back where it climbs steeply at a step's end.
                back = (state.residual * step).sum(axis=1) > steepest
                psi[back] -= step[back]
                update[back], allowed[back] = step[back] / 2, steepest[back] / 2
            step, steepest, psi = update, allowed, psi + update
        return False

    def densities(self) -> np.ndarray:
        """Of each species, in each pore, at each node."""
        return _State(self, self.conditions, self.potentials).densities


class _State:
    """Gauss's law across the pores at the potentials `psi`, with its derivatives."""

    def __init__(self, pores: Pores, conditions: np.ndarray, psi: np.ndarray) -> None:
        gas, stern, medium = pores._gas, pores._stern, pores._given.medium
        self._pores, self._psi = pores, psi
        warming = np.expm1(conditions[:, LOG_TEMPERATURE])
        self._temperature = temperature = (1 + warming)[:, None]
        charges, sizes = gas.charges[:, None, None], gas.sizes[:, None, None]
        self._mus = mus = conditions.T[:-3, :, None] - charges * (psi / temperature)
        self._pressure = gas.pressure(mus.reshape(len(mus), psi.size)).reshape(psi.shape)
        self._enrichment = np.exp(mus - sizes * self._pressure)
        self.densities = densities = gas.densities[:, None, None] * self._enrichment

        # ∂n_i/∂μ_j = n_i δ_ij − filled_i filled_j / room
        self._filled = filled = sizes * densities
        solvent = medium.site_density * medium.solvent_fraction * np.exp(-self._pressure)
        self._room = solvent + (sizes * filled).sum(axis=0)
        self._by_charge = self._susceptibility(charges)

        self._permittivity = Dielectric(medium.permittivity_slope, warming[:, None]).permittivity
        self._elastance = stern.elastance(warming)
        self._drop = (conditions[:, VOLTAGE] - psi[:, -1]) / self._elastance
        self._curvature = (pores._stiffness @ psi[..., None])[..., 0]
        self._excess = pores._weights * (densities - gas.densities[:, None, None])
        self.residual = self._permittivity * self._curvature - (charges * self._excess).sum(axis=0)
        self.residual[:, -1] -= (
            stern.charge(self._drop) + pores._creep * self._drop - conditions[:, LAG]
        )

    def _susceptibility(self, rise: np.ndarray) -> np.ndarray:
        """The ions that each node gains when the chemical potentials rise by `rise`."""
        squeeze = (self._filled * rise).sum(axis=0) / self._room
        return self._pores._weights * (self.densities * rise - self._filled * squeeze)

    def responses(self) -> np.ndarray:
        """The potentials' slope by each condition, and last Newton's update."""
        pores, stern, temperature = self._pores, self._pores._stern, self._temperature
        count, nodes = self._psi.shape
        screening = (pores._gas.charges[:, None, None] * self._by_charge).sum(axis=0) / temperature
        wall = stern.differential_capacitance(self._drop) + pores._creep
        matrix = self._permittivity[..., None] * pores._stiffness
        matrix.reshape(count, nodes * nodes)[:, :: nodes + 1] += screening
        matrix[:, -1, -1] += wall / self._elastance

        loads = np.zeros((count, nodes, pores._species + 4))
        by_conditions = loads[..., :-1]
        by_conditions[..., :-3] = self._by_charge.transpose(1, 2, 0)
        by_conditions[:, -1, VOLTAGE] = wall / self._elastance
        by_conditions[:, -1, LAG] = -1
        softening = pores._given.medium.permittivity_slope * temperature * self._permittivity**2
        by_conditions[..., LOG_TEMPERATURE] = screening * self._psi - softening * self._curvature
        self._drop_by_warming = self._drop * stern.slope * temperature[:, 0] / self._elastance
        by_conditions[:, -1, LOG_TEMPERATURE] += wall * self._drop_by_warming
        loads[..., -1] = -self.residual
        try:
            return np.linalg.solve(matrix, loads)
        except np.linalg.LinAlgError:
            return loads * np.nan

    def contents(self, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The contents after Newton's update, to first order, and their slopes."""
        pores, psi, species = self._pores, self._psi, self._pores._species
        count, nodes = psi.shape
        by_potentials = np.zeros((count, species + 3, nodes))
        gained = self._by_charge / self._temperature
        by_potentials[:, :-3] = -gained.transpose(1, 0, 2)
        by_potentials[:, MIXING_ENTROPY] = (self._mus * gained).sum(axis=0)
        by_potentials[:, FIELD_SQUARED] = 2 * self._curvature
        by_potentials[:, STERN_DROP, -1] = -1 / self._elastance
        changes = by_potentials @ responses
        contents, slopes = changes[..., -1], changes[..., :-1]

        mixture = lattice.Mixture(self._enrichment, None, self._pressure)
        entropy = lattice.mixing_entropy(self._mus, mixture, pores._given)
        contents[:, :-3] += self._excess.sum(axis=2).T
        contents[:, MIXING_ENTROPY] += (pores._weights * entropy).sum(axis=1)
        contents[:, FIELD_SQUARED] += (psi * self._curvature).sum(axis=1)
        contents[:, STERN_DROP] += self._drop

        filled = self._filled.transpose(1, 0, 2)
        slopes[:, :-3, :-3] -= (filled * (pores._weights / self._room)[:, None]) @ filled.mT
        each = np.arange(species)
        slopes[:, each, each] += (pores._weights * self.densities).sum(axis=2).T
        slopes[:, MIXING_ENTROPY, :-3] -= self._susceptibility(self._mus).sum(axis=2).T
        slopes[:, :-2, LOG_TEMPERATURE] -= (by_potentials[:, :-2] @ psi[..., None])[..., 0]
        slopes[:, STERN_DROP, VOLTAGE] += 1 / self._elastance
        slopes[:, STERN_DROP, LOG_TEMPERATURE] += self._drop_by_warming
        return contents, slopes
