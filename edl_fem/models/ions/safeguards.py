"""Help for Newton's method where a species vanishes. None of it changes an equation."""

from __future__ import annotations

import math
from operator import truediv
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.solver.kernels import Struct
from edl_fem.solver.safeguards import Accuracy, Safeguards, Update

if TYPE_CHECKING:
    from edl_fem.models.ions.system import IonSystem

_NEGLIGIBLE_DRIFT = 1e-11
# A species counts in full toward convergence down to this enrichment.
_SCARCE = 1.0
# An update this large, in kT, means that the guess was out of Newton's reach.
_HOPELESS = 1e4
_FIRST_ORDER = 0.05  # the false heat that is left in proportion to the update
_DOUBTFUL = 0.5  # kT between two forecasts
_SURGE = 3.0  # kT in one step
# Below this fraction the solvent no longer affects any density.
_LOG_NO_SOLVENT = -4.0


class IonSafeguards(Safeguards):
    """Growth of a species up to the enrichment `negligible` is never restrained."""

    system: IonSystem
    # A stage has converged only when every species is conserved to this share of its amount.
    conservation = 2e-10

    def __init__(self, system: IonSystem, negligible: float) -> None:
        super().__init__(system)
        self._gas, self._negligible = system.gas, negligible
        self._ions, (nodes, width) = system.ions, system.shape
        self._call, self._at, self._null = system.loops.call, system.loops.at, system.loops.ffi.NULL
        self._sums, self._scarce = np.full((2, len(system.gas.charges)), _SCARCE)
        self._struct = Struct(
            system.loops,
            "Ions",
            gas=system.gas_struct,
            nodes=nodes,
            width=width,
            unknowns=system.unknowns,
            held=system.held,
            enrichments=system.enrichments,
            scarce=self._scarce,
            sums=self._sums,
        )
        self._c = self._struct.pointer
        self._found = np.zeros(width + 3)
        self._found_at = self._at(self._found)
        self._moved = self._screened = False

    def trusted(self, guess: np.ndarray, rival: np.ndarray, present: np.ndarray) -> np.ndarray:
        """`guess`, lowered to a safe value where the two forecasts of a potential disagree.

        Newton recovers from too few ions in a step or two, but from too many only by a factor e
        at a time.
        """
        gas, at = self._gas, self._at
        if not self._call.is_doubtful(
            self._c, at(guess), at(rival), at(present), _DOUBTFUL, _SURGE
        ):
            return guess
        forecast, before = self._potentials(guess), self._potentials(present)
        doubt = np.abs(forecast - self._potentials(rival)) > _DOUBTFUL
        doubt |= (before < 0) & (forecast > np.maximum(before + _SURGE, -8.0))  # from nothing
        if not doubt.any():
            return guess
        sizes = gas.sizes[:, None]
        logs = before - sizes * gas.pressure(before)
        squeeze = sizes * gas.pressure(np.where(doubt, np.minimum(forecast, before), forecast))
        safe = np.clip(forecast - squeeze, logs - 2, logs) + squeeze
        lowered = guess.copy()
        self._lower(lowered, np.where(doubt, forecast - safe, 0.0), present)
        return lowered

    def admit(self, stored: np.ndarray, latest: np.ndarray) -> bool:
        """Keep the sum over past states positive, and its total at the starting amount.

        Where a species is vanishing, a high-order sum can ask for less than none. What that
        correction adds, and what Newton left over, is taken from where ions are leaving.
        """
        system, states = self.system, (self._c, self._at(stored), self._at(latest))
        if system.forms.nodal_quadrature:
            self._call.keep_positive(*states, False, 0.0)
        excess = [
            math.copysign(max(abs(drift) - _NEGLIGIBLE_DRIFT, 0.0), drift)
            for drift in self._drifts(states[1], self._null)
        ]
        if any(excess):
            self._call.take_from_donors(*states, self._null)
            shares = system.amounts * excess / system.sum(self._sums)
            self._call.take_from_donors(*states, self._at(shares))
        return True

    def begin_stage(self, gamma: float) -> None:
        self._screened = gamma > 1
        self._look()

    def amend_jacobian(self, blocks: np.ndarray, defect: np.ndarray) -> None:
        """Linearise the balance of energy in place of entropy.

        Energy is T times the entropy row plus η times the ion rows, so the solution is the same.
        But the entropy row is quadratic in the fluxes, and over a long step it would turn any
        error of a Newton iterate into a flood of heat.
        """
        if self._moved:
            self._look()
        heating = self.system.given.medium.heating
        self._call.energy_rows(self._c, self._at(defect), heating, self._at(blocks))

    def measure(
        self, update: np.ndarray, defect: np.ndarray, accuracy: Accuracy, first: bool
    ) -> Update:
        system, ions, allowed = self.system, self._ions, accuracy.unknowns
        self._moved, at = True, self._at
        self._call.measure_update(self._c, at(update), at(defect), _FIRST_ORDER, self._found_at)
        largest, strain, left, *columns = system.max(self._found).tolist()
        self.largest = columns  # of each column's change
        ratios = list(map(truediv, columns, allowed))
        present, heat = max(columns[ions]), allowed[1] * min(accuracy.residuals)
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
        self._lower(change, ions - sizes * solvent, unknowns)

    def _lower(self, values: np.ndarray, amounts: np.ndarray, state: np.ndarray) -> None:
        """Take `amounts` off the chemical potentials in `values`, near the unknowns `state`."""
        values[:, self._ions] -= amounts.T

    def conserved(self, storage: np.ndarray, before: np.ndarray) -> bool:
        drifts = self._drifts(self._at(storage), self._at(before))
        return math.isfinite(sum(drifts)) and max(map(abs, drifts)) <= self.conservation

    def _drifts(self, storage: Any, before: Any) -> list[float]:
        """Each species' gain, over its amount."""
        self._call.sum_storage(self._c, storage, before)
        return list(
            map(truediv, self.system.sum(self._sums).tolist(), self.system.amounts.tolist())
        )

    def _potentials(self, unknowns: np.ndarray) -> np.ndarray:
        return unknowns.T[self._ions] - np.outer(self._gas.charges, unknowns[:, 0])

    def _look(self) -> None:
        """At how much of each species is present."""
        self.system.find_mixtures()
        self._moved = False


def _overshoot(logarithm: np.ndarray, rise: np.ndarray, free_below: float) -> np.ndarray:
    growth = np.maximum(rise - np.maximum(free_below - logarithm, 0.0), 1.0)
    return growth - 1 - np.log(growth)
