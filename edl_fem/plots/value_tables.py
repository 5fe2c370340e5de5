"""The report's tables of cycles, discharges and Ragone points."""

from __future__ import annotations

import math

import numpy as np

from edl_fem.plots.markup import bullets, paragraph, section, table
from edl_fem.results.basis import Basis
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.readings import Readings
from edl_fem.results.record import Table
from edl_fem.results.style import lab_unit

_CYCLES = {
    "cycle": "Cycle",
    "integral_capacitance_F_m2": "Integral capacitance",
    "energy_in_J_m2": "Energy in",
    "energy_out_J_m2": "Energy out",
    "efficiency": "Energy efficiency",
    "coulombic_efficiency": "Coulombic efficiency",
    "series_resistance_ohm_m2": "Ohmic resistance",
    "mean_current_A_m2": "Mean current",
    "heat_reversible_J_m2": "Reversible heat",
    "heat_irreversible_J_m2": "Irreversible heat",
    "dT_net_K": "Net ΔT",
    "chi_K_s": "Slope χ",
}
_DISCHARGES = {
    "discharge": "Discharge",
    "start_voltage_V": "From",
    "mean_current_A_m2": "Mean current",
    "duration_s": "Time",
    "energy_J_m2": "Energy",
    "power_W_m2": "Mean power",
    "iec_capacitance_F_m2": "IEC capacitance",
    "iec_resistance_ohm_m2": "IEC resistance",
    "cell_capacitance_F_kg": "Cell's capacitance",
    "electrode_capacitance_F_kg": "One electrode's",
    "cell_energy_J_kg": "Cell's energy",
    "cell_power_W_kg": "Cell's power",
}
_RAGONE = {
    "power_W": "Power",
    "power_W_m2": "Power",
    "energy_J": "Energy",
    "energy_J_m2": "Energy",
    "duration_s": "Time",
    "cell_power_W_kg": "Cell's power",
    "cell_energy_J_kg": "Cell's energy",
}
_ROWS_AT_EACH_END = 8


def value_sections(readings: Readings) -> str:
    """The cycles and the discharges, each with the reasons for its gaps."""
    return "".join(
        _section(name, getattr(readings, name), headings, readings.basis, readings.undefined)
        for name, headings in (("cycles", _CYCLES), ("discharges", _DISCHARGES))
    )


def ragone_section(ragone: Table, basis: Basis) -> str:
    return _section("ragone", ragone, _RAGONE, basis, {})


def _section(
    name: str,
    values: Table,
    headings: dict[str, str],
    basis: Basis,
    undefined: dict[str, dict[str, str]],
) -> str:
    count = row_count(values)
    if not count:
        return ""
    ends, reasons = _ROWS_AT_EACH_END, undefined.get(name, {})
    shown = np.r_[:ends, count - ends : count] if count > 2 * ends + 1 else np.arange(count)
    columns = dict(
        _column(headings[key], key, values[key][shown], basis)
        for key in headings
        if key in values and np.nan_to_num(values[key]).any()
    )
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if len(shown) < count:
        rows.insert(ends, [f"{count - len(shown):,} more in {name}.csv"])
    whose = "Values are the whole cell's."
    if "cell_energy_J_kg" in headings and "cell_energy_J_kg" in values:
        whose = "Values are the whole cell's, and its mass is that of both electrodes."
        if "electrode_capacitance_F_kg" in values:
            whose += " One electrode's capacitance per mass is four times that, if both are alike."
    gaps = [
        f"{headings[k]}, where not given: {why}." for k, why in reasons.items() if k in headings
    ]
    return section(name.capitalize(), table(list(columns), rows) + paragraph(whose) + bullets(gaps))


def _column(heading: str, name: str, values: np.ndarray, basis: Basis) -> tuple[str, list[str]]:
    factor, si_unit = basis.shown(split_unit(name)[1])
    unit = lab_unit(si_unit, values * factor)
    style = "d" if values.dtype.kind == "i" else ".2%" if "efficiency" in name else ".4g"
    scaled = values if style == "d" else values * factor * unit.factor
    texts = [format(value, style) if math.isfinite(value) else "–" for value in scaled]
    return f"{heading}\n{unit.symbol}", texts
