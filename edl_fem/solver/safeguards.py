"""Where a problem may help Newton's method. The defaults give no help."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

# Solves a stage from a guess and a storage, and says whether it converged.
type Stage = Callable[[np.ndarray, np.ndarray], bool]


class Accuracy(NamedTuple):
    """The error that a converged stage may keep in each column of the unknowns.

    Where a column of the residual adds up to more than its entry in `residuals`, the linear
    solves are tightened in proportion.
    """

    unknowns: Sequence[float]
    residuals: Sequence[float] = (np.inf,)


class Update(NamedTuple):
    """What one Newton update tells, in units of the `Accuracy`."""

    size: float  # NaN if the guess was out of reach
    curvature: float = 1.0  # the share of a first update that is expected to be left
    residue: float = 0.0  # an error that it leaves, however quickly the updates shrink
    strain: float = 0.0  # an error that shrinks with the updates, and needs a fresh Jacobian
    bold: bool = False  # whether it should be restrained


class Safeguards:
    def __init__(self, system: Any) -> None:
        # A cycle would keep the mesh's communicator until the next collection of garbage.
        self.system: Any = weakref.proxy(system)

    def trusted(self, guess: np.ndarray, rival: np.ndarray, present: np.ndarray) -> np.ndarray:
        """Where Newton starts, given two forecasts of the unknowns and their last value."""
        return guess

    def admit(self, stored: np.ndarray, latest: np.ndarray) -> bool:
        """Mend, in place, a sum over past storage that no state could hold.

        False if that went badly, and a lower order should be tried.
        """
        return True

    def begin_stage(self, gamma: float) -> None:
        """The system holds the guess."""

    def amend_jacobian(self, blocks: np.ndarray, defect: np.ndarray) -> None:
        """Add, to each node's own block, terms that vanish with the residual `defect`."""

    def measure(
        self, update: np.ndarray, defect: np.ndarray, accuracy: Accuracy, first: bool
    ) -> Update:
        largest = self.system.max(np.abs(update).max(axis=0, initial=0))
        return Update(float((largest / accuracy.unknowns).max()))

    def restrain(self, unknowns: np.ndarray, change: np.ndarray, forecast: bool = False) -> None:
        """Cut back, in place, a bold update, or the `forecast` of a new equilibrium."""

    def conserved(self, storage: np.ndarray, before: np.ndarray) -> bool:
        """Whether a stage that led to `storage` from `before` may count as converged."""
        return True

    def jump(self, stage: Stage, unknowns: np.ndarray, storage: np.ndarray, gamma: float) -> bool:
        """Follow a jump in voltage by a stage as short as `gamma`."""
        return stage(unknowns, storage)
