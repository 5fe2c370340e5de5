"""The figure of a sweep: the points' curves overlaid, then their values against the first key."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edl_fem.plots.analysis_panels import ragone_columns
from edl_fem.plots.chart import Chart, Curve, Line, in_lab_axes, spread
from edl_fem.plots.figure import draw_chart, literal, panel_grid
from edl_fem.plots.time_panels import loop_rows, voltammograms
from edl_fem.results.basis import Basis
from edl_fem.results.columns import row_count, rows_of_step, split_unit
from edl_fem.results.derived import readings_of
from edl_fem.results.spectrum import complex_impedance, nyquist_arc, spectra
from edl_fem.results.style import PALETTE, plot_style
from edl_fem.results.transients import steady_rows, steady_temperature_rows

if TYPE_CHECKING:
    from edl_fem.results.record import Record
    from edl_fem.studies.sweep.plan import SweepPlan
    from edl_fem.studies.sweep.point import Outcome

_MOST_CURVES = 12
_MOST_TRENDS = 3

type Trends = dict[str, tuple[str, np.ndarray]]
type _Axis = tuple[str, str, np.ndarray]  # label, SI unit and values


class _Overlay(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    x_label: str
    x_unit: str
    y_label: str
    y_unit: str


def draw_sweep(
    plan: SweepPlan, outcomes: list[Outcome], trends: Trends, for_pyplot: bool
) -> Figure:
    """Only complete points are drawn. `trends` maps a value's name to its title and values."""
    labels = [", ".join(parts) for parts in product(*(axis.labels for axis in plan.axes))]
    done = [
        (label, outcome.result._completed)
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
    totals = all("reference_area_m2" in record.geometry for record in records)
    each = [_curves(record, totals) for record in records]
    for title in dict.fromkeys(title for charts in each for title in charts):
        found = [
            (charts[title], c) for charts, c in zip(each, colors, strict=True) if title in charts
        ]
        x_label, x_unit, y_label, y_unit = found[0][0][2:]
        line: Line = "solid" if x_unit == "s" or y_label == "Current" else "points"
        scaled = stretched and x_unit == "s"
        curves = [Curve(x / x[-1] if scaled else x, y, "", c, line) for (x, y, *_), c in found]
        if scaled:
            x_label, x_unit = "Time / duration of the run", "1"
        log = x_label in ("Frequency", "Power")
        chart = Chart(title, x_label, y_label, curves, log, log, nyquist=title == "Nyquist")
        yield in_lab_axes(chart, x_unit, y_unit)


def _curves(record: Record, totals: bool) -> dict[str, _Overlay]:
    readings, curves = readings_of(record), {}
    basis = readings.basis if totals else Basis()

    def add(title: str, x: _Axis, y: _Axis) -> None:
        (x_total, x_unit), (y_total, y_unit) = basis.shown(x[1]), basis.shown(y[1])
        curves[title] = _Overlay(x[2] * x_total, y[2] * y_total, x[0], x_unit, y[0], y_unit)

    if readings.segments:
        series = readings.rows(steady_temperature_rows(readings, steady_rows(readings)))
        time = ("Time", "s", series["time_s"])
        if loops := list(voltammograms(readings).values()):
            loop = readings.rows(loop_rows(readings, loops[-1]))
            current = ("Current", "A/m^2", loop["current_A_m2"])
            add("Voltammogram, last cycle", ("Voltage", "V", loop["voltage_V"]), current)
        if {segment.kind for segment in readings.segments} - {"sweep", "hold"}:
            add("Cell voltage", time, ("Voltage", "V", series["voltage_V"]))
        add("Charge", time, ("Charge", "C/m^2", series["charge_C_m2"]))
        if series["dT_working_K"].any():
            add("Temperature of the working electrode", time, ("ΔT", "K", series["dT_working_K"]))
    for rows in spectra(record.impedance)[-1:]:
        z = complex_impedance(rows)
        real, imaginary = nyquist_arc(z)
        add("Nyquist", ("Z′", "ohm m^2", real), ("−Z″", "ohm m^2", imaginary))
        add("Bode modulus", ("Frequency", "Hz", rows["frequency_Hz"]), ("|Z|", "ohm m^2", abs(z)))
    if row_count(record.capacitance):
        rows = rows_of_step(record.capacitance, record.capacitance["step"][-1], "voltage_V")
        capacitance = ("Capacitance", "F/m^2", rows["capacitance_F_m2"])
        add("Differential capacitance", ("Voltage", "V", rows["voltage_V"]), capacitance)
    if row_count(record.ragone):
        power, energy = ragone_columns(record.ragone)
        rows = rows_of_step(record.ragone, record.ragone["step"][-1], power)
        given = np.where(rows[energy] > 0, rows[energy], np.nan)
        across = ("Power", split_unit(power)[1], rows[power])
        add("Ragone plot of the cell", across, ("Energy", split_unit(energy)[1], given))
    return curves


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
