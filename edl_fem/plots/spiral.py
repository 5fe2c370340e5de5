"""The report's plot of current, voltage and temperature together."""

from __future__ import annotations

from itertools import combinations, product

import numpy as np

from edl_fem.plots.chart import MAX_POINTS, labelled
from edl_fem.plots.plotly_json import Plot, base_layout, packed
from edl_fem.plots.time_panels import loop_rows
from edl_fem.results.readings import Readings
from edl_fem.results.style import PALETTE
from edl_fem.results.transients import steady_rows

_SPIRAL_CYCLES = 8


def spiral_plot(readings: Readings) -> Plot | None:
    """Current, voltage and temperature in 3D, with a flat view for browsers without WebGL."""
    series, cycles = readings.series, list(readings.by_cycle().values())
    if not cycles or not series["dT_working_K"].any():
        return None
    span = loop_rows(readings, [cycles[0][0], cycles[:_SPIRAL_CYCLES][-1][-1]])
    rows = np.arange(span.start, span.stop)
    rows = rows[steady_rows(readings)[rows]][:: 1 + len(rows) // MAX_POINTS]
    labels, points = [], []
    for name, label, unit in (
        ("voltage_V", "Voltage", "V"),
        ("current_A_m2", "Current", "A/m^2"),
        ("dT_working_K", "ΔT", "K"),
    ):
        total, unit = readings.basis.shown(unit)
        label, factor = labelled(label, unit, series[name][rows] * total)
        labels.append(label)
        points.append(series[name][rows] * total * factor)
    trace = {
        "type": "scatter3d",
        "mode": "lines",
        "line": {"width": 5, "color": PALETTE[0]},
        "name": "",
        **{axis: packed(values) for axis, values in zip("xyz", points, strict=True)},
    }
    scene = {
        "aspectmode": "cube",
        "camera": {"eye": {"x": 1.3, "y": -2.25, "z": 0.7}, "center": {"z": -0.15}},
        **{
            f"{a}axis": {"title": {"text": label}, "nticks": 5}
            for a, label in zip("xyz", labels, strict=True)
        },
    }
    title = "Current, voltage and temperature"
    if len(cycles) > _SPIRAL_CYCLES:
        title += f", first {_SPIRAL_CYCLES} cycles"
    return {
        "title": title,
        "data": [trace],
        "layout": base_layout() | {"scene": scene, "margin": dict.fromkeys("lrtb", 0)},
        "flat": _flat_spiral(np.array(points), labels),
    }


def _flat_spiral(points: np.ndarray, labels: list[str]) -> Plot:
    """The spiral in an oblique view of the box that just holds it."""
    low, size = points.min(axis=1), np.ptp(points, axis=1)
    view = np.array([[1.0, 0.5, 0.0], [0.0, 0.3, 1.0]])
    path = view @ ((points - low[:, None]) / np.where(size > 0, size, 1)[:, None])
    corners = np.array(list(product((0, 1), repeat=3)))
    edges = [(a, b) for a, b in combinations(corners, 2) if (a != b).sum() == 1]
    box = view @ np.concatenate([(a, b, np.full(3, np.nan)) for a, b in edges]).T
    traces = [
        {"x": packed(x), "y": packed(y), "mode": "lines", "line": line, "hoverinfo": "skip"}
        for (x, y), line in ((box, {"color": "#ccc", "width": 1}), (path, {"color": PALETTE[0]}))
    ]
    low = np.where(abs(low) > 1e-9 * size, low, 0.0)
    places = ((0.5, -0.07, 0), (1.33, 0.08, -31), (-0.07, 0.5, -90))
    annotations = [
        {
            "text": f"{label}: {start:.3g} to {start + span:.3g}",
            "x": x,
            "y": y,
            "textangle": angle,
            "showarrow": False,
        }
        for label, start, span, (x, y, angle) in zip(labels, low, size, places, strict=True)
    ]
    layout = base_layout() | {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x"},
        "annotations": annotations,
        "margin": dict.fromkeys("lrtb", 0),
        "showlegend": False,
    }
    return {"data": traces, "layout": layout}
