"""The covariance of a least-squares fit whose residuals need not be independent.

In a cosine basis, stationary noise is nearly independent from mode to mode. The variance of mode k
is taken as `white + slow / (1 + (k / corner)²)^order`, so a smooth misfit counts as the few modes
that it fills, however many rows sample it. The variances are found by restricted maximum
likelihood, which allows for the share of the noise that the fitted keys have absorbed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

# Modes are pooled in bands of this ratio. A band counts for so many modes at most, or else the
# instrument's filter, in the thousands of fast modes, would outvote the slow ones that matter.
_BAND_RATIO, _MOST_MODES = 1.25, 24
_CORNERS, _ORDERS = 12, (1, 2)
# In −2 ln(likelihood): what the slow part must gain before it is believed.
_EVIDENCE = 5.0
# In −2 ln(likelihood), for noise that is e times the residuals in its mean square.
_DOUBT = 0.5
_ITERATIONS = 25
_TINY = 1e-30


@dataclass(frozen=True)
class Series:
    """Weighted residuals, (parts, rows), and their slopes, (parts, rows, keys).

    The parts share one kind of noise, as the real and imaginary part of a spectrum do. If
    `shifted`, the model starts from a measured row, whose noise all rows then share.
    """

    residuals: np.ndarray
    slopes: np.ndarray
    shifted: bool = False


def covariance(series: Sequence[Series]) -> np.ndarray:
    """Of the keys, whose slopes must be independent."""
    _, triangle = np.linalg.qr(np.vstack([np.vstack(list(one.slopes)) for one in series]))
    # In this basis the normal matrix is the identity, however strongly the keys correlate.
    basis = np.linalg.inv(triangle)
    spectra = [_Bands(one, basis) for one in series]
    for _ in range(min(len(spectra), 2)):
        for bands in spectra:
            others = sum(other.information() for other in spectra if other is not bands)
            bands.estimate(others)
    return basis @ sum(bands.scatter() for bands in spectra) @ basis.T


class _Bands:
    """For each band of modes, the products of [slopes, residual] with itself."""

    def __init__(self, series: Series, basis: np.ndarray) -> None:
        columns = np.concatenate([series.slopes @ basis, series.residuals[..., None]], axis=-1)
        modes = dct(columns, axis=1, norm="ortho")
        parts, rows, width = modes.shape
        edges = [0]
        while edges[-1] < rows:
            edges.append(min(rows, max(edges[-1] + 1, round(edges[-1] * _BAND_RATIO))))
        starts, ends = np.array(edges[:-1]), np.array(edges[1:])
        blocks = (modes[:, a:b].reshape(-1, width) for a, b in zip(starts, ends, strict=True))
        self._products = np.array([block.T @ block for block in blocks])
        counts = parts * (ends - starts)
        self._shares = counts / counts.sum()
        self._counts = np.minimum(counts, _MOST_MODES)
        self._counted = self._products * (self._counts / counts)[:, None, None]
        self._known = np.where(starts == 0, rows * series.shifted * series.residuals.var(), 0.0)
        self._mean_square = float(np.mean(series.residuals**2)) + _TINY
        self._variances = self._mean_square + self._known

        ratios = (starts + ends - 1) / 2 / np.geomspace(0.5, max(rows / 4, 2), _CORNERS)[:, None]
        slow = [(1 + ratios**2) ** -order for order in _ORDERS]
        # The first candidate has no slow part.
        self._shapes = np.vstack([np.zeros(len(starts)), *slow])

    def information(self) -> np.ndarray:
        return np.tensordot(1 / self._variances, self._counted, 1)

    def scatter(self) -> np.ndarray:
        return np.tensordot(self._variances, self._products, 1)[:-1, :-1]

    def estimate(self, others: np.ndarray | int) -> None:
        """Fit the two levels of every candidate shape, then weigh the candidates by likelihood."""
        shapes = self._shapes
        parts = np.stack([np.ones_like(shapes), shapes])
        levels = self._mean_square / 2 / np.maximum(parts.mean(axis=2), 1e-6)
        for _ in range(_ITERATIONS):
            variances = self._known + (levels[..., None] * parts).sum(axis=0) + _TINY
            misfit, squares, freedom = self._restricted(variances, others)
            seen = (parts * squares / variances**2).sum(axis=2)
            expected = (parts * freedom / variances).sum(axis=2)
            levels *= np.clip(seen / (expected + _TINY), 0.03, 30)
        if misfit[0] - misfit.min() < _EVIDENCE:
            self._variances = variances[0]
        else:
            # A smooth residual is also explained by a huge drift that the keys have absorbed.
            # Noise far larger than what is left to see is taken to be unlikely.
            unseen = np.maximum(variances @ self._shares / self._mean_square, 1.0)
            misfit += _DOUBT * np.log(unseen) ** 2
            weights = np.exp((misfit.min() - misfit) / 2)
            self._variances = weights @ variances / weights.sum()

    def _restricted(
        self, variances: np.ndarray, others: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each candidate's −2 ln(likelihood); each band's sum of squares and degrees of freedom."""
        whole = others + np.tensordot(1 / variances, self._counted, 1)
        normal = whole[:, :-1, :-1]
        inverse = np.linalg.pinv(normal, rcond=1e-15, hermitian=True)
        shift = np.einsum("cij,cj->ci", inverse, whole[:, :-1, -1])
        left = np.hstack([-shift, np.ones((len(shift), 1))])
        squares = np.maximum(np.einsum("ci,bij,cj->cb", left, self._counted, left), 0.0)
        absorbed = np.einsum("cij,bij->cb", inverse, self._counted[:, :-1, :-1]) / variances
        misfit = np.log(variances) @ self._counts + np.linalg.slogdet(normal)[1]
        misfit += np.einsum("ci,cij,cj->c", left, whole, left)
        return misfit, squares, np.maximum(self._counts - absorbed, 1e-6)
