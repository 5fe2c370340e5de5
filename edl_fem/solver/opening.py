"""The first steps after a kink, which have no past to estimate an error from.

They are kept so short that their whole change is within the tolerance, and they damp whatever is
faster still.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.solver.gauges import CHARGE, PASSED, VOLTAGE

if TYPE_CHECKING:
    from edl_fem.solver.drive import Drive
    from edl_fem.solver.history import History
    from edl_fem.solver.problem import Problem

OPENING_STEPS = 2
_ENDING = 0.03  # of the step that was first tried
_CLEAR = 1e2  # times the round-off in the charge


def opening_error(problem: Problem, drive: Drive, history: History, shrunk: float) -> float:
    """The whole change in the newest step, over what is allowed.

    `shrunk` is that step's length over the one that was first tried.
    """
    errors, before = problem.errors, history.slots[1]
    change = history.reading - history.readings[before]
    moved = errors.displaced(history.storage - history.nodal[before, 1], change)
    if problem.circuit.series and drive.control != "current":
        moved = max(moved, abs(change[CHARGE]) / errors.peaks.charge)
    error = moved / errors.tolerance
    if drive.control == "voltage" or drive.until is None:
        return error
    # An ohmic drop that has not settled within the step may decide the cut-off.
    rise, left = abs(change[VOLTAGE]), -drive.until.overshoot(history.reading)
    if errors.has_instant_drop(decisive=rise >= left):
        # If that ends the drive, its one row still has what grows as the root of this step.
        clear = _ENDING * abs(change[PASSED]) > _CLEAR * errors.charge_noise()
        return max(error, shrunk / _ENDING) if left < 0 and clear else error
    if left > 0 and rise < 0.1 * abs(change[PASSED]) * errors.resistance:
        return error
    unsettled = rise / (0.1 * errors.tolerance**0.5 * errors.peaks.voltage)
    # A drop that a far shorter step does not lessen is there at once.
    return error if shrunk < 1e-6 else max(error, unsettled)
