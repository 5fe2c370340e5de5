"""Heat, and the balances of ions and energy, from the gauges' readings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.ions.gauges import WARMINGS
from edl_fem.physics.observables import Total
from edl_fem.solver.gauges import PASSED, VOLTAGE

if TYPE_CHECKING:
    from edl_fem.models.ions.errors import Sizes
    from edl_fem.models.ions.gauges import IonGauges
    from edl_fem.models.ions.system import IonSystem
    from edl_fem.physics.scales import Scales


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
    """`capacities` are the heat capacities, per area, that go with the three mean `WARMINGS`."""

    def __init__(
        self, system: IonSystem, gauges: IonGauges, capacities: Sequence[float], sizes: Sizes
    ) -> None:
        self._given, self._gauges, self._sizes = system.given, gauges, sizes
        self._amounts = system.amounts / system.area
        # A wall's heat capacity is per its own area, as its warming is summed over it.
        self._stores = np.array([*capacities[:2], capacities[2] * gauges.warming_factors[2]])
        self.balances = Balances()

    def heats(self, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Since the start: the heat released, its irreversible part, and the heat that left."""
        gauges = self._gauges
        dissipated, lost = readings[:, gauges.dissipated], readings[:, gauges.lost]
        if not self._given.medium.heating:
            gained = readings[:, Total.ENTROPY] - readings[:, gauges.skipped]
            released = readings[:, gauges.produced] - gained
            return released, dissipated, released
        return readings[:, WARMINGS] @ self._stores + lost, dissipated, lost

    def skip(self, before: np.ndarray, after: np.ndarray) -> float:
        """Book a change of state as one with no heat, in `after`. Returns the work that it took."""
        after[self._gauges.skipped] += after[Total.ENTROPY] - before[Total.ENTROPY]
        readings = np.array([before, after])
        return float(np.diff(readings[:, Total.FIELD_ENERGY] + self.heats(readings)[0])[0])

    def jump_work(self, readings: np.ndarray) -> float:
        """Between the two readings around a jump in voltage, during which no ion moves."""
        medium = self._given.medium
        if medium.heating and medium.permittivity_slope:
            # The capacitance changes on the way. The path is reversible, so the energy tells.
            before, after = readings[:, Total.FIELD_ENERGY] + self.heats(readings)[0]
            return after - before
        before, after = readings[:, PASSED]
        return readings[:, VOLTAGE].mean() * (after - before)

    def enter(self, readings: np.ndarray, work: np.ndarray) -> None:
        """Consecutive readings, with the electrical work done up to each."""
        books = self.balances
        released, _, lost = self.heats(readings)
        drift = np.abs(readings[:, self._gauges.excess] / self._amounts).max()
        gap = np.abs(work - readings[:, Total.FIELD_ENERGY] - released).max()
        books.ion_drift = max(books.ion_drift, drift)
        books.energy_gap = max(books.energy_gap, gap)
        voltage = np.abs(readings[:, VOLTAGE]).max()
        books.largest_voltage = max(books.largest_voltage, voltage)
        books.heat_turnover += np.maximum(np.diff(released), 0.0).sum()
        books.largest_heat = max(books.largest_heat, np.abs(released).max(), np.abs(lost).max())
        books.entropy_produced, books.dissipated = readings[-1, self._gauges.integrals][:2]
        production = readings[1:, Total.ENTROPY_PRODUCTION].min()
        books.least_production = min(books.least_production, production)

    def report(self, scales: Scales) -> dict[str, float]:
        books, given = self.balances, self._given
        if books.least_production == np.inf:
            return {}
        # Walls at their own temperatures move far more heat than the ions release.
        imposed = max(abs(w.log_temperature) for w in (given.working, given.counter))
        from_walls = self._sizes.heat_capacity * imposed
        difference = abs(given.working.log_temperature - given.counter.log_temperature)
        if difference and given.working.conductance and given.counter.conductance:
            by_conduction = books.entropy_produced - books.dissipated
            from_walls = max(from_walls, by_conduction / max(difference, 1e-3))
        # A pulse too short to move ions releases less heat than the round-off in its work and in
        # the entropy of mixing.
        rounded = (1 + books.largest_voltage) ** 2 / given.medium.site_density + 1
        measurable = 3e4 * np.finfo(float).eps * self._sizes.lattice_sites * rounded
        heat = max(books.heat_turnover, books.largest_heat, from_walls, measurable)
        entropy = scales.energy / scales.temperature
        return {
            "ion_drift": float(books.ion_drift),
            "first_law_residual": float(books.energy_gap / heat),
            "entropy_produced_J_m2_K": float(books.entropy_produced * entropy),
            "min_entropy_production_W_m2_K": float(books.least_production * entropy / scales.time),
        }
