"""A problem at rest, by continuation in voltage and without time stepping."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import SolveError

if TYPE_CHECKING:
    from edl_fem.solver.control import ErrorControl
    from edl_fem.solver.newton import Newton

_ACCURACY = 1e-7
_SMALLEST_STRIDE = 1e-4
_NUDGE = 0.01


class Equilibrium:
    """Follows the equilibrium from one voltage to the next.

    It starts from the untouched system, or from the voltage and unknowns `start`, whose
    temperature it then keeps. Each stage conserves what the time steps conserve.
    """

    def __init__(
        self, newton: Newton, errors: ErrorControl, start: tuple[float, np.ndarray] | None = None
    ) -> None:
        self._newton, self._system = newton, (system := newton.system)
        self._accuracy = errors.tight_accuracy(_ACCURACY)
        self._at_rest = partial(system.at_rest, keep_temperature=start is not None)
        self._path = [start or (0.0, np.zeros(system.shape))]
        system.voltage = self._path[0][0]
        with self._at_rest():
            system.set_unknowns(self._path[0][1])
            self._storage = system.storage()

    def reach(self, voltage: float) -> None:
        """Leave the equilibrium in the system."""
        with self._at_rest():
            self._continue_to(voltage)

    def solve(self, voltage: float) -> np.ndarray:
        """Leave the equilibrium in the system, and return the unknowns' derivative by voltage."""
        with self._at_rest():
            self._continue_to(voltage)
            return self._newton.sensitivity()

    def charge_and_capacitance(self, voltage: float) -> tuple[float, float]:
        """By a central difference: the Jacobian's round-off can be large at rest."""
        charges = []
        with self._at_rest():
            for offset in (-_NUDGE, 0.0, _NUDGE):
                self._continue_to(voltage + offset)
                charges.append(self._system.charge())
        return charges[1], (charges[2] - charges[0]) / (2 * _NUDGE)

    def _continue_to(self, voltage: float) -> None:
        stride = 4.0
        while (reached := self._path[-1][0]) != voltage:
            ahead = voltage - reached
            if self._stage(voltage if abs(ahead) <= stride else reached + np.sign(ahead) * stride):
                stride *= 1.5
            elif (stride := min(stride, abs(ahead)) / 3) < _SMALLEST_STRIDE:
                raise SolveError("The equilibrium did not converge")
        self._relax(voltage)

    def _relax(self, voltage: float) -> None:
        """Repeat the stage until it changes nothing. A wide system needs several."""
        for _ in range(100):
            before = self._path[-1][1]
            if not self._stage(voltage):
                break
            change = np.abs(self._path[-1][1] - before)[:, ~self._system.constrained].max(initial=0)
            if self._system.max(np.array([change]))[0] < _ACCURACY:
                return
        raise SolveError("The equilibrium did not settle")

    def _stage(self, voltage: float) -> bool:
        system = self._system
        (earlier, older), (reached, guess) = self._path[0], self._path[-1]
        if earlier != reached:
            change = (guess - older) * ((voltage - reached) / (reached - earlier))
            system.safeguards.restrain(guess, change, forecast=True)
            guess = guess + change
        system.voltage = voltage
        if not self._newton.solve(guess, self._storage, 1.0, self._accuracy):
            return False
        self._storage = self._newton.storage
        self._path = [
            self._path[0 if voltage == reached else -1],
            (voltage, system.unknowns.copy()),
        ]
        return True
