"""One HTML page that holds its own plots, tables and plotting library."""

from __future__ import annotations

import json
from collections.abc import Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template

from edl_fem.plots.chart import Chart, FieldMap
from edl_fem.plots.markup import side_by_side
from edl_fem.plots.plotly_json import Plot, panel_plot


def page(
    title: str,
    parts: Sequence[str | Sequence[Chart | FieldMap | Plot]],
    status_line: str = "",
    good: bool = True,
    footer: str = "",
) -> str:
    """A part is HTML, or a list of panels, which becomes a grid of plots."""
    plots: list[Plot] = []
    body = []
    for part in parts:
        if isinstance(part, str):
            body.append(part)
        elif part:
            added = [panel if isinstance(panel, dict) else panel_plot(panel) for panel in part]
            body.append(side_by_side(_place(plot["title"]) for plot in added))
            plots += added
    status = f'<p class="status{" good" * good}">{escape(status_line)}</p>' if status_line else ""
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        title=escape(title),
        status=status,
        body="\n".join(body),
        footer=escape(footer),
        # With no "<" left, nothing in the data can close its script element.
        plots=json.dumps(plots, allow_nan=False).replace("<", "\\u003c"),
        plotly=_plotly_script() if plots else "",
    )


def _place(title: str) -> str:
    return f'<figure><figcaption>{escape(title)}</figcaption><div class="plot"></div></figure>'


def _plotly_script() -> str:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs plotly: pip install plotly", name="plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
