"""Estimate the noise of a trace from its own rows."""

import numpy as np
from numpy.typing import ArrayLike

# Rows that scatter by more than this share of the peak are the signal, as in a drive cycle.
_LOUDEST = 0.03
_BLOCK = 128
_FEWEST_ROWS = 24
_MEDIAN_OF_NORMAL = 0.6745


def noise_of(times: ArrayLike, values: ArrayLike, loudest: float | None = None) -> float:
    """The rms scatter of the rows, in the noisier parts of the trace. Corners do not count."""
    times, values = np.asarray(times, float), np.asarray(values, float)
    if len(values) < _FEWEST_ROWS:
        return 0.0
    if loudest is None:
        loudest = _LOUDEST * abs(values).max()
    misses = abs(_misses(times, values))
    blocks = np.array_split(misses, max(1, len(misses) // _BLOCK))
    levels = np.array([_level(block) for block in blocks])
    levels = levels[levels <= loudest]
    # The noise changes with the instrument's range, and is often nil at rest.
    level = float(np.quantile(levels, 0.8)) if len(levels) else 0.0
    return level if level > 1e-12 * abs(values).max() else 0.0


def rounding_of(values: np.ndarray) -> float:
    """The last digit of a trace that creeps from one value to the next, or else zero."""
    changes = abs(np.diff(values))
    moves = changes[changes > 1e-12 * abs(values).max()]
    if len(moves) < _FEWEST_ROWS or len(moves) > 0.9 * len(changes):
        return 0.0
    digit = float(moves.min())
    is_usual = (moves < 1.01 * digit).mean() > 0.5
    return digit if is_usual and digit < 0.005 * abs(values).max() else 0.0


def _level(misses: np.ndarray) -> float:
    """The rms without the outliers. The median alone is coarse on rounded values."""
    rough = np.median(misses) / _MEDIAN_OF_NORMAL
    return float(np.sqrt(np.mean(misses[misses <= 4 * rough] ** 2)))


def _misses(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each row is from the cubic through its four neighbours, scaled to a row's noise."""
    count = len(values) - 4
    at, miss, variance = times[2:-2], values[2:-2].copy(), np.ones(count)
    neighbours = (0, 1, 3, 4)
    with np.errstate(all="ignore"):
        for one in neighbours:
            weight = np.ones(count)
            for other in neighbours:
                if other != one:
                    there = times[other : other + count]
                    weight *= (at - there) / (times[one : one + count] - there)
            miss -= weight * values[one : one + count]
            variance += weight**2
        scaled = miss / np.sqrt(variance)
    # Where a coarse clock repeats its times, the rows count as evenly spaced.
    return np.where(np.isfinite(scaled), scaled, np.diff(values, 4) / np.sqrt(70))
