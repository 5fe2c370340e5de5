"""Panels as a matplotlib figure."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from edl_fem.errors import InputError
from edl_fem.plots.chart import Chart, FieldMap, nyquist_window
from edl_fem.results.files import PathLike, atomic_path, user_path
from edl_fem.results.style import PALETTE, plot_style

_TITLE_WIDTH = 50
_LINES: dict[str, dict[str, Any]] = {
    "solid": {},
    "dash": {"linestyle": "--"},
    "dot": {"linestyle": ":"},
    "dashdot": {"linestyle": "-."},
    "points": {"marker": "o", "linewidth": 0.8},
    "markers": {"marker": "o", "linestyle": ""},
}


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every figure that pyplot still holds."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return {}


def panel_grid(count: int, for_pyplot: bool, margin: float = 0.0) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, with `margin` inches to spare for a legend."""
    columns = 2 if count == 4 else min(max(count, 1), 3)
    rows = max(-(-count // columns), 1)
    size = (3.6 * columns + margin, 3.1 * rows)
    if for_pyplot:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, FigureClass=_ShownOnce)
    else:
        figure = Figure(figsize=size)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def draw_panels(panels: Sequence[Chart | FieldMap], for_pyplot: bool, warning: str = "") -> Figure:
    """Those that are no `detail`. Only a figure `for_pyplot` is kept alive for `pyplot.show()`."""
    main = [panel for panel in panels if not panel.detail]
    with plot_style():
        figure, grid = panel_grid(len(main), for_pyplot)
        for axes, panel in zip(grid, main, strict=True):
            axes.set_title(literal(fill(panel.title, _TITLE_WIDTH)))
            axes.set(xlabel=literal(panel.x_label), ylabel=literal(panel.y_label))
            if isinstance(panel, Chart):
                draw_chart(axes, panel)
            else:
                _draw_map(axes, panel)
        if not main:
            figure.text(0.5, 0.5, "There are no data to plot.", ha="center")
        if warning:
            figure.suptitle(literal(warning), color=PALETTE[1], wrap=True)
    return figure


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format that the file's ending names."""
    kind = user_path(path).suffix.removeprefix(".").lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise InputError(f"{path} names no picture format. End it in .png, .pdf or .svg.")
    with plot_style(), atomic_path(path) as scratch:
        figure.savefig(scratch, format=kind)


def draw_chart(axes: Axes, chart: Chart) -> None:
    legend: dict[str, Line2D] = {}
    for curve in chart.curves:
        (line,) = axes.plot(curve.x, curve.y, color=curve.color, **_LINES[curve.line])
        if curve.name:
            legend.setdefault(curve.name, line)
    legend |= {name: Line2D([], [], color="0.2", **_LINES[line]) for name, line in chart.key}
    if legend:
        _legend_below(axes, legend)
    if chart.log_x:
        axes.set_xscale("log")
    if chart.log_y:
        axes.set_yscale("log")
    if chart.nyquist:
        across, up = nyquist_window(chart)
        axes.set(xlim=across, ylim=up, aspect="equal")
    if chart.from_zero:
        axes.update_datalim([(0, 0)], updatex=False)
    if chart.shaded:
        axes.axvspan(*chart.shaded, color="0.9", linewidth=0, zorder=0)


def _legend_below(axes: Axes, lines: dict[str, Line2D]) -> None:
    """Outside the axes, where it can cover no curve."""
    below_label = axes.transAxes + ScaledTranslation(0, -0.38, axes.figure.dpi_scale_trans)
    legend = axes.legend(
        list(lines.values()),
        ["?"] * len(lines),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below_label,
        ncols=max(1, _TITLE_WIDTH // (max(map(len, lines)) + 6)),
        borderaxespad=0,
        columnspacing=1,
    )
    # Set afterwards, since matplotlib may drop a label that starts with an underscore.
    for entry, name in zip(legend.get_texts(), lines, strict=True):
        entry.set_text(literal(name))


def _draw_map(axes: Axes, field: FieldMap) -> None:
    axes.set_facecolor("0.75")
    mesh = axes.pcolormesh(field.x, field.y, field.values, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=field.value_label)


def literal(text: str) -> str:
    """Keep matplotlib from reading the user's text as mathematics."""
    return text.replace("$", r"\$")
