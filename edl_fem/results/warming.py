"""A cycle's heat and net warming, which may be tiny beside the heat that comes and goes.

In a slow cycle the reversible heat is millions of times the net heat, so the difference of two
temperatures is mostly the solver's error. The entropy produced is a sum of positive terms, and
keeps its relative accuracy.
"""

from __future__ import annotations

import numpy as np

from edl_fem.results.record import Table
from edl_fem.results.style import in_lab_units
from edl_fem.results.undefined import RESOLVED, Undefined

_AGREED = 0.02


def reversible_heat(cycle: Table, tolerance: float) -> float:
    """Released minus irreversible heat, from the least to the greatest charge."""
    irreversible, charge = cycle["heat_irreversible_J_m2"], abs(cycle["charge_C_m2"])
    reversible = cycle["heat_released_J_m2"] - irreversible
    heat = reversible[np.argmax(charge)] - reversible[np.argmin(charge)]
    # Heat that flows from wall to wall is no part of it, but brings its error along.
    if abs(heat) < RESOLVED * tolerance * max(
        np.ptp(irreversible), np.ptp(cycle["heat_lost_J_m2"])
    ):
        return Undefined("it is below the run's accuracy beside the other heat")
    return heat


def net_heat(cycle: Table, temperature: float, repeats: bool) -> float | None:
    """The work that an insulated cell turned into heat, if the cycle left all else as it was.

    `repeats` says that the cycle before was the same, so that slow diffusion has settled.
    """
    if cycle["heat_lost_J_m2"].any() or "entropy_produced_J_m2_K" not in cycle:
        return None
    heat = (temperature + cycle["dT_mean_K"].mean()) * np.ptp(cycle["entropy_produced_J_m2_K"])
    midplane = [values for name, values in cycle.items() if name.endswith("_midplane_mol_m3")]
    mixed = midplane and all(abs(c[-1] - c[0]) <= 0.01 * np.ptp(c) for c in midplane)
    reversible = cycle["heat_released_J_m2"] - cycle["heat_irreversible_J_m2"]
    left_over = max(_left_over(cycle, values) for values in (reversible, cycle["work_J_m2"]))
    return heat if (repeats or mixed) and left_over < _AGREED * heat else None


def net_warming(cycle: Table, tolerance: float, heat: float | None) -> float:
    """Of the working electrode: from its temperature, else from the cycle's net `heat`."""
    working = cycle["dT_working_K"]
    mean = cycle.get("dT_mean_K", working)
    direct = working[-1] - working[0]
    accuracy = RESOLVED * tolerance * max(np.ptp(working), np.ptp(mean))
    if not abs(direct) < accuracy:
        return direct
    unresolved = f"it is below the run's accuracy of {in_lab_units(accuracy, 'K', 2)}"
    if heat is None:
        return Undefined(unresolved)
    of_cell = heat * np.ptp(mean) / np.ptp(cycle["heat_released_J_m2"])
    # The electrode's lead over the mean is free of the error that both share. It changes only
    # in a first cycle, as the current sets in, and can then cancel most of the warming.
    lead = direct - (mean[-1] - mean[0])
    if abs(lead) > 0.1 * of_cell:
        implied = in_lab_units(of_cell, "K", 3)
        return Undefined(f"{unresolved}; the cycle's heat warms the cell as a whole by {implied}")
    return of_cell + lead


def _left_over(cycle: Table, total: np.ndarray) -> float:
    """How much of a running total is due to the charge not ending where it began."""
    charge = cycle["charge_C_m2"]
    away = np.flatnonzero(abs(charge - charge[-1]) > 1e-3 * np.ptp(charge))
    if not len(away):
        return np.inf
    per_charge = (total[away[-1]] - total[-1]) / (charge[away[-1]] - charge[-1])
    return abs(per_charge * (charge[-1] - charge[0]))
