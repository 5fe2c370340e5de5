"""What was measured in an experiment, and how far a run is from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edl_fem.results.record import Table
from edl_fem.studies.fit.search import Term

# The share of the rows, at the start, over which a thermometer is zeroed against the model.
_ZEROING = 0.02


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


@dataclass(frozen=True)
class Response:
    """A voltage or a current, under the `name` of its column. See `Series` for `shifted`."""

    name: str
    measured: np.ndarray
    weight: float
    shifted: bool = False

    @property
    def kind(self) -> str:
        return self.name.partition("_")[0]

    @property
    def size(self) -> float:
        return rms(self.measured)

    @property
    def term(self) -> Term:
        return Term(self.kind, self.weight, self.shifted)

    def model(self, table: Table) -> np.ndarray:
        return table[self.name]

    def misses(self, table: Table) -> np.ndarray:
        """Model less data, as `rms` reports them."""
        return self.model(table) - self.measured

    def residuals(self, table: Table) -> np.ndarray:
        """What the fit minimises: (parts, rows), in shares of the response's size."""
        return self.misses(table)[None] / self.size


@dataclass(frozen=True)
class Temperature(Response):
    """On the `rows` that have a reading. Unless it is `absolute`, only its changes count."""

    rows: np.ndarray | slice = slice(None)
    absolute: bool = False

    @property
    def size(self) -> float:
        return float(np.ptp(self.measured))

    def model(self, table: Table) -> np.ndarray:
        values = table[self.name][self.rows]
        if self.absolute:
            return values
        first = slice(max(1, round(_ZEROING * len(values))))
        return values + np.mean(self.measured[first] - values[first])

    def residuals(self, table: Table) -> np.ndarray:
        # Zeroed on every row, or the noise of the first few would bias the fit.
        residuals = super().residuals(table)
        return residuals if self.absolute else residuals - residuals.mean()


@dataclass(frozen=True)
class Spectrum(Response):
    """`name` is "Z_ohm" or "Z_ohm_m2", and `measured` is complex. Misses are relative to |Z|."""

    def model(self, table: Table) -> np.ndarray:
        real, imaginary = (table[self.name.replace("Z", part)] for part in ("Z_real", "Z_imag"))
        return real + 1j * imaginary

    def misses(self, table: Table) -> np.ndarray:
        return (self.model(table) - self.measured) / np.abs(self.measured)

    def residuals(self, table: Table) -> np.ndarray:
        # The errors of size and of phase. Too large by a factor counts as much as too small.
        relative = np.log(self.model(table) / self.measured)
        return np.array([relative.real, relative.imag])
