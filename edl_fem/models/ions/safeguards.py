"""Help for Newton's method where a species vanishes. None of it changes an equation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from mpi4py import MPI  # noqa: F401

import numpy as np
from petsc4py import PETSc

from edl_fem.solver.safeguards import Accuracy, Safeguards, Update

if TYPE_CHECKING:
    from edl_fem.models.ions.system import IonSystem

# A stage has converged only when every species is conserved to this share of its amount.
_CONSERVATION = 2e-10
_NEGLIGIBLE_DRIFT = 1e-11
# A species counts in full toward convergence down to this enrichment.
_SCARCE = 1.0
# An update this large, in kT, means that the guess was out of Newton's reach.
_HOPELESS = 1e4
_FIRST_ORDER = 0.05  # the false heat that is left in proportion to the update
_DOUBTFUL = 0.5  # kT between two forecasts
# Below this fraction the solvent no longer affects any density.
_LOG_NO_SOLVENT = -4.0


class IonSafeguards(Safeguards):
    """Growth of a species up to the enrichment `negligible` is never restrained."""

    system: IonSystem

    def __init__(self, system: IonSystem, negligible: float) -> None:
        super().__init__(system)
        self._gas, self._negligible = system.gas, negligible
        self._ions = system.ions
        entries = np.arange(system.unknowns.size, dtype=PETSc.IntType).reshape(system.shape)
        self._heat_rows = entries[:, system.thermal, None].copy()
        self._balance_columns = entries[:, 1 : system.thermal + 1].copy()
        self._enrichment = np.ones((len(system.gas.charges), len(system.with_ghosts)))
        # Turns each η into μ, and leaves the other columns.
        self._to_potentials = np.eye(system.shape[1])
        self._to_potentials[system.ions, 0] = -system.gas.charges
        self._to_chemical = self._to_potentials[system.ions]
        self._moved = self._screened = False

    def trusted(self, guess: np.ndarray, rival: np.ndarray, present: np.ndarray) -> np.ndarray:
        """`guess`, lowered to a safe value where the two forecasts of a potential disagree.

        Newton recovers from too few ions in a step or two, but from too many only by a factor e
        at a time.
        """
        gas = self._gas
        forecast, before = self._potentials(guess), self._potentials(present)
        disagreement = np.abs(forecast - self._potentials(rival))
        if _largest(disagreement, None) <= _DOUBTFUL and _largest(forecast - before, None) <= 3:
            return guess
        doubt = disagreement > _DOUBTFUL
        doubt |= (before < 0) & (forecast > np.maximum(before + 3, -8.0))  # a surge from nothing
        if not doubt.any():
            return guess
        sizes = gas.sizes[:, None]
        logs = before - sizes * gas.pressure(before)
        squeeze = sizes * gas.pressure(np.where(doubt, np.minimum(forecast, before), forecast))
        safe = np.clip(forecast - squeeze, logs - 2, logs) + squeeze
        lowered = guess.copy()
        lowered[:, self._ions] += np.where(doubt, safe - forecast, 0.0).T
        return lowered

    def admit(self, stored: np.ndarray, latest: np.ndarray) -> None:
        """Keep the sum over past states positive, and its total at the starting amount.

        Where a species is vanishing, a high-order sum can ask for less than none. What that
        correction adds, and what Newton left over, is taken from where ions are leaving.
        """
        system, ions, latest = self.system, stored[:, self._ions], latest[:, self._ions]
        if system.forms.nodal_quadrature:
            np.maximum(ions, 0.01 * latest - 0.99 * system.held, out=ions)
        surplus = system.integral(stored)[self._ions]
        slack = _NEGLIGIBLE_DRIFT * system.amounts
        if (np.abs(surplus) > slack).any():
            leaving = np.clip(latest - ions, 0.0, np.maximum(ions + system.held, 0.0))
            donors = leaving + 1e-6 * np.maximum(latest, 0.0) + 1e-15 * system.held
            ions -= donors * ((surplus - np.clip(surplus, -slack, slack)) / system.integral(donors))

    def begin_stage(self, gamma: float) -> None:
        self._screened = gamma > 1
        self._look()

    def amend_jacobian(self, matrix: PETSc.Mat, defect: np.ndarray) -> None:
        """Linearise the balance of energy in place of entropy.

        Energy is T times the entropy row plus η times the ion rows, so the solution is the same.
        But the entropy row is quadratic in the fluxes, and over a long step it would turn any
        error of a Newton iterate into a flood of heat.
        """
        system, thermal = self.system, self.system.thermal
        if self._moved:
            self._look()
        if len(defect):
            heating = system.given.medium.heating * np.exp(-system.unknowns[:, thermal, None])
            values = heating * defect[:, 1 : thermal + 1]
            values[:, -1] = defect[:, thermal]
            matrix.setValuesLocalRCV(self._heat_rows, self._balance_columns, values, addv=True)

    def measure(
        self, update: np.ndarray, defect: np.ndarray, accuracy: Accuracy, first: bool
    ) -> Update:
        system, ions, allowed = self.system, self._ions, accuracy.unknowns
        self._moved, found = True, np.empty(len(allowed) + 3)
        sizes = np.abs(self._to_potentials @ update.T)
        chemical = sizes[ions]
        # The heat that the iterate's false fluxes give off, and about what the update leaves of it.
        friction, share = np.abs(defect.T[ions] * update.T[ions]), np.minimum(chemical, 1.0)
        left = np.vdot(friction, share * (share + _FIRST_ORDER))
        found[:3] = _largest(chemical, None), np.add.reduce(friction, None), left
        chemical *= self._presence
        found[3:] = _largest(sizes, 1)
        largest, strain, left, *columns = system.max(found).tolist()
        ratios = [size / limit for size, limit in zip(columns, allowed.tolist(), strict=True)]
        present, heat = (
            max(columns[ions]),
            float(allowed[1] * np.minimum.reduce(accuracy.residuals, None)),
        )
        if not (math.isfinite(largest + sum(ratios)) and present < _HOPELESS):
            return Update(np.nan)
        left /= heat
        if first and not self._screened and columns[0] > largest:
            # Within the Debye time, moving the potential leaves false heat of the first order.
            left = max(left, ratios[system.thermal])
        # Newton's first update leaves an error of the order of its own square.
        curvature = present + columns[system.thermal] + 1e-3
        return Update(max(ratios), curvature, left, strain / heat, largest > 0.9)

    def restrain(self, unknowns: np.ndarray, change: np.ndarray, forecast: bool = False) -> None:
        """A linear model that asks for k times more of a scarce component means a change of ln k
        in its potential, not of k."""
        gas, free_below = self._gas, 0.0 if forecast else np.log(self._negligible)
        potentials = self._potentials(unknowns)
        pressure, sizes = gas.pressure(potentials), gas.sizes[:, None]
        logs = potentials - sizes * pressure
        log_solvent = np.log(gas.given.medium.solvent_fraction) - pressure
        fractions = gas.fractions[:, None] * np.exp(logs)
        rise = self._potentials(change)
        squeeze = (fractions * rise).sum(axis=0) / (np.exp(log_solvent) + gas.sizes @ fractions)
        growth = rise - sizes * squeeze
        ions = _overshoot(logs, growth, free_below)
        # A loss of just about all there is asks for a drop by orders, not by a factor e.
        ions += 2.0 * ((np.abs(growth + 1) < 0.03) & (logs > free_below))
        solvent = _overshoot(log_solvent, -squeeze, _LOG_NO_SOLVENT)
        change[:, self._ions] -= (ions - sizes * solvent).T

    def conserved(self, gain: np.ndarray) -> bool:
        lost = self.system.integral(gain)[self._ions]
        return bool(_largest(np.abs(lost / self.system.amounts), None) <= _CONSERVATION)

    def _potentials(self, unknowns: np.ndarray) -> np.ndarray:
        return self._to_chemical @ unknowns.T

    def _look(self) -> None:
        """At how much of each species is present."""
        system = self.system
        self._enrichment = self._gas.enrichment(self._potentials(system.with_ghosts))
        self._moved = False
        owned = self._enrichment[:, : system.shape[0]]
        self._presence = owned / (owned + _SCARCE)


def _largest(sizes: np.ndarray, axis: int | None) -> np.ndarray:
    # On arrays this small, the method `max` spends most of its time getting here.
    return np.maximum.reduce(sizes, axis, initial=0)


def _overshoot(logarithm: np.ndarray, rise: np.ndarray, free_below: float) -> np.ndarray:
    growth = np.maximum(rise - np.maximum(free_below - logarithm, 0.0), 1.0)
    return growth - 1 - np.log(growth)
