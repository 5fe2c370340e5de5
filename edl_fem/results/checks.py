"""What a run says of its own accuracy: its balances, and any comparison with a refined run."""

from __future__ import annotations

import math
from typing import Any

from edl_fem.results.readings import Readings
from edl_fem.results.record import Record


def balance_lines(record: Record, readings: Readings) -> list[tuple[str, str]]:
    """How well the run kept its ions and its energy, each with a verdict, and its entropy."""
    balances, lines = record.balances, []
    for name, label, limit in (
        ("ion_drift", "Ion drift", readings.tolerance / 100),
        ("first_law_residual", "First-law residual", max(10 * readings.tolerance, 1e-3)),
    ):
        if name in balances:
            lines.append((label, _verdict(balances[name], limit)))
    if "entropy_produced_J_m2_K" in balances:
        produced = balances["entropy_produced_J_m2_K"]
        area = readings.basis.area
        amount = f"{produced * area:.2g} J/K" if area else f"{produced:.2g} J/(m² K)"
        lines.append(("Entropy produced", f"{amount} (an amount, not a check)"))
    return lines


def _verdict(value: float, limit: float) -> str:
    if not math.isfinite(value):
        return "not checked"
    if value <= limit:
        return f"{value:.2g}: good, within {limit:g}"
    return f"{value:.2g}: POOR, above {limit:g}. Tighten solver.tolerance"


def verification_figures(found: dict[str, Any]) -> tuple[str, dict[str, list[tuple[str, str]]]]:
    """What the run was compared with, and the errors of each table's outputs."""
    caption = (
        "Error relative to each output's peak, worst first, against a run with a tolerance of "
        f"{found['tolerance']:g} and {found['unknowns']:,} unknowns:"
    )
    return caption, {
        table: [(name, "undefined" if e is None else f"{e:.1e}") for name, e in errors.items()]
        for table, errors in found["errors"].items()
    }
