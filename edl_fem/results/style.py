"""One look for every plot, and the lab units in which numbers are shown."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_PREFIXES = {-5: "f", -4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}

# SI unit: the lab's unit, how many of it make the SI one, and the range of prefixes in use.
_LAB_UNITS = {
    "s": ("s", 1.0, -4, 0),
    "m": ("m", 1.0, -3, 0),
    "V": ("V", 1.0, -2, 0),
    "K": ("K", 1.0, -4, 0),
    "K/s": ("K/s", 1.0, -4, 0),
    "K/V": ("K/V", 1.0, -4, 0),
    "Hz": ("Hz", 1.0, -2, 3),
    "A": ("A", 1.0, -5, 1),
    "C": ("C", 1.0, -5, 1),
    "F": ("F", 1.0, -5, 0),
    "J": ("J", 1.0, -5, 2),
    "W": ("W", 1.0, -5, 2),
    "ohm": ("Ω", 1.0, -2, 3),
    "kg": ("g", 1e3, -4, 1),
    "Wh": ("Wh", 1.0, -5, 1),
    "F/kg": ("F/g", 1e-3, -2, 0),
    "J/kg": ("Wh/kg", 1 / 3600, -2, 0),
    "W/kg": ("W/kg", 1.0, -2, 2),
    "A/kg": ("A/g", 1e-3, -2, 0),
    "V/s": ("V/s", 1.0, -2, 2),
    "m^2": ("cm²", 1e4, 0, 0),
    "S/m": ("S/cm", 1e-2, -2, 0),
    "W/m^2": ("W/cm²", 1e-4, -5, 1),
    "A/m^2": ("A/cm²", 1e-4, -4, 1),
    "C/m^2": ("C/cm²", 1e-4, -3, 0),
    "F/m^2": ("F/cm²", 1e-4, -3, 0),
    "J/m^2": ("J/cm²", 1e-4, -5, 0),
    "W/m^3": ("W/cm³", 1e-6, -3, 3),
    "ohm m^2": ("Ω cm²", 1e4, -2, 2),
    "mol/m^3": ("M", 1e-3, -3, 0),
}


@dataclass(frozen=True)
class LabUnit:
    """A unit for display. An SI value times `factor` is the value in this unit."""

    symbol: str
    factor: float = 1.0

    def show(self, value: float, digits: int = 4) -> str:
        rounded = float(f"{value * self.factor:.{digits}g}") + 0.0
        return f"{rounded:.{max(digits, 6)}g} {self.symbol}".rstrip()


def lab_unit(si_unit: str, values: ArrayLike | None = None) -> LabUnit:
    """The lab's unit for `si_unit`, with the prefix that suits the largest of `values`."""
    if si_unit not in _LAB_UNITS:
        pretty = si_unit.replace("^2", "²").replace("^3", "³")
        return LabUnit("" if si_unit == "1" else pretty)
    symbol, factor, lowest, highest = _LAB_UNITS[si_unit]
    sizes = abs(np.asarray(0.0 if values is None else values, dtype=float))
    peak = factor * sizes[np.isfinite(sizes)].max(initial=0.0)
    # The margin keeps 0.9999 V from turning into millivolts.
    power = min(max(math.floor(math.log10(1.05 * peak) / 3), lowest), highest) if peak else 0
    return LabUnit(_PREFIXES[power] + symbol, factor / 1000.0**power)


def in_lab_units(value: float, si_unit: str, digits: int = 4) -> str:
    """For example "36.8 µF/cm²" for 0.368 F/m^2."""
    return lab_unit(si_unit, value).show(value, digits) if math.isfinite(value) else "undefined"


def in_one_unit(values: Sequence[float], si_unit: str, digits: int = 4) -> list[str]:
    """Values that share a line, all with the prefix that suits the largest."""
    unit = lab_unit(si_unit, values)
    return [unit.show(value, digits) if math.isfinite(value) else "undefined" for value in values]


def aligned(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """Labels and their texts as lines to print."""
    width = max((len(label) for label, _ in pairs), default=0)
    return [f"  {label:<{width}}  {text}" for label, text in pairs]


@contextmanager
def plot_style() -> Iterator[None]:
    """Within this block, matplotlib draws in the style of edl_fem's own figures."""
    from matplotlib import rcParams, rcsetup

    settings: dict[Any, Any] = {
        "axes.prop_cycle": rcsetup.cycler(color=PALETTE),
        "axes.formatter.limits": (-4, 5),
        "axes.formatter.use_mathtext": True,
        "axes.linewidth": 0.7,
        "axes.titlelocation": "left",
        "axes.titlesize": 9,
        "figure.constrained_layout.use": True,
        "figure.figsize": (3.4, 2.7),
        "font.size": 8.5,
        "image.cmap": "viridis",
        "legend.fontsize": 7.5,
        "legend.frameon": False,
        "legend.labelspacing": 0.3,
        "legend.title_fontsize": 7.5,
        "lines.linewidth": 1.3,
        "lines.markersize": 3,
        "pdf.fonttype": 42,
        "savefig.dpi": 200,
        "xtick.direction": "in",
        "xtick.top": True,
        "ytick.direction": "in",
        "ytick.right": True,
    }
    # Not rc_context, which restores every setting. A notebook turns on interactive mode at its
    # first figure, and would show no more of them if that were undone.
    before = {key: rcParams[key] for key in settings}
    rcParams.update(settings)
    try:
        yield
    finally:
        rcParams.update(before)
