"""Nodes across half a pore: one even polynomial, on a coordinate that crowds toward the wall."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre


@dataclass(frozen=True)
class PoreGrid:
    """`y` runs from the middle to the wall. ∫ f dy is `weights` · f, and ∫ ψ′² dy is ψ·Kψ."""

    y: np.ndarray
    weights: np.ndarray
    stiffness: np.ndarray

    @classmethod
    def of(cls, half_width: float, count: int, wall_length: float) -> PoreGrid:
        """Beyond `wall_length` from the wall, the spacing grows with the distance."""
        points, weights, slopes = _even_lobatto(count)
        crowding = np.log1p(half_width / wall_length) / 2
        y = half_width * np.tanh(crowding * points) / np.tanh(crowding)
        stretch = 1 / np.cosh(crowding * points) ** 2
        stretch *= half_width / (weights @ stretch)
        stiffness = slopes.T @ ((weights / stretch)[:, None] * slopes)
        return cls(y, weights * stretch, stiffness)


@cache
def _even_lobatto(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The upper half of a Gauss-Lobatto rule, and the matrix that differentiates even functions."""
    degree = 2 * count - 2
    highest = legendre.Legendre.basis(degree)
    inner = np.sort(highest.deriv().roots().real)
    points = np.concatenate([[-1.0], (inner - inner[::-1]) / 2, [1.0]])
    values = highest(points)
    weights = 2 / (degree * (degree + 1) * values**2)
    slopes = values[:, None] / values / (points[:, None] - points + np.eye(degree + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    middle = count - 1
    folded = slopes[middle:, middle:] + slopes[middle:, middle::-1]
    folded[:, 0] /= 2
    weights[middle] /= 2
    return points[middle:], weights[middle:], folded
