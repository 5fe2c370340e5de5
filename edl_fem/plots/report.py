"""The report: one page that holds its own plots, tables and plotting library."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from edl_fem.plots.panels import panels
from edl_fem.plots.plotly_json import panel_plot, spiral_plot
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.record import Record, Table
from edl_fem.results.style import in_lab_units, lab_unit
from edl_fem.results.summary import (
    balance_figures,
    headline_figures,
    status_line,
    verification_figures,
)

_CYCLE_HEADINGS = {
    "cycle": "Cycle",
    "integral_capacitance_F_m2": "Integral capacitance",
    "energy_in_J_m2": "Energy in",
    "energy_out_J_m2": "Energy out",
    "efficiency": "Efficiency",
    "series_resistance_ohm_m2": "Series resistance",
    "mean_current_A_m2": "Mean current",
    "heat_reversible_J_m2": "Reversible heat",
    "heat_irreversible_J_m2": "Irreversible heat",
    "dT_net_K": "Net ΔT",
    "chi_K_s": "Slope χ",
}
_CYCLES_AT_EACH_END = 15
_LIST_ITEMS_SHOWN = 12


def report_page(record: Record, cycles: Table, versions: dict[str, str]) -> str:
    """The whole page as HTML."""
    plots = [panel_plot(panel) for panel in panels(record, cycles)]
    if spiral := spiral_plot(record.timeseries):
        plots.insert(1, spiral)
    figures = "".join(
        f'<figure><figcaption>{escape(plot.pop("title"))}</figcaption><div class="plot"></div>'
        "</figure>"
        for plot in plots
    )
    notices = "".join(f"<li>{escape(notice)}</li>" for notice in record.notices)
    solver = dict(record.solver)
    verification = solver.pop("verification", None)
    details = [
        _section("Balances", _pairs(balance_figures(record))),
        _section("Geometry", _pairs(_figures(record.geometry))),
        _section("Solver", _pairs(_figures(solver))),
    ]
    sections = [
        _section("Notices", notices and f"<ul>{notices}</ul>"),
        _section("Summary", _pairs(headline_figures(record, cycles))),
        _section("Plots", figures and f'<div class="grid">{figures}</div>'),
        _section("Cycles", _cycle_table(cycles)),
        f'<div class="grid">{"".join(details)}</div>',
        _section("Verification", _verification_tables(verification) if verification else ""),
        _section("Resolved case, in SI units", _case_tables(record.case.to_dict())),
    ]
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        status=escape(record.status),
        status_line=escape(status_line(record)),
        sections="\n".join(sections),
        versions=escape(", ".join(f"{name} {version}" for name, version in versions.items())),
        # With no "<" left, nothing in the data can close its script element.
        plots=json.dumps(plots, allow_nan=False).replace("<", "\\u003c"),
        plotly=_plotly_script() if plots else "",
    )


def _plotly_script() -> str:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs plotly: pip install plotly", name="plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


def _section(title: str, body: str) -> str:
    return f"<section><h2>{title}</h2>{body}</section>" if body else ""


def _pairs(pairs: Iterable[tuple[str, str]]) -> str:
    rows = "".join(f"<tr><th>{escape(name)}<td>{escape(text)}" for name, text in pairs)
    return rows and f'<table class="pairs">{rows}</table>'


def _figures(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in _flattened(figures):
        stem, unit = split_unit(name) if isinstance(value, float) else (name, "")
        label = stem.replace("_", " ")
        yield label[:1].upper() + label[1:], in_lab_units(value, unit) if unit else _text(value)


def _titled_tables(tables: dict[str, list[tuple[str, str]]]) -> str:
    parts = (f"<div><h3>{escape(name)}</h3>{_pairs(rows)}</div>" for name, rows in tables.items())
    return f'<div class="columns">{"".join(parts)}</div>'


def _verification_tables(found: dict[str, Any]) -> str:
    caption, tables = verification_figures(found)
    return f"<p>{escape(caption)}</p>{_titled_tables(tables)}"


def _case_tables(case: dict[str, Any]) -> str:
    return _titled_tables(
        {
            name: [(key, _text(value)) for key, value in _flattened(part) if value is not None]
            for name, part in case.items()
            if isinstance(part, dict | list)
        }
    )


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf under its dotted key."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
        value = {str(index): item for index, item in enumerate(value)}
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        shown = ", ".join(map(_text, value[:_LIST_ITEMS_SHOWN])) or "none"
        return shown + (f", … ({len(value)} in all)" if len(value) > _LIST_ITEMS_SHOWN else "")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _cycle_table(cycles: Table) -> str:
    count = row_count(cycles)
    if not count:
        return ""
    units = {
        name: lab_unit(split_unit(name)[1], cycles[name])
        for name in _CYCLE_HEADINGS
        if np.isfinite(cycles[name]).any()
    }

    def cell(name: str, row: int) -> str:
        value = cycles[name][row]
        if not math.isfinite(value):
            return "–"
        formats = {"cycle": "d", "efficiency": ".2%"}
        return (
            format(value, formats[name]) if name in formats else f"{value * units[name].factor:.5g}"
        )

    def line(row: int) -> str:
        return "<tr>" + "".join(f"<td>{cell(name, row)}" for name in units)

    ends = _CYCLES_AT_EACH_END
    if count > 2 * ends + 1:
        gap = f'<tr><td class="gap" colspan="{len(units)}">{count - 2 * ends} more in cycles.csv'
        lines = [*map(line, range(ends)), gap, *map(line, range(count - ends, count))]
    else:
        lines = [*map(line, range(count))]
    head = "".join(
        f"<th>{_CYCLE_HEADINGS[name]}<small>{unit.symbol}</small>" for name, unit in units.items()
    )
    return f'<div class="wide"><table class="cycles"><tr>{head}{"".join(lines)}</table></div>'
