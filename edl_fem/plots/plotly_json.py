"""Panels as the JSON that plotly.js draws.

plotly.py takes a hundred times as long to write the same JSON, which would add a sixth to the time
of a small run. The tests have it validate every kind of plot.
"""

from __future__ import annotations

import base64
import html
from typing import Any

import numpy as np

from edl_fem.plots.chart import Chart, FieldMap, decades, nyquist_window

type Plot = dict[str, Any]

_GREY = "#555"


def panel_plot(panel: Chart | FieldMap) -> Plot:
    """The title, traces and layout of one panel."""
    layout = base_layout() | {"xaxis": _axis(panel.x_label), "yaxis": _axis(panel.y_label)}
    if isinstance(panel, FieldMap):
        layout["plot_bgcolor"] = "#bfbfbf"
        for axis in ("xaxis", "yaxis"):
            layout[axis]["showgrid"] = False
        heatmap = {
            "type": "heatmap",
            "x": packed(panel.x),
            "y": packed(panel.y),
            "z": packed(panel.values, "f4"),
            "colorscale": "Viridis",
            "colorbar": {"title": {"text": panel.value_label, "side": "right"}, "thickness": 12},
            "hoverongaps": False,
            "name": "",
        }
        return {"title": panel.title, "data": [heatmap], "layout": layout}

    for name, logarithmic in (("x", panel.log_x), ("y", panel.log_y)):
        if logarithmic:
            values = np.concatenate([getattr(curve, name) for curve in panel.curves])
            layout[f"{name}axis"] |= _log_axis(decades(values))
    if panel.nyquist:
        for axis, window in zip(("xaxis", "yaxis"), nyquist_window(panel), strict=True):
            layout[axis] |= {"range": window, "constrain": "domain"}
        layout["yaxis"]["scaleanchor"] = "x"
    if panel.from_zero:
        layout["yaxis"]["rangemode"] = "tozero"
    if panel.shaded:
        band = {"x0": panel.shaded[0], "x1": panel.shaded[1], "y0": 0, "y1": 1, "yref": "paper"}
        layout["shapes"] = [band | {"fillcolor": "#e6e6e6", "line": {"width": 0}, "layer": "below"}]
    layout["showlegend"] = bool(panel.key) or any(curve.name for curve in panel.curves)
    return {"title": panel.title, "data": _traces(panel), "layout": layout}


def _traces(chart: Chart) -> list[Plot]:
    traces, named = [], {""}
    for curve in chart.curves:
        mode = {"points": "lines+markers", "markers": "markers"}.get(curve.line, "lines")
        traces.append(
            {
                "x": packed(curve.x),
                "y": packed(curve.y),
                "name": literal(curve.name),
                "legendgroup": literal(curve.name),
                "showlegend": curve.name not in named,
                "mode": mode,
                "marker": {"size": 5, "color": curve.color},
                "line": {"color": curve.color, "dash": curve.line if mode == "lines" else "solid"},
            }
        )
        named.add(curve.name)
    for name, line in chart.key:
        sample = {"x": [None], "y": [None], "mode": "lines", "line": {"color": _GREY, "dash": line}}
        traces.append(sample | {"name": literal(name)})
    return traces


def base_layout() -> Plot:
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


def _log_axis(span: float) -> Plot:
    """Over more than a decade, plotly's own labels would crowd each other."""
    ticks = {"dtick": 1} if 2 < span < 8 else {"dtick": "D2"} if 1 < span <= 2 else {}
    return {"type": "log", "minorloglabels": "complete"} | ticks


def packed(values: np.ndarray, dtype: str = "f8") -> Plot:
    """plotly's packed array, which unlike a JSON list can hold NaN."""
    text = base64.b64encode(np.ascontiguousarray(values, dtype=f"<{dtype}").tobytes()).decode()
    return {"dtype": dtype, "bdata": text, "shape": ",".join(map(str, values.shape))}


def literal(text: str) -> str:
    """plotly reads tags and links in labels."""
    return html.escape(text, quote=False)
