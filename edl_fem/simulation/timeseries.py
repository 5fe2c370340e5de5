"""Give the recorded rows their names and units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.models.ions.gauges import WARMINGS
from edl_fem.physics.observables import Total
from edl_fem.simulation.rows import LEADING
from edl_fem.solver.gauges import PASSED, VOLTAGE

if TYPE_CHECKING:
    from edl_fem.models.problem import CellProblem
    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Table


def timeseries(rows: np.ndarray, setup: Setup, problem: CellProblem) -> Table:
    scales, kelvin, gauges = setup.scales, setup.scales.temperature, problem.gauges
    leading = dict(zip(LEADING, rows.T, strict=False))
    readings = rows[:, len(LEADING) :]
    released, irreversible, lost = problem.ledger.heats(readings)
    # Between steps a polynomial can dip below zero where its quantity all but vanishes.
    production = np.maximum(readings[:, Total.ENTROPY_PRODUCTION], 0.0)
    at_wall = np.maximum(readings[:, gauges.working_densities], 0.0)
    working, counter, mean = (readings[:, WARMINGS] * gauges.warming_factors * kelvin).T
    table = {
        "time_s": leading["time"].copy(),
        "voltage_V": readings[:, VOLTAGE] * scales.voltage,
        "current_A_m2": leading["current"] * scales.current,
        "charge_C_m2": readings[:, Total.CHARGE] * scales.charge,
        "dT_working_K": working,
        "dT_counter_K": counter,
        "dT_mean_K": mean,
        **{name: leading[name].astype(np.int64) for name in ("step", "segment", "cycle")},
        "work_J_m2": leading["work"] * scales.energy,
        "field_energy_J_m2": readings[:, Total.FIELD_ENERGY] * scales.energy,
        "heat_released_J_m2": released * scales.energy,
        "heat_irreversible_J_m2": irreversible * scales.energy,
        "heat_lost_J_m2": lost * scales.energy,
        "entropy_production_W_m2_K": production * (scales.energy / scales.time / kelvin),
        "entropy_produced_J_m2_K": readings[:, gauges.produced] * (scales.energy / kelvin),
    }
    names = [ion.name for ion in species(setup.case.electrolyte)]
    for name, density in zip(names, at_wall.T, strict=True):
        table[f"{name}_working_mol_m3"] = density * scales.concentration
    if gauges.left_charge is not None:
        table["midplane_ionic_current_A_m2"] = leading["midplane_current"] * scales.current
    table |= gauges.own_columns(readings)
    if setup.circuit.leakage:
        leaked = readings[:, PASSED] - readings[:, Total.CHARGE]
        table["charge_leaked_C_m2"] = leaked * scales.charge
    if area := setup.plan.area:
        table |= {name: table[f"{name}_m2"] * area for name in ("current_A", "charge_C")}
    return table
