"""The field just after a jump in voltage, before any ion has moved."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edl_fem.solver.history import History
    from edl_fem.solver.newton import Accuracy, Newton


def solve_field(
    newton: Newton, history: History, voltage: float, gamma: float, accuracy: Accuracy
) -> bool:
    """One stage from the newest state, as short as `gamma`."""
    system, guess = newton.system, history.unknowns
    given, system.voltage = system.given, voltage
    # No ion is to move, not even under the steep warming that ε(T) brings at the wall.
    still = replace(given.medium, thermal_pressure=0.0)
    if given.medium.permittivity_slope:
        # The Stern layer's heat comes at once. Let it spread over a Debye length, or it would
        # all land on the wall's node.
        spreading = max(still.conductivity, still.heat_capacity / gamma)
        still = replace(still, conductivity=spreading)
        # The old field would give the Stern layer an absurd entropy, so find the new one first.
        with system.altered(replace(given, medium=replace(still, heating=0.0))):
            system.set_unknowns(guess)
            if newton.solve(guess, system.storage(), gamma, accuracy):
                guess = system.unknowns.copy()
    with system.altered(replace(given, medium=still)):
        return newton.solve(guess, history.storage, gamma, accuracy)
