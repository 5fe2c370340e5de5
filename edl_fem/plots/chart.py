"""A plot as plain data in lab units, which both the figure and the report draw."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from edl_fem.results.style import PALETTE, lab_unit

type Line = Literal["solid", "dash", "dot", "dashdot", "points"]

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
    """Curves on one pair of axes. Those marked `detail` appear in the report alone."""

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = False
    log_y: bool = False
    equal_axes: bool = False
    detail: bool = False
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


def in_lab_axes(chart: Chart, x_unit: str, y_unit: str) -> Chart:
    """Turn a chart of SI values into one to draw: scaled, labelled and thinned."""
    every_x = np.concatenate([curve.x for curve in chart.curves])
    every_y = np.concatenate([curve.y for curve in chart.curves])
    # On a logarithmic axis the exponents do the work of a prefix.
    x_label, x_factor = labelled(chart.x_label, x_unit, every_x[:0] if chart.log_x else every_x)
    y_label, y_factor = labelled(chart.y_label, y_unit, every_y[:0] if chart.log_y else every_y)
    if chart.equal_axes:
        both = np.r_[every_x, every_y]
        x_label, x_factor = labelled(chart.x_label, x_unit, both)
        y_label, y_factor = labelled(chart.y_label, y_unit, both)
    curves = []
    for curve in chart.curves:
        kept = outline(curve.y)
        curves.append(replace(curve, x=curve.x[kept] * x_factor, y=curve.y[kept] * y_factor))
    shaded = chart.shaded and (chart.shaded[0] * x_factor, chart.shaded[1] * x_factor)
    return replace(chart, x_label=x_label, y_label=y_label, curves=curves, shaded=shaded)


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
