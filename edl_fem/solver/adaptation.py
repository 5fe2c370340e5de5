"""Accept or reject a step, and choose the order and size of the next."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

# Higher orders stay stable only if the step grows gently.
_MAX_GROWTH = {1: 4.0, 2: 2.5, 3: 1.8, 4: 1.5, 5: 1.35}
_SAFETY = 0.85
# A change of order jolts the estimates of this many steps, which would then change it back.
STEADYING_STEPS = 3
_CLEARLY = 1.3  # the gain for which the order changes even then
# A value that follows a rate has an error of the first order that equal steps hide. Order 1 can
# then grow and be cut back for ever, so it is left after this many tries.
_STUCK = 16


class Verdict(NamedTuple):
    accepted: bool
    order: int
    growth: float  # the next step over this one


def judge(
    errors: Mapping[int, float], order: int, max_order: int, same_order: int = STEADYING_STEPS
) -> Verdict:
    """`errors` holds, over the allowed error, those of a step at `order` and the orders beside."""
    # An estimate passes through zero with its derivative. The next order's then tells more.
    worst = max(errors[order], errors.get(order + 1, 0.0))
    accepted = worst <= 1
    highest = min(order + accepted, max_order)
    growths = {k: _growth(error, k, order) for k, error in errors.items() if k <= highest}
    if accepted and order == 1 < highest and same_order > _STUCK:
        del growths[1]
    if accepted and order > 1:
        growths.pop(1, None)  # order 2 is as stable, and its errors fool the estimate of order 1
    if accepted and same_order < STEADYING_STEPS:
        growths = {k: g for k, g in growths.items() if k == order or g > _CLEARLY * growths[order]}
    best = max(growths, key=growths.__getitem__)
    growth = _growth(worst, order, order) if best == order else growths[best]
    return Verdict(accepted, best, growth if accepted else min(max(growth, 0.1), 0.8))


def _growth(error: float, order: int, present: int) -> float:
    # A lower order must win by a smaller error, not by its exponent: it would fail and return.
    power = 1 + (order if error > 1 else max(order, present))
    return min(_MAX_GROWTH[order], _SAFETY * max(error, 1e-12) ** (-1 / power))
