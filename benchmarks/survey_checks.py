"""What the survey holds a run to, besides a refined run. Each gives errors by name."""

from __future__ import annotations

import numpy as np
from cell_at_rest import at_rest, shape_of

import edl_fem as edl
from edl_fem.case.derived import species
from edl_fem.constants import FARADAY
from edl_fem.results.record import Record


def slow_charging(record: Record) -> dict[str, float]:
    """At the top of a slow sweep, the voltage and the heat are those of the cell at rest."""
    if not (top := _top_of_slow_sweep(record)) or not _has_thin_layers(record, top["charge_C_m2"]):
        return {}
    rest = at_rest(record.case.cell, top["charge_C_m2"], top["dT_mean_K"])
    return {
        "voltage": abs(rest.voltage / top["voltage_V"] - 1),
        "heat": abs(top["heat_released_J_m2"] / _heat_of(record, -rest.entropy) - 1),
    }


def closed_cycle(record: Record) -> dict[str, float]:
    """Back at rest at 0 V, the net work has become heat, and all of that is irreversible."""
    cell, series, last = record.case.cell, record.timeseries, record.case.protocol[-1]
    walls = cell.thermal.working, cell.thermal.counter
    shorted = isinstance(last, edl.Hold) and last.voltage == 0
    if not (shorted or _top_of_slow_sweep(record)) or any(wall.temperature for wall in walls):
        return {}
    work, heat = series["work_J_m2"][-1], series["heat_released_J_m2"]
    errors = {"heat against work": abs(heat[-1] - work) / np.abs(heat).max()}
    if _isothermal(cell) or not series["heat_lost_J_m2"].any():
        irreversible = _heat_of(record, series["entropy_produced_J_m2_K"][-1])
        errors["heat against entropy"] = abs(heat[-1] - irreversible) / np.abs(heat).max()
    return errors


def _top_of_slow_sweep(record: Record) -> dict[str, float]:
    """The row there, if the sweep was reversible to within the tolerance and lost no heat."""
    series = record.timeseries
    cooled = series["heat_lost_J_m2"].any() and not _isothermal(record.case.cell)
    if cooled or not isinstance(record.case.protocol[0], edl.CV):
        return {}
    top = {name: values[series["segment"] == 0][-1] for name, values in series.items()}
    allowed = 0.3 * record.solver["tolerance"] * top["heat_released_J_m2"]
    return top if top["heat_irreversible_J_m2"] < allowed else {}


def _isothermal(cell: edl.Cell) -> bool:
    return cell.thermal.model == "isothermal"


def _heat_of(record: Record, entropy: float) -> float:
    """The heat that takes up this much entropy in an insulated or an isothermal cell."""
    cell = record.case.cell
    if _isothermal(cell):
        return cell.thermal.temperature * entropy
    capacity = cell.electrolyte.heat_capacity * shape_of(cell.geometry).volume
    return capacity * cell.thermal.temperature * np.expm1(entropy / capacity)


def _has_thin_layers(record: Record, charge: float) -> bool:
    """`at_rest` needs a neutral reservoir, and pores so deep that their ends hardly count."""
    geometry = record.case.geometry
    cations = sum(max(i.charge, 0) * i.concentration for i in species(record.case.electrolyte))
    salt_left = 1 - abs(charge) / (FARADAY * cations * shape_of(geometry).volume)
    deep = isinstance(geometry, edl.Planar) or geometry.pore_depth > 200 * geometry.pitch
    wide = geometry.gap**2 * salt_left > (50 * record.geometry["debye_length_m"]) ** 2
    return deep and wide and salt_left > 0.1
