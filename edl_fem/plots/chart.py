"""A plot as plain data in lab units, which both the figure and the report draw."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from edl_fem.results.basis import Basis
from edl_fem.results.style import PALETTE, lab_unit

type Line = Literal["solid", "dash", "dot", "dashdot", "points", "markers"]

MAX_POINTS = 4000


@dataclass(frozen=True)
class Curve:
    x: np.ndarray
    y: np.ndarray
    name: str = ""
    color: str = PALETTE[0]
    line: Line = "solid"


@dataclass(frozen=True)
class Chart:
    """Curves on one pair of axes. Those marked `detail` appear in the report alone.

    `key` says what the kinds of line stand for, and `shaded` is a band of x.
    """

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = False
    log_y: bool = False
    nyquist: bool = False
    detail: bool = False
    from_zero: bool = False
    shaded: tuple[float, float] | None = None
    key: list[tuple[str, Line]] = field(default_factory=list)


@dataclass(frozen=True)
class FieldMap:
    """Values on (y, x), NaN in the solid."""

    title: str
    x_label: str
    y_label: str
    value_label: str
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    detail: bool = False


def labelled(name: str, si_unit: str, values: np.ndarray) -> tuple[str, float]:
    """An axis label with the unit that suits `values`, and the factor from SI to that unit."""
    unit = lab_unit(si_unit, values)
    return f"{name} ({unit.symbol})" if unit.symbol else name, unit.factor


def in_lab_axes(chart: Chart, x_unit: str, y_unit: str, basis: Basis | None = None) -> Chart:
    """Turn a chart of SI values into one to draw: scaled, labelled and thinned.

    Values per area become totals if the `basis` has an area.
    """
    (x_total, x_unit), (y_total, y_unit) = map((basis or Basis()).shown, (x_unit, y_unit))
    every_x = x_total * np.concatenate([curve.x for curve in chart.curves])
    every_y = y_total * np.concatenate([curve.y for curve in chart.curves])
    if chart.nyquist:
        every_x = every_y = np.r_[every_x, every_y]
    x_label, x_factor = labelled(chart.x_label, x_unit, _for_prefix(every_x, chart.log_x))
    y_label, y_factor = labelled(chart.y_label, y_unit, _for_prefix(every_y, chart.log_y))
    x_factor, y_factor = x_factor * x_total, y_factor * y_total
    curves = []
    for curve in chart.curves:
        kept = outline(curve.y)
        curves.append(replace(curve, x=curve.x[kept] * x_factor, y=curve.y[kept] * y_factor))
    shaded = chart.shaded and (chart.shaded[0] * x_factor, chart.shaded[1] * x_factor)
    return replace(chart, x_label=x_label, y_label=y_label, curves=curves, shaded=shaded)


def decades(values: np.ndarray) -> float:
    """How many powers of ten the positive values span."""
    return float(np.ptp(np.log10(values[values > 0]))) if (values > 0).any() else 0.0


def _for_prefix(values: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Over several decades, the exponents of a logarithmic axis do the work of a prefix."""
    return values[:0] if logarithmic and decades(values) > 2 else values


def nyquist_window(chart: Chart) -> tuple[tuple[float, float], tuple[float, float]]:
    """A square that holds the curves and starts at Z′ = 0."""
    x = np.concatenate([[0.0], *(curve.x for curve in chart.curves)])
    y = np.concatenate([[0.0], *(curve.y for curve in chart.curves)])
    left, bottom = 1.05 * np.nanmin(x), 1.05 * np.nanmin(y)
    side = 1.05 * max(np.nanmax(x) - left, np.nanmax(y) - bottom) or 1.0
    return (float(left), float(left + side)), (float(bottom), float(bottom + side))


def outline(values: np.ndarray) -> np.ndarray:
    """The indices of about MAX_POINTS values, chosen so that no peak or trough is lost."""
    count = len(values)
    if count <= MAX_POINTS:
        return np.arange(count)
    width = -(-2 * count // MAX_POINTS)
    groups = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(groups))
    return np.unique(np.r_[0, starts + groups.argmin(1), starts + groups.argmax(1), count - 1])


def spread[T](items: list[T], count: int) -> list[T]:
    """At most `count` of the items, evenly spaced from the first to the last."""
    if len(items) <= count:
        return items
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, count)]


def color(index: int) -> str:
    return PALETTE[index % len(PALETTE)]
