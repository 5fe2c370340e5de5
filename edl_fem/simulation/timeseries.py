"""Give the recorded rows their names and units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.physics.observables import Total
from edl_fem.simulation.rows import LEADING

if TYPE_CHECKING:
    from edl_fem.models.resolved.setup import Setup
    from edl_fem.results.record import Table
    from edl_fem.simulation.ledger import Ledger
    from edl_fem.solver.gauges import Gauges
    from edl_fem.solver.system import System


def timeseries(
    rows: np.ndarray, setup: Setup, system: System, gauges: Gauges, ledger: Ledger
) -> Table:
    scales, kelvin = setup.scales, setup.scales.temperature
    leading = dict(zip(LEADING, rows.T, strict=False))
    readings = rows[:, len(LEADING) :]
    released, irreversible, lost = ledger.heats(readings)
    # Between steps a polynomial can dip below zero where its quantity all but vanishes.
    production = np.maximum(readings[:, Total.ENTROPY_PRODUCTION], 0.0)
    at_wall = np.maximum(readings[:, gauges.working_densities], 0.0)
    area = system.working_area
    table = {
        "time_s": leading["time"].copy(),
        "voltage_V": readings[:, gauges.voltage] * scales.voltage,
        "current_A_m2": leading["current"] * scales.current,
        "charge_C_m2": readings[:, Total.CHARGE] * scales.charge,
        "dT_working_K": readings[:, Total.WORKING_WARMING] * kelvin,
        "dT_counter_K": readings[:, Total.COUNTER_WARMING] * (kelvin * area / system.counter_area),
        "dT_mean_K": readings[:, Total.WARMING] * (kelvin * area / system.volume),
        **{name: leading[name].astype(np.int64) for name in ("step", "segment", "cycle")},
        "work_J_m2": leading["work"] * scales.energy,
        "field_energy_J_m2": readings[:, Total.FIELD_ENERGY] * scales.energy,
        "heat_released_J_m2": released * scales.energy,
        "heat_irreversible_J_m2": irreversible * scales.energy,
        "heat_lost_J_m2": lost * scales.energy,
        "entropy_production_W_m2_K": production * (scales.energy / scales.time / kelvin),
    }
    names = [ion.name for ion in species(setup.case.electrolyte)]
    for name, density in zip(names, at_wall.T, strict=True):
        table[f"{name}_working_mol_m3"] = density * scales.concentration
    if gauges.planar:
        middle = readings[:, gauges.midplane]
        table["midplane_ionic_current_A_m2"] = leading["midplane_current"] * scales.current
        for name, density in zip(names, system.gas.densities_at(middle), strict=True):
            table[f"{name}_midplane_mol_m3"] = density * scales.concentration
        table["dT_midplane_K"] = np.expm1(middle[:, -1]) * kelvin
    return table
