"""What the summary, the plots and a sweep read from an impedance table."""

from __future__ import annotations

import numpy as np

from edl_fem.results.record import Table


def complex_impedance(table: Table) -> np.ndarray:
    return table["Z_real_ohm_m2"] + 1j * table["Z_imag_ohm_m2"]


def nyquist_arc(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Z′ and −Z″, less the capacitor's vertical line, which would shrink the arc to a dot."""
    near = abs(z.imag) <= 2 * z.real.max()
    near |= near.sum() < 3
    return z.real[near], -z.imag[near]


def at_lowest_frequency(table: Table) -> dict[str, float]:
    """That row, and the `capacitance_F_m2` that has its reactance."""
    row = {name: values[np.argmin(table["frequency_Hz"])] for name, values in table.items()}
    return row | {"capacitance_F_m2": -1 / (2 * np.pi * row["frequency_Hz"] * row["Z_imag_ohm_m2"])}
