"""The stages that add a state to the history: a BDF step, or a jump in voltage."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.solver.bdf import Forecast
from edl_fem.solver.circuit import Terminal
from edl_fem.solver.gauges import CHARGE, CURRENT, INNER_VOLTAGE, PASSED, VOLTAGE
from edl_fem.solver.history import History

if TYPE_CHECKING:
    from edl_fem.solver.drive import Drive
    from edl_fem.solver.newton import Newton
    from edl_fem.solver.problem import Problem


class Stages:
    """The history starts from the system's present state."""

    def __init__(self, problem: Problem, newton: Newton, ohmic_time: float) -> None:
        self._ohmic_time = ohmic_time
        self._newton, self._system, self._gauges = newton, problem.system, problem.gauges
        self._errors, self._circuit = problem.errors, problem.circuit
        self.history = History.empty(self._system.shape, self._gauges.size)
        self.forecast = Forecast(self._system, self._gauges.size)
        self.adopt()

    def adopt(self) -> None:
        """Go on from the system's present state, at rest."""
        system, history, carried = self._system, self.history, self._gauges.carried
        before = history.reading if history.slots else np.zeros(self._gauges.size)
        system.heat, storage = 0.0, system.storage()
        reading, leak = self._gauges.read(storage), self._circuit.leak(system.voltage)[0]
        reading[carried] = before[carried]
        reading[PASSED] = reading[CHARGE] + before[PASSED] - before[CHARGE]
        reading[CURRENT], reading[INNER_VOLTAGE] = leak, system.voltage
        reading[VOLTAGE] = system.voltage + self._circuit.series * leak
        history.push(0.0, system.unknowns, storage, reading)
        history.restart(0.0)

    def restore(self) -> None:
        """Put the newest state back into the system."""
        self._system.set_unknowns(self.history.unknowns)
        self._system.voltage = self.history.reading[INNER_VOLTAGE]

    def step(self, drive: Drive, time: float, order: int, origin: float) -> bool:
        """Solve for the state at `time` and, on success, add it to the history."""
        history, system, forecast = self.history, self._system, self.forecast
        self.gamma = forecast.make(history, time, order)
        own, stored, carried = int(len(history.times) > order), forecast.stored, forecast.carried
        guesses, rough = forecast.guesses, len(history.times) == 1
        guess = system.safeguards.trusted(guesses[own], guesses[0], history.unknowns)
        terminal = self._connect(drive, time, carried, forecast.readings[own], origin)
        if not system.safeguards.admit(stored, history.storage) and order > 1:
            return False
        accuracy = self._errors.newton_accuracy()
        if not self._newton.solve(guess, stored, self.gamma, accuracy, terminal, time, rough):
            return False
        history.push(
            time, system.unknowns, self._newton.storage, self._reading(carried, self.gamma)
        )
        return True

    def jump(self, drive: Drive, gamma: float) -> bool:
        """To the drive's first voltage. False if `gamma` is too long for the storage to stay."""
        history, newton, errors = self.history, self._newton, self._errors
        self.gamma, before, accuracy = gamma, history.reading, errors.newton_accuracy()
        terminal = self._connect(drive, 0.0, before, before, 0.0)

        def stage(guess: np.ndarray, storage: np.ndarray) -> bool:
            return newton.solve(guess, storage, gamma, accuracy, terminal)

        if not self._system.safeguards.jump(stage, history.unknowns, history.storage, gamma):
            return False
        moved = errors.displaced(newton.storage - history.storage, np.zeros_like(before))
        if moved > 0.01 * min(errors.tolerance, 1e-3):
            return False
        history.push(0.0, self._system.unknowns, newton.storage, self._reading(before, 0.0))
        history.restart(0.0)
        errors.note(history.unknowns, history.storage, history.reading)
        return True

    def ohmic_resistance(self) -> float:
        """At the newest state, from three stages a little longer than the ohmic time.

        They fit a resistor and a capacitor in series, with a second capacitor across the two.
        """
        self.restore()
        time = self._ohmic_time
        gammas, accuracy = np.array([1.0, 3.0, 9.0]), self._errors.newton_accuracy()
        found = np.array([self._newton.capacitance(time * gamma, accuracy) for gamma in gammas])
        if not (np.isfinite(found).all() and found[0] > 0):
            return np.nan
        shares = found / found[0]
        terms = np.column_stack([np.ones(3), gammas, -gammas * shares])
        across, slope, rate = np.linalg.lstsq(terms, shares)[0]
        return time / (found[0] * (slope - rate * across)) + self._circuit.series

    def _connect(
        self, drive: Drive, time: float, carried: np.ndarray, forecast: np.ndarray, origin: float
    ) -> Terminal:
        passed = carried.item(PASSED)
        current = drive.value(time) if drive.control == "current" else forecast.item(CURRENT)
        self.terminal = terminal = Terminal(
            self._circuit,
            drive,
            time,
            self.gamma,
            passed,
            passed - carried.item(CHARGE),
            origin,
            current,
        )
        voltage = drive.value(time) if terminal.sets_voltage else forecast[INNER_VOLTAGE]
        self._system.voltage = voltage
        return terminal

    def _reading(self, carried: np.ndarray, lasting: float) -> np.ndarray:
        gauges, terminal, voltage = self._gauges, self.terminal, self._system.voltage
        reading = gauges.read(self._newton.storage)
        reading[gauges.carried] = carried[gauges.carried]
        reading[gauges.integrals] += lasting * reading[gauges.rates]
        reading[PASSED] = passed = terminal.passed_at(voltage, reading.item(CHARGE))
        if terminal.sets_voltage:
            terminal.current = (passed - terminal.passed) / self.gamma
        reading[CURRENT], reading[INNER_VOLTAGE] = terminal.current, voltage
        reading[VOLTAGE] = terminal.voltage_at(voltage)
        return reading
