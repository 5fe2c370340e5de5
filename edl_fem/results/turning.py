"""The moment just after a sweep's vertex at which the current passes through zero.

The charge is greatest there, and the cell stops taking energy. A run writes no rows so soon after
a vertex, so that moment is found from the rows on either side.
"""

from __future__ import annotations

import math

import numpy as np

from edl_fem.results.record import Table

# For I relaxing as exp(-t/τ) over an interval of x τ: how far its mean lies from its end value, as
# a share of its change.
_X = np.geomspace(1e7, 1e-2, 2000)
_MEAN_SHARE = 1 / _X - np.exp(-_X) / -np.expm1(-_X)


def with_turning_rows(cycle: Table) -> Table:
    """The rows of a cycle of sweeps, with one more after each vertex."""
    current, segment = cycle["current_A_m2"], cycle["segment"]
    vertices = np.flatnonzero((np.diff(segment) != 0) & (current[:-1] * current[1:] < 0))
    turns = {at + 1: row for at in vertices.tolist() if (row := _turning_row(cycle, at))}
    if not turns:
        return cycle
    return {
        name: np.insert(values, [*turns], [row.get(name, values[at]) for at, row in turns.items()])
        for name, values in cycle.items()
    }


def _turning_row(cycle: Table, at: int) -> dict[str, float]:
    def change(name: str) -> float:
        return cycle[name][at + 1] - cycle[name][at]

    interval, (before, after) = change("time_s"), cycle["current_A_m2"][at : at + 2]
    share = (change("passed_C_m2") / interval - after) / (before - after)
    if not _MEAN_SHARE[0] < share < _MEAN_SHARE[-1]:
        return {}
    x = float(np.interp(share, _MEAN_SHARE, _X))
    final = before + (after - before) / -math.expm1(-x)
    delay = interval / x * math.log(1 - before / final)
    charge = final * delay + before * interval / x
    voltage = cycle["voltage_V"][at] + change("voltage_V") * delay / interval
    gains = {
        name: change(name) * delay / interval
        for name, values in cycle.items()
        if values.dtype.kind == "f"
    }
    beyond_chord = charge - gains["passed_C_m2"]
    for name, slope in _per_charge(cycle, at + 1).items():
        gains[name] += slope * beyond_chord
    gains["work_J_m2"] = charge * (2 * cycle["voltage_V"][at] + voltage) / 3
    return {name: cycle[name][at] + gain for name, gain in gains.items()} | {"current_A_m2": 0.0}


def _per_charge(cycle: Table, at: int) -> dict[str, float]:
    """How the columns that follow the charge do so, in the interval after row `at`."""
    slopes = {"passed_C_m2": 1.0, "charge_C_m2": 1.0}
    reversible = cycle["heat_released_J_m2"] - cycle["heat_irreversible_J_m2"]
    if (moved := np.diff(cycle["charge_C_m2"][at : at + 2])).any():
        heat = (reversible[at + 1] - reversible[at]) / moved[0]
        stored = np.ptp(cycle["heat_released_J_m2"] - cycle["heat_lost_J_m2"])
        slopes["heat_released_J_m2"] = heat
        for name in ("dT_mean_K", "dT_working_K"):
            slopes[name] = heat * np.ptp(cycle[name]) / (stored or np.inf)
    return slopes
