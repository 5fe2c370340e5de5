"""Voids that lose all their salt.

Salt then diffuses toward a front at which the voids are empty and nearly the whole voltage drops.
The front is far thinner than any cell, so a sandwich gets linear elements and a flux that is exact
beside it. docs/device.md says what accuracy that gives.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import ufl

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Value


def logarithmic_mean_share(potential_slope: Value, size: Value) -> Value:
    """The logarithmic mean of a density at a cell's two ends, over their plain mean.

    With it the flux is exact for a density that falls in a straight line, even to nothing. The
    share is tanh(x)/x for half the change in μ, here in a form that is smooth at 0.
    """
    square = (size / 2) ** 2 * ufl.dot(potential_slope, potential_slope)
    return 1 / ufl.sqrt(1 + square * (2 + square) / (3 + square))
