"""What the summary, the plots and a sweep read from an impedance table."""

from __future__ import annotations

import numpy as np

from edl_fem.results.columns import row_count, rows_of_step
from edl_fem.results.record import Table
from edl_fem.results.undefined import Undefined


def complex_impedance(table: Table) -> np.ndarray:
    return table["Z_real_ohm_m2"] + 1j * table["Z_imag_ohm_m2"]


def complex_capacitance(table: Table) -> Table:
    """The columns C′ and C″ of 1/(iωZ) = C′ − iC″."""
    if not row_count(table):
        return {}
    with np.errstate(divide="ignore", invalid="ignore"):
        capacitance = 1 / (2j * np.pi * table["frequency_Hz"] * complex_impedance(table))
    return {"capacitance_real_F_m2": capacitance.real, "capacitance_imag_F_m2": -capacitance.imag}


def spectra(table: Table) -> list[Table]:
    """The rows of each step, by rising frequency."""
    steps = np.unique(table["step"]).tolist() if row_count(table) else []
    return [rows_of_step(table, step, "frequency_Hz") for step in steps]


def bias(spectrum: Table) -> float:
    """To the millivolt, since a measured one wanders."""
    return round(float(np.median(spectrum["voltage_V"])), 3)


def spectrum_values(spectrum: Table) -> dict[str, float]:
    """Of one of `spectra`. The capacitance is the one in series that has the same reactance."""
    frequency, z = spectrum["frequency_Hz"], complex_impedance(spectrum)
    reactance = -2 * np.pi * frequency[0] * z[0].imag
    return {name: spectrum[name][0] for name in ("step", "voltage_V") if name in spectrum} | {
        "lowest_frequency_Hz": frequency[0],
        "highest_frequency_Hz": frequency[-1],
        "low_frequency_resistance_ohm_m2": z[0].real,
        "high_frequency_resistance_ohm_m2": z[-1].real,
        "low_frequency_capacitance_F_m2": (
            1 / reactance if reactance > 0 else Undefined("the reactance is not a capacitor's")
        ),
        "relaxation_time_s": _relaxation_time(spectrum),
    }


def nyquist_arc(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Z′ and −Z″, less the capacitor's vertical line, which would shrink the arc to a dot."""
    # Leakage and creep tilt that line, so the reach is set by Z′ where the line begins.
    flat = abs(z.imag) <= 2 * z.real
    rising = np.argsort(abs(z))
    steep = np.flatnonzero(~flat[rising] & np.maximum.accumulate(flat[rising]))
    reach = z.real[rising[steep[0]]] if len(steep) else z.real.max()
    near = abs(z) <= 3 * reach
    near |= near.sum() < 3
    return z.real[near], -z.imag[near]


def _relaxation_time(spectrum: Table) -> float:
    """One over the frequency at which C″ peaks."""
    frequency, first = np.unique(spectrum["frequency_Hz"], return_index=True)
    loss = complex_capacitance(spectrum)["capacitance_imag_F_m2"][first]
    # Leakage makes C″ rise without end at low frequency, so a peak must top its surroundings.
    for at in sorted(range(1, len(loss) - 1), key=lambda at: -loss[at]):
        around = abs(np.log10(frequency / frequency[at])) < 0.5
        around[at - 1 : at + 2] = True
        if loss[at] >= loss[around].max() and (three := loss[at - 1 : at + 2]).min() > 0:
            # This curve through the three points is exact for a resistor and a capacitor.
            ratio = frequency[at - 1 : at + 2] / frequency[at]
            falling, rising, _ = np.linalg.solve(np.c_[1 / ratio, ratio, ratio**0], 1 / three)
            return 1 / (frequency[at] * (np.sqrt(falling / rising) if rising > 0 else 1.0))
    return Undefined("C″ has no peak among these frequencies")
