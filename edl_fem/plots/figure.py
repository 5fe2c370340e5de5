"""The matplotlib figure of a run."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edl_fem.errors import InputError
from edl_fem.plots.chart import Chart, FieldMap
from edl_fem.plots.panels import panels
from edl_fem.results.files import PathLike, atomic_path, user_path
from edl_fem.results.record import Record, Table
from edl_fem.results.style import PALETTE, plot_style
from edl_fem.results.summary import status_line

_LINES: dict[str, dict[str, Any]] = {
    "solid": {},
    "dash": {"linestyle": "--"},
    "dot": {"linestyle": ":"},
    "dashdot": {"linestyle": "-."},
    "points": {"marker": "o", "linewidth": 0.8},
}


def panel_grid(count: int, for_pyplot: bool, margin: float = 0.0) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, with `margin` inches to spare for a legend."""
    columns = 2 if count == 4 else min(max(count, 1), 3)
    rows = max(-(-count // columns), 1)
    size = (3.4 * columns + margin, 2.7 * rows)
    if for_pyplot:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size)
    else:
        figure = Figure(figsize=size)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def draw_figure(record: Record, cycles: Table, for_pyplot: bool) -> Figure:
    """The run's main panels. Only a figure `for_pyplot` is kept alive for `pyplot.show()`."""
    main = [panel for panel in panels(record, cycles) if not panel.detail]
    with plot_style():
        figure, grid = panel_grid(len(main), for_pyplot)
        for axes, panel in zip(grid, main, strict=True):
            axes.set_title(literal(panel.title))
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
            if isinstance(panel, Chart):
                draw_chart(axes, panel)
            else:
                _draw_map(axes, panel)
        if not main:
            figure.text(0.5, 0.5, "The run has no data to plot.", ha="center")
        if record.status != "complete":
            figure.suptitle(literal(status_line(record)), color=PALETTE[1], wrap=True)
    return figure


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format that the file's ending names."""
    kind = user_path(path).suffix.removeprefix(".").lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path} names no picture format. End it in .png, .pdf or .svg.")
    with plot_style(), atomic_path(path) as scratch:
        figure.savefig(scratch, format=kind)


def draw_chart(axes: Axes, chart: Chart) -> None:
    legend = {}
    for curve in chart.curves:
        (line,) = axes.plot(curve.x, curve.y, color=curve.color, **_LINES[curve.line])
        if curve.name:
            legend[curve.name] = line
    if chart.key:
        # The panel beside this one says what the colours are.
        legend = {name: Line2D([], [], color="0.2", **_LINES[line]) for name, line in chart.key}
    if legend:
        entries = axes.legend(list(legend.values()), ["?"] * len(legend)).get_texts()
        # Set afterwards, since matplotlib may drop a label that starts with an underscore.
        for entry, name in zip(entries, legend, strict=True):
            entry.set_text(literal(name))
    if chart.log_x:
        axes.set_xscale("log")
    if chart.log_y:
        axes.set_yscale("log")
    if chart.equal_axes:
        axes.update_datalim([(0, 0)])
        axes.set_aspect("equal", adjustable="datalim")
    if chart.shaded:
        axes.axvspan(*chart.shaded, color="0.9", linewidth=0, zorder=0)


def _draw_map(axes: Axes, field: FieldMap) -> None:
    axes.set_facecolor("0.75")
    mesh = axes.pcolormesh(field.x, field.y, field.values, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=field.value_label)


def literal(text: str) -> str:
    """Keep matplotlib from reading the user's text as mathematics."""
    return text.replace("$", r"\$")
