"""A run in brief: as JSON-safe data, and as lines for people."""

from __future__ import annotations

import math
import platform
import sys
from typing import Any

import numpy as np

from edl_fem.results.checks import balance_lines
from edl_fem.results.columns import row_count
from edl_fem.results.derived import readings_of
from edl_fem.results.headlines import analysis_lines, headlines
from edl_fem.results.readings import Readings
from edl_fem.results.record import Record
from edl_fem.results.spectrum import spectra, spectrum_values
from edl_fem.results.style import aligned, in_lab_units
from edl_fem.version import VERSION

FORMAT_VERSION = 2


def current_versions() -> dict[str, str]:
    """The versions of Python, this package and the numerical libraries now loaded."""
    versions = {"edl_fem": VERSION, "python": platform.python_version()}
    for name in ("numpy", "dolfinx", "ufl", "petsc4py", "mpi4py"):
        if version := getattr(sys.modules.get(name), "__version__", None):
            versions[name] = version
    return versions


def summarise(record: Record, versions: dict[str, str]) -> dict[str, Any]:
    """A completed record as data that strict JSON can hold: a number that is not finite is None."""
    series = record.timeseries if row_count(record.timeseries) else {}
    cycles = record.cycles or {}
    summary = {
        "format_version": FORMAT_VERSION,
        "status": record.status,
        "message": record.message,
        "notices": record.notices,
        "versions": versions,
        "case": record.case.to_dict(),
        "steps": record.steps,
        "final": {name: values[-1] for name, values in series.items()},
        "peak": record.peaks,
        "cycles": [
            dict(zip(cycles, row, strict=True)) for row in zip(*cycles.values(), strict=True)
        ],
        "spectra": [spectrum_values(spectrum) for spectrum in spectra(record.impedance)],
        "undefined": record.undefined,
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


def result_lines(record: Record, readings: Readings) -> list[tuple[str, str]]:
    """The main values of a completed record."""
    return [
        *headlines(readings),
        *analysis_lines(record.capacitance, record.ragone, readings.basis),
    ]


def describe(record: Record) -> str:
    """The text that `print(result)` shows."""
    readings = readings_of(record)
    lines = aligned(result_lines(record, readings) + balance_lines(record, readings))
    notices = [f"Notice: {notice}" for notice in record.notices]
    verdict = record.solver.get("verification", {}).get("verdict")
    return "\n".join([status_line(record), *lines, *notices, *filter(None, [verdict])])


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
