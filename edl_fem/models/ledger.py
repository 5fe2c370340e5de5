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
    heat_turnover: float = 0.0  # the sum of every rise in the work less the field's energy
    largest_owed: float = 0.0  # of that difference
    largest_heat: float = 0.0  # that was released, or that left
    safeguard_heat: float = 0.0
    safeguard_warming: float = 0.0
    largest_warming: float = 0.0
    largest_voltage: float = 0.0
    entropy_produced: float = 0.0
    dissipated: float = 0.0
    least_production: float = np.inf


class Ledger:
    """`capacities` are the heat capacities, per area, that go with the three mean `WARMINGS`."""

    def __init__(
        self,
        system: IonSystem,
        gauges: IonGauges,
        capacities: Sequence[float],
        sizes: Sizes,
        tolerance: float = 1e-4,
    ) -> None:
        self._given, self._gauges, self._sizes = system.given, gauges, sizes
        self._tolerance = tolerance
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
        if medium.heating and (medium.permittivity_slope or self._given.stern.slope):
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
        owed = work - readings[:, Total.FIELD_ENERGY]
        books.heat_turnover += np.maximum(np.diff(owed), 0.0).sum()
        books.largest_owed = max(books.largest_owed, np.abs(owed).max())
        if self._gauges.safeguards:
            heat, warming = readings[:, self._gauges.safeguards].T
            books.safeguard_heat = heat[-1]
            books.safeguard_warming = max(books.safeguard_warming, warming.max())
            at_wall = np.abs(readings[:, Total.WORKING_WARMING]).max()
            books.largest_warming = max(books.largest_warming, at_wall)
        books.largest_heat = max(books.largest_heat, np.abs(released).max(), np.abs(lost).max())
        books.entropy_produced, books.dissipated = readings[-1, self._gauges.integrals][:2]
        production = readings[1:, Total.ENTROPY_PRODUCTION].min()
        books.least_production = min(books.least_production, production)

    def report(self, scales: Scales) -> dict[str, float]:
        books = self.balances
        if books.least_production == np.inf:
            return {}
        own, masking = max(books.heat_turnover, books.largest_owed, 1e-300), self._masking()
        residual, masked = books.energy_gap / own, {}
        if residual > 10 * self._tolerance and masking > 2 * own:
            residual, masked = np.nan, {"heat_flow_residual": books.energy_gap / masking}
        entropy = scales.energy / scales.temperature
        found = {
            "ion_drift": books.ion_drift,
            "first_law_residual": residual,
            **masked,
            "entropy_produced_J_m2_K": books.entropy_produced * entropy,
            "min_entropy_production_W_m2_K": books.least_production * entropy / scales.time,
        }
        if self._gauges.safeguards:
            found["safeguard_warming"] = books.safeguard_warming / max(books.largest_warming, 1e-12)
            found["safeguard_heat"] = books.safeguard_heat / max(own, self._measurable())
        return {name: float(value) for name, value in found.items()}

    def _masking(self) -> float:
        """The largest heat whose errors could hide those in the cell's own."""
        books, given = self.balances, self._given
        # Walls at their own temperatures move far more heat than the ions release.
        imposed = max(abs(w.log_temperature) for w in (given.working, given.counter))
        from_walls = max(self._sizes.heat_capacity * imposed, bool(imposed) * books.largest_heat)
        difference = abs(given.working.log_temperature - given.counter.log_temperature)
        if difference and given.working.conductance and given.counter.conductance:
            by_conduction = books.entropy_produced - books.dissipated
            from_walls = max(from_walls, by_conduction / max(difference, 1e-3))
        return max(from_walls, self._measurable())

    def _measurable(self) -> float:
        """A heat well above the round-off in the work and in the entropy of mixing."""
        rounded = (1 + self.balances.largest_voltage) ** 2 / self._given.medium.site_density + 1
        return 3e4 * np.finfo(float).eps * self._sizes.lattice_sites * rounded
