"""The report of a run, and its short form for notebooks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from edl_fem.case import Device, DeviceMesh
from edl_fem.plots import markup
from edl_fem.plots.markup import folded, pairs, section, titled_pairs
from edl_fem.plots.page import page
from edl_fem.plots.panels import panels
from edl_fem.plots.spiral import spiral_plot
from edl_fem.plots.value_tables import ragone_section, value_sections
from edl_fem.results.checks import balance_lines, verification_figures
from edl_fem.results.columns import split_unit
from edl_fem.results.derived import readings_of
from edl_fem.results.description import description
from edl_fem.results.record import Record
from edl_fem.results.style import in_lab_units
from edl_fem.results.summary import result_lines, status_line

_LEADING_PLOTS = 3
_LIST_ITEMS_SHOWN = 12


def report_page(record: Record, versions: dict[str, str]) -> str:
    """The whole page as HTML, from a completed record."""
    readings, drawn = readings_of(record), panels(record)
    leading = [panel for panel in drawn if not panel.detail][:_LEADING_PLOTS]
    others: list[Any] = [panel for panel in drawn if not any(panel is lead for lead in leading)]
    if spiral := spiral_plot(readings):
        others.append(spiral)
    solver = dict(record.solver)
    verification = solver.pop("verification", None)
    summary = section("Summary", pairs(result_lines(record, readings)))
    balances = section("Balances", pairs(balance_lines(record, readings)))
    numerics = {"Geometry": [*_entries(record.geometry)], "Solver": [*_entries(solver)]}
    parts = [
        pairs(description(record.case, record.geometry)),
        section("Notices", markup.bullets(record.notices)),
        leading,
        f'<div class="halves">{summary}{balances}</div>',
        section("Verification", _verification_tables(verification) if verification else ""),
        "<h2>More plots</h2>" if others else "",
        others,
        ragone_section(record.ragone, readings.basis),
        value_sections(readings),
        folded("Mesh and solver", titled_pairs(numerics)),
        folded("Every key of the case, in SI units", _case_tables(record.case.to_dict())),
    ]
    device = isinstance(record.case.geometry, Device | DeviceMesh)
    area = "the footprint" if device else "the wetted area of the working electrode"
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    footer = f"Values per area refer to {area}. Computed with {software}."
    missed = not (verification or {}).get("passed", True)
    status = status_line(record) + ", but NOT VERIFIED" * missed
    good = record.status == "complete" and not missed
    return page("Supercapacitor simulation", parts, status, good, footer)


def notebook_view(record: Record) -> str:
    readings = readings_of(record)
    lines = result_lines(record, readings) + balance_lines(record, readings)
    if verdict := record.solver.get("verification", {}).get("verdict"):
        lines.append(("Verification", verdict))
    return markup.notebook(status_line(record), pairs(lines), record.notices)


def _entries(values: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in _flattened(values):
        stem, unit = split_unit(name) if isinstance(value, float) else (name, "")
        label = stem.replace("_", " ")
        yield label[:1].upper() + label[1:], in_lab_units(value, unit) if unit else _text(value)


def _verification_tables(found: dict[str, Any]) -> str:
    caption, tables = verification_figures(found)
    return markup.paragraph(found.get("verdict", "")) + folded(
        caption.rstrip(":"), titled_pairs(tables)
    )


def _case_tables(case: dict[str, Any]) -> str:
    tables = {
        name: [(key, _text(value)) for key, value in _flattened(part) if value is not None]
        for name, part in case.items()
        if isinstance(part, dict | list)
    }
    return titled_pairs({name: rows for name, rows in tables.items() if rows})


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
