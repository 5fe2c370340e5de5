"""Help for Newton's method in voids that are losing their salt."""

from __future__ import annotations

from operator import sub
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.models.ions.safeguards import IonSafeguards

if TYPE_CHECKING:
    from edl_fem.solver.safeguards import Accuracy, Stage, Update

# An emptied or full cell passes so little charge that more would be noise in its current.
STRICT_CONSERVATION = 6e-12
_NEGLIGIBLE_DRIFT = 1e-10
_ROUNDOFF = 4e-15  # in a density, per kT in its potentials
_SPARE = 10.0  # times the salt that is taken
_STRIDE = 4.0  # in kT
_NOISIEST = 1e3  # times Newton's accuracy


class DeviceSafeguards(IonSafeguards):
    """`resistance` is the device's, with all its salt. `poorest` is the least share of the
    conductivity that is left anywhere."""

    system: Any
    conservation = 5e-11  # a defect in the charge is not mended, and adds up

    def __init__(self, system: Any, floor: float, resistance: float) -> None:
        # A short stage brings empty voids far less salt than the floor.
        super().__init__(system, negligible=system.reserve or min(floor, 1e-11))
        if system.fills:
            self.conservation = STRICT_CONSERVATION
        self._floor, self.poorest, self.richest = floor, 1.0, 1.0
        self._resistance, self._noise = resistance, 0.0
        self._carriers = self._gas.charges**2 * self._gas.densities
        self._is_potential = np.ones(system.shape[1], dtype=bool)
        self._is_potential[1 : system.thermal + 1] = False

    def admit(self, stored: np.ndarray, latest: np.ndarray) -> bool:
        """Keep the sum over past states positive, and its totals at the starting amounts.

        Only neutral salt is added or taken. No node can hold a net charge, so any that was put
        there would have to flow away within the step. False if there is no salt left to take.
        """
        system, nodal = self.system, self.system.forms.nodal_quadrature
        before = self._drifts(self._at(stored), self._null) if system.empties else None
        if nodal:
            self._call.keep_positive(
                self._c, self._at(stored), self._at(latest), True, system.reserve
            )
        drifts = self._drifts(self._at(stored), self._null)
        if max(map(abs, drifts)) > _NEGLIGIBLE_DRIFT:
            charges, ions = self._gas.charges, stored[:, self._ions]
            present = ions + system.held if nodal else system.held
            surplus, drift = drifts * system.amounts, np.abs(drifts)
            moving = (drift > 0.01 * drift.max()) | (np.abs(surplus) > 0.01 * np.abs(surplus).max())
            surplus, weights = surplus * moving, charges * system.amounts * moving
            surplus -= weights * (charges @ surplus) / (charges @ weights or 1.0)
            sizes = np.maximum(np.abs(surplus[moving]), 1e-30 * system.amounts[moving])
            room = np.maximum(present[:, moving] / sizes, 0.0).min(axis=1)
            plenty = system.integral(room[:, None])[0]
            ions -= np.outer(room / max(plenty, _SPARE), surplus)
            if before and plenty < _SPARE:
                return max(map(sub, drifts, before)) <= _NEGLIGIBLE_DRIFT
        return True

    def jump(self, stage: Stage, unknowns: np.ndarray, storage: np.ndarray, gamma: float) -> bool:
        """Full pores have no capacitance, so Newton would put the whole jump across them."""
        system, wanted = self.system, self.system.voltage
        if not system.fills:
            return stage(unknowns, storage)
        before = 2 * system.sum(np.array([system.working_shares @ unknowns[:, system.solid]]))[0]
        for voltage in np.linspace(before, wanted, int(abs(wanted - before) / _STRIDE) + 2)[1:]:
            system.voltage = voltage
            if not stage(unknowns, storage):
                return False
            unknowns = system.unknowns.copy()
        return True

    def begin_stage(self, gamma: float) -> None:
        super().begin_stage(gamma)
        system = self.system
        poorest = (system.enrichments @ self._carriers).min(initial=1.0) + self._floor
        self.poorest = -system.max(np.array([-poorest])).item()
        charge = _ROUNDOFF * (4 + abs(system.voltage)) * system.liquid / system.area
        self._noise = charge * self._resistance / (gamma * self.poorest)
        if system.fills:
            self._noise += charge / system.bare_capacitance

    def measure(
        self, update: np.ndarray, defect: np.ndarray, accuracy: Accuracy, first: bool
    ) -> Update:
        """Over a very short stage, the round-off in the charge is a current with an ohmic drop."""
        allowed = accuracy.unknowns
        if self._noise > allowed[0]:
            noise = min(self._noise, _NOISIEST * allowed[0])
            accuracy = accuracy._replace(
                unknowns=np.where(self._is_potential, noise, allowed).tolist()
            )
        # With hardly any salt left, φ sets little but the split of a round-off.
        idle = _ROUNDOFF * (4 + abs(self.system.voltage)) / max(self.richest, _ROUNDOFF)
        if self.system.stalls:  # and with a third species, that of the charge no longer cancels
            idle = max(idle, self._noise / _NOISIEST)
        if idle > accuracy.unknowns[0]:
            accuracy = accuracy._replace(unknowns=[min(idle, 1.0), *accuracy.unknowns[1:]])
        found = super().measure(update, defect, accuracy, first)
        if self.system.bare_capacitance:  # the last room in the pores goes exponentially
            return found._replace(curvature=found.curvature + self.largest[self.system.solid])
        return found

    def _lower(self, values: np.ndarray, amounts: np.ndarray, state: np.ndarray) -> None:
        """A charged pore's contents follow its counter-ions' η, so φ moves in place of that."""
        super()._lower(values, amounts, state)
        system, charges = self.system, self._gas.charges
        drops = (state[:, system.solid] - state[:, 0]) * system.porous
        # The most highly charged are the ones that a pore holds.
        weights = np.maximum(-np.outer(charges, drops), 0) ** 2 * self._gas.densities[:, None]
        shift = (weights * amounts * charges[:, None]).sum(axis=0) / (charges**2 @ weights + 1)
        values[:, 0] += shift
        values[:, self._ions] += np.outer(shift, charges)

    def _look(self) -> None:
        """Once all the voids are nearly empty, the last of their salt counts in full."""
        super()._look()
        if self.system.bare_capacitance:
            most = self.system.max(self.system.enrichments.max(axis=0, initial=0))
            self.richest = most[self._gas.charges != 0].max()
            self._scarce[:] = np.minimum(100 * (most + self._floor), 1.0)
