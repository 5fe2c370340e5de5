"""Values between the nodes of a 1D mesh."""

from __future__ import annotations

from itertools import permutations

import numpy as np


def interpolation(x: np.ndarray, at: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of each cell's own polynomial. A spline would round off a layer's edge."""
    degree = min(degree, len(x) - 1)
    first = np.clip(degree * (np.searchsorted(x[::degree], at) - 1), 0, len(x) - 1 - degree)
    nodes = first[:, None] + np.arange(degree + 1)
    weights = np.ones(nodes.shape)
    for own, other in permutations(range(degree + 1), 2):
        weights[:, own] *= (at - x[nodes[:, other]]) / (x[nodes[:, own]] - x[nodes[:, other]])
    return nodes, weights
