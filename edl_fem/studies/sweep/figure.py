"""The figure of a sweep: the points' curves overlaid, then their figures against the first key."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edl_fem.plots.chart import Chart, Curve, Line, in_lab_axes, spread
from edl_fem.plots.figure import draw_chart, literal, panel_grid
from edl_fem.results.columns import row_count, rows_of_step, split_unit
from edl_fem.results.cycles import cycle_numbers, cycle_rows
from edl_fem.results.spectrum import complex_impedance, nyquist_arc
from edl_fem.results.style import PALETTE, plot_style

if TYPE_CHECKING:
    from edl_fem.results.record import Record
    from edl_fem.studies.sweep.plan import SweepPlan
    from edl_fem.studies.sweep.point import Outcome

_MOST_CURVES = 12
_MOST_TRENDS = 3
# Each overlay: the labels and SI units of its axes.
_OVERLAYS = {
    "Voltammogram, last cycle": ("Voltage", "V", "Current", "A/m^2"),
    "Cell voltage": ("Time", "s", "Voltage", "V"),
    "Charge": ("Time", "s", "Charge", "C/m^2"),
    "Temperature of the working electrode": ("Time", "s", "ΔT", "K"),
    "Nyquist": ("Z′", "ohm m^2", "−Z″", "ohm m^2"),
    "Bode modulus": ("Frequency", "Hz", "|Z|", "ohm m^2"),
    "Differential capacitance": ("Voltage", "V", "Capacitance", "F/m^2"),
}

type Trends = dict[str, tuple[str, np.ndarray]]


def draw_sweep(
    plan: SweepPlan, outcomes: list[Outcome], trends: Trends, for_pyplot: bool
) -> Figure:
    """Only complete points are drawn. `trends` maps a figure's name to its title and values."""
    labels = [", ".join(parts) for parts in product(*(axis.labels for axis in plan.axes))]
    done = [
        (label, outcome.result._record)
        for label, outcome in zip(labels, outcomes, strict=True)
        if outcome.result and outcome.status == "complete"
    ]
    drawn = spread(done, _MOST_CURVES)
    colors = _colors(len(drawn))
    charts = [*_overlays([record for _, record in drawn], colors), *_trends(plan, trends)]
    with plot_style():
        figure, grid = panel_grid(len(charts), for_pyplot, margin=1.5)
        for axes, chart in zip(grid, charts, strict=True):
            axes.set(title=chart.title, xlabel=literal(chart.x_label), ylabel=chart.y_label)
            draw_chart(axes, chart)
            first = plan.axes[0]
            if chart.detail and first.unit is None:
                axes.set_xticks(range(len(first.labels)), [literal(t[:20]) for t in first.labels])
        if drawn:
            figure.legend(
                [Line2D([], [], color=shade) for shade in colors],
                [" " + literal(label[:40]) for label, _ in drawn],
                title=literal(",\n".join(axis.key for axis in plan.axes)),
                loc="outside right upper",
            )
        if len(done) < len(outcomes):
            missing = f"{len(outcomes) - len(done)} of {len(outcomes)} points did not finish"
            figure.suptitle(f"INCOMPLETE: {missing}", color=PALETTE[1])
    return figure


def _colors(count: int) -> list[str]:
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [to_hex(shade) for shade in colormaps["viridis"](np.linspace(0, 0.9, count))]


def _overlays(records: list[Record], colors: list[str]) -> Iterator[Chart]:
    ends = [record.timeseries["time_s"][-1] for record in records if row_count(record.timeseries)]
    # On one time axis, the faster runs of a sweep over rates would shrink to nothing.
    stretched = bool(ends) and max(ends) > 10 * min(ends) > 0
    each = [dict(_curves(record)) for record in records]
    for title, (x_label, x_unit, y_label, y_unit) in _OVERLAYS.items():
        line: Line = "solid" if x_unit == "s" or y_label == "Current" else "points"
        scaled = stretched and x_unit == "s"
        curves = [
            Curve(x / x[-1] if scaled else x, y, "", shade, line)
            for found, shade in zip(each, colors, strict=True)
            for x, y in ([found[title]] if title in found else [])
        ]
        if curves:
            if scaled:
                x_label, x_unit = "Time / duration of the run", "1"
            bode, nyquist = x_unit == "Hz", title == "Nyquist"
            chart = Chart(title, x_label, y_label, curves, bode, bode, equal_axes=nyquist)
            yield in_lab_axes(chart, x_unit, y_unit)


def _curves(record: Record) -> Iterator[tuple[str, tuple[np.ndarray, np.ndarray]]]:
    if row_count(series := record.timeseries) > 1:
        time = series["time_s"]
        if cycles := cycle_numbers(record, "cv"):
            last = cycle_rows(series, cycles[-1])
            loop = series["voltage_V"][last], series["current_A_m2"][last]
            yield "Voltammogram, last cycle", loop
        if {"current", "cycling", "rest", "waveform"} & set(record.steps):
            yield "Cell voltage", (time, series["voltage_V"])
        yield "Charge", (time, series["charge_C_m2"])
        if series["dT_working_K"].any():
            yield "Temperature of the working electrode", (time, series["dT_working_K"])
    if row_count(record.impedance):
        rows = rows_of_step(record.impedance, record.impedance["step"][-1], "frequency_Hz")
        z = complex_impedance(rows)
        yield "Nyquist", nyquist_arc(z)
        yield "Bode modulus", (rows["frequency_Hz"], abs(z))
    if row_count(record.capacitance):
        rows = rows_of_step(record.capacitance, record.capacitance["step"][-1], "voltage_V")
        yield "Differential capacitance", (rows["voltage_V"], rows["capacitance_F_m2"])


def _trends(plan: SweepPlan, trends: Trends) -> Iterator[Chart]:
    """Marked `detail`. There is a curve for each combination of the other keys."""
    first, *others = plan.axes
    x = np.array(first.coordinates if first.unit else range(len(first.labels)), dtype=float)
    if len(x) < 2:
        return
    order = np.argsort(x)
    names = [", ".join(parts) for parts in product(*(axis.labels for axis in others))]
    chosen = spread(list(range(len(names))), 4)
    # Greys, since the colours already stand for the points.
    greys = [to_hex(str(level)) for level in np.linspace(0, 0.75, len(chosen))]
    varied = [item for item in trends.items() if np.nan_to_num(item[1][1]).any()]
    for name, (title, values) in varied[:_MOST_TRENDS]:
        grid = values.reshape(len(x), -1)[order]
        curves = [
            Curve(x[order], grid[:, column], names[column], grey, "points")
            for column, grey in zip(chosen, greys, strict=True)
        ]
        wide = bool(x.max() > 20 * x.min() > 0)
        chart = Chart(title, first.key, title, curves, log_x=wide, detail=True)
        yield in_lab_axes(chart, first.unit or "1", split_unit(name)[1])
