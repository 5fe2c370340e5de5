"""A run in brief: as JSON-safe data, and as lines for people."""

from __future__ import annotations

import math
import platform
import sys
from typing import Any

import numpy as np

from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.record import Record, Table
from edl_fem.results.spectrum import at_lowest_frequency
from edl_fem.results.style import in_lab_units, lab_unit
from edl_fem.version import VERSION

FORMAT_VERSION = 2

BALANCE_LABELS = {
    "ion_drift": "Ion drift",
    "first_law_residual": "First-law residual",
    "entropy_produced_J_m2_K": "Entropy produced",
    "min_entropy_production_W_m2_K": "Least entropy production",
}


def current_versions() -> dict[str, str]:
    """The versions of Python, this package and the numerical libraries now loaded."""
    versions = {"edl_fem": VERSION, "python": platform.python_version()}
    for name in ("numpy", "dolfinx", "ufl", "petsc4py", "mpi4py"):
        if version := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = version
    return versions


def summarise(record: Record, cycles: Table, versions: dict[str, str]) -> dict[str, Any]:
    """Plain data that strict JSON can hold: a number that is not finite becomes None."""
    series = record.timeseries if row_count(record.timeseries) else {}
    summary = {
        "format_version": FORMAT_VERSION,
        "status": record.status,
        "message": record.message,
        "notices": record.notices,
        "versions": versions,
        "case": record.case.to_dict(),
        "steps": record.steps,
        "final": {name: values[-1] for name, values in series.items()},
        "peak": {
            name: _peak(series[name])
            for name in ("voltage_V", "current_A_m2", "charge_C_m2", "dT_working_K", "dT_mean_K")
            if name in series
        },
        "cycles": [
            dict(zip(cycles, row, strict=True)) for row in zip(*cycles.values(), strict=True)
        ],
        "ohmic_resistance_ohm_m2": record.ohmic_resistance,
        "balances": record.balances,
        "geometry": record.geometry,
        "solver": record.solver,
    }
    return {key: _plain(value) for key, value in summary.items()}


def status_line(record: Record) -> str:
    """How the run ended, and how far it came."""
    rows = row_count(record.timeseries)
    reached = in_lab_units(record.timeseries["time_s"][-1] if rows else 0.0, "s")
    if record.status != "complete":
        return f"INCOMPLETE: {record.status} at {reached}. {record.message}".rstrip()
    return f"Complete: {reached} simulated" if rows > 1 else "Complete"


def headline_figures(record: Record, cycles: Table) -> list[tuple[str, str]]:
    """The few numbers that a lab report opens with, each as a label and a text."""
    lines = []
    if row_count(series := record.timeseries) > 1:
        for label, name in (
            ("Voltage", "voltage_V"),
            ("Charge", "charge_C_m2"),
            ("Temperature rise", "dT_working_K"),
        ):
            peak, end = _peak(series[name]), series[name][-1]
            end = end if abs(end) > 1e-9 * abs(peak) else 0.0  # rounding, not a reading
            unit = lab_unit(split_unit(name)[1], peak)
            lines.append((label, f"{unit.show(peak)} at the peak, {unit.show(end)} at the end"))
    if cycles:
        lines += _cycle_figures({name: values[-1] for name, values in cycles.items()})
    if row_count(spectrum := record.impedance):
        lines.append(("Impedance", _impedance_figures(spectrum)))
    if row_count(record.capacitance):
        values = record.capacitance["capacitance_F_m2"]
        least, most = in_lab_units(values.min(), "F/m^2"), in_lab_units(values.max(), "F/m^2")
        lines.append(("Differential capacitance", f"{least} to {most}"))
    return lines


def balance_figures(record: Record) -> list[tuple[str, str]]:
    """How well the run kept ions, energy and the second law."""
    return [
        (BALANCE_LABELS.get(name, name), in_lab_units(value, split_unit(name)[1], digits=2))
        for name, value in record.balances.items()
    ]


def verification_figures(found: dict[str, Any]) -> tuple[str, dict[str, list[tuple[str, str]]]]:
    """What the run was compared with, and the errors of each table's outputs."""
    caption = (
        "Error relative to each output's peak, against a run with a tolerance of "
        f"{found['tolerance']:g} and {found['unknowns']:,} unknowns:"
    )
    return caption, {
        table: [(name, "undefined" if e is None else f"{e:.1e}") for name, e in errors.items()]
        for table, errors in found["errors"].items()
    }


def describe(record: Record, cycles: Table) -> str:
    """The text that `print(result)` shows."""
    figures = headline_figures(record, cycles) + balance_figures(record)
    width = max((len(label) for label, _ in figures), default=0)
    lines = [f"  {label:<{width}}  {text}" for label, text in figures]
    notices = [f"Notice: {notice}" for notice in record.notices]
    return "\n".join([status_line(record), *lines, *notices])


def _cycle_figures(cycle: dict[str, float]) -> list[tuple[str, str]]:
    shown = _shown(cycle)
    capacitance = cycle["integral_capacitance_F_m2"]
    energy = f"{shown['energy_in_J_m2']} in, {shown['energy_out_J_m2']} out"
    if math.isfinite(cycle["efficiency"]):
        energy += f" ({cycle['efficiency']:.1%})"
    figures = {
        "capacitance": f"{shown['integral_capacitance_F_m2']} ({capacitance:.4g} F/m²)",
        "energy": energy,
        "heat": f"{shown['heat_reversible_J_m2']} reversible, "
        f"{shown['heat_irreversible_J_m2']} irreversible",
        "warming": f"{shown['dT_net_K']} net, slope χ = {shown['chi_K_s']}",
    }
    if math.isfinite(cycle["series_resistance_ohm_m2"]):
        figures["resistance"] = shown["series_resistance_ohm_m2"]
    return [(f"Cycle {cycle['cycle']} {label}", text) for label, text in figures.items()]


def _impedance_figures(spectrum: Table) -> str:
    shown = _shown(at_lowest_frequency(spectrum))
    return (
        f"{shown['Z_real_ohm_m2']} in series with {shown['capacitance_F_m2']} at "
        f"{shown['frequency_Hz']} and {shown['voltage_V']}"
    )


def _shown(row: dict[str, float]) -> dict[str, str]:
    return {name: in_lab_units(value, split_unit(name)[1]) for name, value in row.items()}


def _peak(values: np.ndarray) -> float:
    return float(values[np.argmax(abs(values))])


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
