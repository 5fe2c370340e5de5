"""The lattice gas on arrays of unknowns, one row per node."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from edl_fem.physics import lattice
from edl_fem.physics.parameters import Parameters, Species

# All species are handled at once, as the rows of a single term.
_NUMPY = lattice.Algebra(
    np.exp,
    np.log,
    lambda terms: np.maximum.reduce(terms[0], initial=0),
    lambda terms: np.add.reduce(terms[0]),
)


class NodalGas:
    def __init__(self, given: Parameters) -> None:
        self.given = given
        self.charges, self.densities, self.fractions, self.sizes = np.array(
            [(ion.charge, ion.density, ion.fraction, ion.size) for ion in given.ions], dtype=float
        ).T
        columns = np.array([astuple(ion) for ion in given.ions], dtype=float).T[:, :, None]
        self._stacked = replace(given, ions=[Species(*columns)])
        self._log_fractions = np.log(self.fractions)[:, None]
        self._log_solvent = np.log(given.medium.solvent_fraction)
        self._largest = max(1.0, self.sizes.max())
        self._widest = np.log(len(given.ions) + 1) / min(1.0, self.sizes.min())
        self._last = np.empty(0), np.empty(0)
        count = len(given.ions)
        self._to_potentials = np.hstack(
            [-self.charges[:, None], np.eye(count), np.zeros((count, 1))]
        )

    def potentials(self, unknowns: np.ndarray) -> np.ndarray:
        """The chemical potentials, one row per species. They are linear in the unknowns."""
        return self._to_potentials @ unknowns.T

    def pressure(self, potentials: np.ndarray) -> np.ndarray:
        """The solver asks for the same state several times over, so the last answer is kept."""
        known, last = self._last
        comparable = known.shape == potentials.shape
        if comparable and (known == potentials).all():
            return last
        if self.given.uniform:
            pressure = lattice.equal_sizes([potentials], self._stacked, _NUMPY).pressure
        else:
            pressure = self._solve_pressure(potentials, last if comparable else -np.inf)
        self._last = potentials, pressure
        return pressure

    def _solve_pressure(self, potentials: np.ndarray, guess: np.ndarray | float) -> np.ndarray:
        # No component fills more than the lattice, and one of them fills at least its share.
        alone = (potentials + self._log_fractions) / self.sizes[:, None]
        lowest = np.maximum(alone.max(axis=0), self._log_solvent)
        pressure = np.fmax(lowest, np.where(guess < lowest + self._widest, guess, lowest))
        for _ in range(60):
            improved = lattice.improved_pressure([potentials], pressure, self._stacked, _NUMPY)
            previous, pressure = pressure, np.maximum(improved, lowest)
            # This leaves an error of about the square, and the forms take one more step.
            if not np.abs(pressure - previous).max(initial=0) * self._largest > 2e-5:
                break
        return pressure

    def enrichment(self, potentials: np.ndarray) -> np.ndarray:
        """n/n_bulk, one row per species."""
        if self.given.uniform:
            return lattice.equal_sizes([potentials], self._stacked, _NUMPY).enrichment[0]
        return np.exp(potentials - self.sizes[:, None] * self.pressure(potentials))

    def densities_at(self, unknowns: np.ndarray) -> np.ndarray:
        """One row per species."""
        return self.densities[:, None] * self.enrichment(self.potentials(unknowns))
