"""Find the least squares by Levenberg and Marquardt's method, in as few runs as it can.

Each step is SciPy's bounded linear least squares. Its `least_squares` is not used for the loop:
near a bound, where fits often end, its methods took twice the iterations, or did not settle.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from edl_fem.errors import SolveError
from edl_fem.studies.fit.covariance import Series
from edl_fem.studies.fit.linear import Linearised

# Converged: the next step is within this many standard errors and gains next to nothing,
_CLOSE, _SMALL_GAIN = 0.2, 0.01
# or it would move the responses by less than this share of their range.
_UNSEEN = 1e-6
# Within this distance a trial keeps the mesh and steps of the best point, so the cost is smooth.
# They are chosen anew once that point has moved half as far.
_NEAR = 0.8
_SHORTEST_STEP, _FIRST_STEP, _LONGEST_STEP = 1e-5, 1.0, 2.0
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
    shifted: bool = False


class Objective(Protocol):
    terms: list[Term]
    bounds: tuple[np.ndarray, np.ndarray]

    def at(self, x: np.ndarray, like: Point | None = None) -> Point:
        """With `like`, on that point's mesh and time steps. Raises SolveError if it cannot."""

    def straight(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Where `step` leads if it is taken along a straight line in the keys' values."""

    def slopes(self, point: Point) -> list[np.ndarray]:
        """For each response, (parts, rows, keys)."""


class Search:
    """`best` is the best point so far, even after a stop. `linear` is about it, or None."""

    def __init__(self, objective: Objective, start: Point, on_step: Callable[[], object]) -> None:
        self._objective, self._on_step = objective, on_step
        self.best = start
        self.linear: Linearised | None = None
        self.iterations = 0
        self.blocked_by = ""  # why a trial of this iteration failed
        self.converged = False
        self._radius, self._path = _FIRST_STEP, 0
        self._series: list[Series] | None = None
        self._factors = self._weighing(start, by_precision=False)

    def run(self, max_iterations: int) -> None:
        while True:
            linear = self._linearised()
            factors = self._weighing(self.best, by_precision=True)
            if linear.gain(linear.step) < 0.5 and np.ptp(np.log(factors / self._factors)) > 0.2:
                self._factors, self.linear = factors, None
                linear = self._linearised()
            self.converged = linear.movement < _UNSEEN or (
                linear.gain(linear.step) < _SMALL_GAIN and linear.distance < _CLOSE
            )
            if self.converged or self.iterations >= max_iterations:
                return
            if not self._improve(linear):
                # The solver's own error, or a point that fails, is in the way.
                self.converged = linear.distance < 1 or linear.movement < _FINEST
                return

    def _improve(self, linear: Linearised) -> bool:
        """Try ever shorter steps until one lowers the sum of squares."""
        self.blocked_by = ""
        while self._radius > _SHORTEST_STEP:
            step = linear.step_within(self._radius)
            length, trial = np.abs(step).max(), self._along(step, 0.75 * linear.gain(step))
            gain = self._gain(trial)
            if not gain > 0.25 * linear.gain(step):
                self._radius = length / 3
            elif gain > 0.75 * linear.gain(step):
                self._radius = min(max(self._radius, 2 * length), _LONGEST_STEP)
            if trial and gain > 0:
                self.best, self.linear, self._series = trial, None, None
                if np.abs(trial.x - trial.anchor).max() > _NEAR / 2:
                    with suppress(SolveError):
                        self.best = self._objective.at(trial.x)
                return True
        return False

    def _trial(self, x: np.ndarray) -> Point | None:
        near = np.abs(x - self.best.x).max() < _NEAR
        try:
            return self._objective.at(
                np.clip(x, *self._objective.bounds), self.best if near else None
            )
        except SolveError as error:
            self.blocked_by = str(error)
            return None

    def _along(self, step: np.ndarray, enough: float) -> Point | None:
        """A valley is straight in the values where keys add, and in x where they multiply.

        Try the path that served last, and the other if that gains less than `enough`.
        """
        ends = [self._objective.straight(self.best.x, step), self.best.x + step]
        first = self._trial(ends[self._path])
        if self._gain(first) >= enough or np.abs(ends[0] - ends[1]).max() < 1e-3:
            return first
        second = self._trial(ends[1 - self._path])
        if self._gain(second) <= self._gain(first):
            return first
        self._path = 1 - self._path
        return second

    def _gain(self, trial: Point | None) -> float:
        return 1 - self._cost(trial) / self._cost(self.best) if trial else -np.inf

    def _linearised(self) -> Linearised:
        best, objective = self.best, self._objective
        if self._series is None:
            parts = zip(best.residuals, objective.slopes(best), objective.terms, strict=True)
            self._series = [Series(values, slopes, term.shifted) for values, slopes, term in parts]
            self.iterations += 1
            self._on_step()
        if self.linear is None:
            low, high = objective.bounds
            self.linear = Linearised(self._series, self._factors, (low - best.x, high - best.x))
        return self.linear

    def _cost(self, point: Point) -> float:
        return float(self._factors**2 @ [np.sum(values**2) for values in point.residuals])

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
