"""Heat, and the balances of ions and energy, from the gauges' readings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.physics.observables import Total

if TYPE_CHECKING:
    from edl_fem.physics.scales import Scales
    from edl_fem.solver.gauges import Gauges
    from edl_fem.solver.system import System


@dataclass
class Balances:
    """The extremes so far, in scaled units."""

    ion_drift: float = 0.0
    energy_gap: float = 0.0
    heat_turnover: float = 0.0  # the sum of every rise in the heat released
    largest_heat: float = 0.0
    largest_voltage: float = 0.0
    entropy_produced: float = 0.0
    dissipated: float = 0.0
    least_production: float = np.inf


class Ledger:
    def __init__(self, system: System, gauges: Gauges) -> None:
        self._given, self._gauges = system.given, gauges
        self._depth = system.volume / system.working_area
        self._amounts = system.gas.densities * self._depth
        self.balances = Balances()

    def heats(self, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Since the start: the heat released, its irreversible part, and the heat that left."""
        given = self._given
        produced, dissipated, lost = readings[:, self._gauges.integrals].T
        if not given.medium.heating:
            released = produced - readings[:, Total.ENTROPY]
            return released, dissipated, released
        stored = (
            given.medium.heat_capacity * readings[:, Total.WARMING]
            + given.working.heat_capacity * readings[:, Total.WORKING_WARMING]
            + given.counter.heat_capacity * readings[:, Total.COUNTER_WARMING]
        )
        return stored + lost, dissipated, lost

    def jump_work(self, readings: np.ndarray) -> float:
        """Between the two readings around a jump in voltage, during which no ion moves."""
        medium = self._given.medium
        if medium.heating and medium.permittivity_slope:
            # The capacitance changes on the way. The path is reversible, so the energy tells.
            before, after = readings[:, Total.FIELD_ENERGY] + self.heats(readings)[0]
            return after - before
        before, after = readings[:, Total.CHARGE]
        return readings[:, self._gauges.voltage].mean() * (after - before)

    def enter(self, readings: np.ndarray, work: np.ndarray) -> None:
        """Consecutive readings, with the electrical work done up to each."""
        books = self.balances
        released, _, lost = self.heats(readings)
        drift = np.abs(readings[:, self._gauges.excess] / self._amounts).max()
        gap = np.abs(work - readings[:, Total.FIELD_ENERGY] - released).max()
        books.ion_drift = max(books.ion_drift, drift)
        books.energy_gap = max(books.energy_gap, gap)
        voltage = np.abs(readings[:, self._gauges.voltage]).max()
        books.largest_voltage = max(books.largest_voltage, voltage)
        books.heat_turnover += np.maximum(np.diff(released), 0.0).sum()
        books.largest_heat = max(books.largest_heat, np.abs(released).max(), np.abs(lost).max())
        books.entropy_produced, books.dissipated, _ = readings[-1, self._gauges.integrals]
        production = readings[1:, Total.ENTROPY_PRODUCTION].min()
        books.least_production = min(books.least_production, production)

    def report(self, scales: Scales) -> dict[str, float]:
        books, given = self.balances, self._given
        if books.least_production == np.inf:
            return {}
        # Walls at their own temperatures move far more heat than the ions release.
        imposed = max(abs(w.log_temperature) for w in (given.working, given.counter))
        from_walls = given.medium.heat_capacity * self._depth * imposed
        difference = abs(given.working.log_temperature - given.counter.log_temperature)
        if difference and given.working.conductance and given.counter.conductance:
            by_conduction = books.entropy_produced - books.dissipated
            from_walls = max(from_walls, by_conduction / max(difference, 1e-3))
        # A pulse too short to move ions releases less heat than the round-off in its work and in
        # the entropy of mixing.
        rounded = (1 + books.largest_voltage) ** 2 + given.medium.site_density
        measurable = 3e4 * np.finfo(float).eps * self._depth * rounded
        heat = max(books.heat_turnover, books.largest_heat, from_walls, measurable)
        entropy = scales.energy / scales.temperature
        return {
            "ion_drift": float(books.ion_drift),
            "first_law_residual": float(books.energy_gap / heat),
            "entropy_produced_J_m2_K": float(books.entropy_produced * entropy),
            "min_entropy_production_W_m2_K": float(books.least_production * entropy / scales.time),
        }
