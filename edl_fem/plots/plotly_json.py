"""Panels as the JSON that plotly.js draws. Importing plotly's Python would cost more than a run."""

from __future__ import annotations

import base64
import html
from itertools import combinations, product
from typing import Any

import numpy as np

from edl_fem.plots.chart import MAX_POINTS, Chart, FieldMap, labelled
from edl_fem.results.columns import row_count
from edl_fem.results.record import Table
from edl_fem.results.style import PALETTE

type Plot = dict[str, Any]

_SPIRAL_CYCLES = 8
_GREY = "#555"


def panel_plot(panel: Chart | FieldMap) -> Plot:
    """The title, traces and layout of one panel."""
    layout = _layout() | {"xaxis": _axis(panel.x_label), "yaxis": _axis(panel.y_label)}
    if isinstance(panel, FieldMap):
        layout["plot_bgcolor"] = "#bfbfbf"
        for axis in ("xaxis", "yaxis"):
            layout[axis]["showgrid"] = False
        heatmap = {
            "type": "heatmap",
            "x": _array(panel.x),
            "y": _array(panel.y),
            "z": _array(panel.values, "f4"),
            "colorscale": "Viridis",
            "colorbar": {"title": {"text": panel.value_label, "side": "right"}, "thickness": 12},
            "hoverongaps": False,
            "name": "",
        }
        return {"title": panel.title, "data": [heatmap], "layout": layout}

    for axis, logarithmic in (("xaxis", panel.log_x), ("yaxis", panel.log_y)):
        if logarithmic:
            layout[axis] |= {"type": "log", "minorloglabels": "complete"}
    if panel.equal_axes:
        layout["xaxis"]["rangemode"] = "tozero"
        layout["yaxis"] |= {"scaleanchor": "x", "rangemode": "tozero"}
    if panel.shaded:
        band = {"x0": panel.shaded[0], "x1": panel.shaded[1], "y0": 0, "y1": 1, "yref": "paper"}
        layout["shapes"] = [band | {"fillcolor": "#e6e6e6", "line": {"width": 0}, "layer": "below"}]
    layout["showlegend"] = any(curve.name for curve in panel.curves)
    return {"title": panel.title, "data": _traces(panel), "layout": layout}


def spiral_plot(series: Table) -> Plot | None:
    """Current, voltage and temperature in 3D, with a flat view for browsers without WebGL."""
    if row_count(series) < 2 or not series["cycle"].any() or not series["dT_working_K"].any():
        return None
    cycle = series["cycle"]
    cycling = np.flatnonzero((cycle > 0) & (cycle <= _SPIRAL_CYCLES))
    rows = slice(max(cycling[0] - 1, 0), cycling[-1] + 1, 1 + np.ptp(cycling) // MAX_POINTS)
    labels, points = [], []
    for name, label, unit in (
        ("voltage_V", "Voltage", "V"),
        ("current_A_m2", "Current", "A/m^2"),
        ("dT_working_K", "ΔT", "K"),
    ):
        label, factor = labelled(label, unit, series[name][rows])
        labels.append(label)
        points.append(series[name][rows] * factor)
    trace = {
        "type": "scatter3d",
        "mode": "lines",
        "line": {"width": 5, "color": PALETTE[0]},
        "name": "",
        **{axis: _array(values) for axis, values in zip("xyz", points, strict=True)},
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
    if cycle.max() > _SPIRAL_CYCLES:
        title += f", first {_SPIRAL_CYCLES} cycles"
    return {
        "title": title,
        "data": [trace],
        "layout": _layout() | {"scene": scene, "margin": dict.fromkeys("lrtb", 0)},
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
        {"x": _array(x), "y": _array(y), "mode": "lines", "line": line, "hoverinfo": "skip"}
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
    layout = _layout() | {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x"},
        "annotations": annotations,
        "margin": dict.fromkeys("lrtb", 0),
        "showlegend": False,
    }
    return {"data": traces, "layout": layout}


def _traces(chart: Chart) -> list[Plot]:
    traces, named = [], {""}
    for curve in chart.curves:
        points = curve.line == "points"
        traces.append(
            {
                "x": _array(curve.x),
                "y": _array(curve.y),
                "name": literal(curve.name),
                "legendgroup": literal(curve.name),
                "showlegend": curve.name not in named,
                "mode": "lines+markers" if points else "lines",
                "marker": {"size": 5},
                "line": {"color": curve.color, "dash": "solid" if points else curve.line},
            }
        )
        named.add(curve.name)
    for name, line in chart.key:
        sample = {"x": [None], "y": [None], "mode": "lines", "line": {"color": _GREY, "dash": line}}
        traces.append(sample | {"name": literal(name)})
    return traces


def _layout() -> Plot:
    return {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222"},
        "margin": {"l": 60, "r": 12, "t": 28, "b": 45},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "tracegroupgap": 0,
        },
        "hovermode": "closest",
    }


def _axis(label: str) -> Plot:
    frame = {"showline": True, "mirror": True, "linecolor": _GREY, "ticks": "inside"}
    return frame | {
        "title": {"text": label},
        "automargin": True,
        "zeroline": False,
        "exponentformat": "power",
    }


def _array(values: np.ndarray, dtype: str = "f8") -> Plot:
    """plotly's packed array, which unlike a JSON list can hold NaN."""
    packed = base64.b64encode(np.ascontiguousarray(values, dtype=f"<{dtype}").tobytes()).decode()
    return {"dtype": dtype, "bdata": packed, "shape": ",".join(map(str, values.shape))}


def literal(text: str) -> str:
    """plotly reads tags and links in labels."""
    return html.escape(text, quote=False)
