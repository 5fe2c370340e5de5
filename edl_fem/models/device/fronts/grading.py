"""Where the nodes of a moving mesh start, and how many there are."""

from __future__ import annotations

from edl_fem.models.device.grading import Aim, Demands

OWN_COLUMNS = 2  # of the unknowns: the logarithm of the stretch, and the pressure
# An electrode has this many spans of four nodes, at a tolerance of 1e-4. Its cells near a face are
# this share of their distance from it, per node.
_SPANS, _PER_NODE = 60, 0.09
_SPARSEST = 0.7  # of those nodes: with fewer, it would lose hold of a front
_AT_FACE = 2e-4  # of an electrode: it closes in further by itself


def cells_in_span(tolerance: float, degree: int, refinement: float, species: int) -> float:
    """A further species brings fronts of its own."""
    density = max(refinement * (1e-4 / tolerance) ** (0.5 / max(degree, 2)), _SPARSEST)
    return 4 / degree * density * max(species / 2, 1) ** 0.5


def moving_aim(
    demands: Demands, span: float, tolerance: float, degree: int, refinement: float
) -> Aim:
    """`span` is the number of cells in one. The separator's cells do not move."""
    fixed = Aim.of(demands, 1.0, tolerance, degree, refinement)
    fineness, pinch = min(fixed.fineness, 4 * _PER_NODE / span), 0.1 * min(tolerance, 1e-4)
    return Aim(fineness, pinch, (_AT_FACE, 0.1 * pinch), (1 / (_SPANS * span * fineness), 0.15))
