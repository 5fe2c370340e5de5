"""Find the least squares with SciPy's trust-region method, spending as few runs as it can."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.optimize import least_squares

from edl_fem.errors import SolveError
from edl_fem.studies.fit.covariance import Series
from edl_fem.studies.fit.linear import Linearised

# Converged: the next step is within this many standard errors and gains next to nothing,
_CLOSE, _SMALL_GAIN = 0.2, 0.01
# or it would move the responses by less than this share of their range.
_UNSEEN = 1e-6
# Within this distance a trial keeps the mesh and steps of the last point, so the cost is smooth.
_NEAR = 0.05
_LONGEST_STEP = 2.0
# No kind of response is trusted to less than this share of its range.
_FINEST = 1e-4


@dataclass(frozen=True)
class Point:
    """`residuals` has one array, (parts, rows), for each response, in shares of its range.

    `anchor` is where the mesh and the time steps of `runs` were chosen.
    """

    x: np.ndarray
    residuals: list[np.ndarray]
    anchor: np.ndarray
    runs: Any = None


@dataclass(frozen=True)
class Term:
    """How one response counts. Those of one `kind` are taken to be equally precise."""

    kind: str
    weight: float
    offset: float = 0.0


class Objective(Protocol):
    terms: list[Term]
    bounds: tuple[np.ndarray, np.ndarray]

    def at(self, x: np.ndarray, like: Point | None = None) -> Point:
        """With `like`, on that point's mesh and time steps. Raises SolveError if it cannot."""

    def slopes(self, point: Point) -> list[np.ndarray]:
        """For each response, (parts, rows, keys)."""


class _Halt(Exception):
    """Leaves SciPy's loop, whose own tests know nothing of standard errors."""


class Search:
    """`best` is the best point so far, even after a stop. `linear` is about it, or None."""

    def __init__(self, objective: Objective, start: Point, on_step: Callable[[], object]) -> None:
        self._objective, self._on_step = objective, on_step
        self.best = start
        self.linear: Linearised | None = None
        self.iterations = 0
        self.blocked_by = ""  # why the last trial that failed did so
        self.converged = False
        self._series: list[Series] | None = None
        self._factors = self._weighing(start, by_precision=False)

    def run(self, max_iterations: int) -> None:
        low, high = self._objective.bounds
        while True:
            # SciPy takes the start's length for the first step's, so put the start at length 1.
            origin = self.best.x - len(low) ** -0.5
            factors = self._factors
            try:
                least_squares(
                    lambda y: self._residuals(y + origin),  # noqa: B023
                    self.best.x - origin,
                    lambda _: self._jacobian(max_iterations),
                    (low - origin, high - origin),
                    ftol=None,
                    xtol=1e-5,
                    gtol=None,
                    max_nfev=10 * max_iterations,
                )
            except _Halt:
                if self._factors is factors:
                    return
            else:
                # No step helps: the solver's own error, or a point that fails, is in the way.
                linear = self._linearised()
                self.converged = linear.distance < 1 or linear.movement < _FINEST
                return

    def _residuals(self, x: np.ndarray) -> np.ndarray:
        best, point = self.best, self.best
        if (length := np.abs(x - best.x).max()) > _LONGEST_STEP:
            return np.full(len(self._weighted(best)), np.inf)
        if length > 1e-9:
            try:
                point = self._objective.at(
                    x, best if np.abs(x - best.anchor).max() < _NEAR else None
                )
            except SolveError as error:
                self.blocked_by = str(error)
                return np.full(len(self._weighted(best)), np.inf)
        residuals = self._weighted(point)
        if np.linalg.norm(residuals) < np.linalg.norm(self._weighted(best)):
            self.best, self.linear, self._series = point, None, None
        return residuals

    def _jacobian(self, max_iterations: int) -> np.ndarray:
        """SciPy asks for it only at its best point, which is also ours."""
        linear = self._linearised()
        factors = self._weighing(self.best, by_precision=True)
        if linear.gain < 0.5 and np.ptp(np.log(factors / self._factors)) > 0.2:
            self._factors, self.linear = factors, None
            raise _Halt
        self.converged = linear.movement < _UNSEEN or (
            linear.gain < _SMALL_GAIN and linear.distance < _CLOSE
        )
        if self.converged or self.iterations >= max_iterations:
            raise _Halt
        return linear.jacobian

    def _linearised(self) -> Linearised:
        best, objective = self.best, self._objective
        if self._series is None:
            parts = zip(best.residuals, objective.slopes(best), objective.terms, strict=True)
            self._series = [Series(values, slopes, term.offset) for values, slopes, term in parts]
            self.iterations += 1
            self._on_step()
        if self.linear is None:
            low, high = objective.bounds
            self.linear = Linearised(self._series, self._factors, (low - best.x, high - best.x))
        return self.linear

    def _weighted(self, point: Point) -> np.ndarray:
        parts = zip(point.residuals, self._factors, strict=True)
        return np.concatenate(
            [*(values.ravel() * factor for values, factor in parts), np.zeros(len(point.x))]
        )

    def _weighing(self, point: Point, by_precision: bool) -> np.ndarray:
        """Each response counts by its mean square, over that of its kind once that is known."""
        terms = self._objective.terms
        weights = np.array([term.weight for term in terms])
        rows = np.array([values.shape[1] for values in point.residuals])
        factors = np.sqrt(weights / rows)
        if by_precision:
            squares = np.array([np.sum(values**2) for values in point.residuals]) / rows
            for kind in {term.kind for term in terms}:
                alike = np.array([term.kind == kind for term in terms])
                pooled = np.average(squares[alike], weights=weights[alike])
                factors[alike] /= max(np.sqrt(pooled), _FINEST)
        return factors / np.linalg.norm(factors * np.sqrt(rows))
