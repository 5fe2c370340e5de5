"""Whether a spectrum could be that of one linear, unchanging cell.

This is the linear Kramers-Kronig test. A resistor, an inductor, a capacitor and a chain of RC
pairs obey the relations whatever their sizes, so what no such circuit can follow breaks them.
"""

import math
from dataclasses import dataclass

import numpy as np

LIMIT = 0.01
# Fewer pairs, or none outside the measured range, miss true spectra by over a fifth of the limit.
# More of them begin to follow drift.
_PAIRS_PER_DECADE = 4
_BEYOND_THE_RANGE = 2.0
_FEWEST_POINTS = 10
_FEWEST_POINTS_PER_DECADE = 4
# Drift gives residuals that are like their neighbours'. Noise does not.
_SYSTEMATIC = 0.3


@dataclass(frozen=True)
class Consistency:
    """`residuals` are (measured − circuit)/|Z|, in the order of the frequencies given."""

    verdict: str
    explanation: str
    residuals: np.ndarray


def check_spectrum(frequency: np.ndarray, impedance: np.ndarray) -> Consistency:
    """The verdict is "consistent", "inconsistent", "noisy" or "not checked"."""
    count, decades = len(np.unique(frequency)), math.log10(frequency.max() / frequency.min())
    if count < max(_FEWEST_POINTS, _FEWEST_POINTS_PER_DECADE * decades) or not impedance.all():
        needs = f"{_FEWEST_POINTS} frequencies, {_FEWEST_POINTS_PER_DECADE} to a decade"
        return Consistency(
            "not checked",
            f"it takes at least {needs}, and no impedance of zero",
            np.full(len(frequency), complex(np.nan, np.nan)),
        )
    pairs = _PAIRS_PER_DECADE * (decades + 2 * math.log10(_BEYOND_THE_RANGE)) + 1
    residuals = _residuals(2 * np.pi * frequency, impedance, min(int(pairs), count - 3))
    worst = int(np.argmax(abs(residuals)))
    size = f"{abs(residuals[worst]):.2%} of |Z| at {float(f'{frequency[worst]:.3g}'):,.10g} Hz"
    if abs(residuals[worst]) <= LIMIT:
        return Consistency("consistent", f"the largest residual is {size}", residuals)
    ordered = residuals[np.argsort(frequency)]
    likeness = np.vdot(ordered[1:], ordered[:-1]).real / np.vdot(ordered, ordered).real
    if likeness > _SYSTEMATIC:
        cause = "The cell drifted, or the amplitude was too large"
        return Consistency("inconsistent", f"residuals reach {size}. {cause}", residuals)
    cause = "They look like noise or stray points, which may hide a drift"
    return Consistency("noisy", f"residuals reach {size}. {cause}", residuals)


def _residuals(omega: np.ndarray, impedance: np.ndarray, pairs: int) -> np.ndarray:
    times = np.geomspace(
        1 / (_BEYOND_THE_RANGE * omega.max()), _BEYOND_THE_RANGE / omega.min(), pairs
    )
    s = 1j * omega
    elements = np.c_[np.ones(len(s)), s, 1 / s, 1 / (1 + np.outer(s, times))]
    elements /= abs(impedance)[:, None]
    elements /= np.linalg.norm(elements, axis=0)
    target = impedance / abs(impedance)
    sizes = np.linalg.lstsq(np.r_[elements.real, elements.imag], np.r_[target.real, target.imag])[0]
    return target - elements @ sizes
