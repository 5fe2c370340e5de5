"""A device's own gauges: each electrode's heat, and in a sandwich the middle of the separator."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.models.device.forms import HEAT_RATES, HEAT_STATES
from edl_fem.models.ions.gauges import IonGauges
from edl_fem.models.ledger import Ledger
from edl_fem.solver.gauges import INNER_VOLTAGE

if TYPE_CHECKING:
    from edl_fem.models.device.setup import DeviceSetup
    from edl_fem.models.device.system import DeviceSystem
    from edl_fem.results.record import Table


class DeviceGauges(IonGauges):
    def __init__(self, system: DeviceSystem, setup: DeviceSetup) -> None:
        self._setup, self._sandwich = setup, system.dimension == 1
        midplane = [f"midplane_{k}" for k in range(system.thermal + 1)]  # the unknowns there
        totals = *HEAT_STATES, *HEAT_RATES, "midplane_flow"
        super().__init__(system, totals, HEAT_RATES, midplane if self._sandwich else ())
        self.heat_states = [self.names.index(name) for name in HEAT_STATES]
        self.heat_integrals = [self.names.index(f"{name}_integral") for name in HEAT_RATES]
        working, counter = setup.shape.collectors
        # An isothermal cell's warming is round-off alone.
        self._heating = heating = system.given.medium.heating
        mean = system.area / system.heat_capacity
        self.warming_factors = heating / working, heating / counter, heating * mean
        if self._sandwich:
            x = system.space.tabulate_dof_coordinates()[: system.shape[0], 0] * setup.scales.length
            offset = (x - setup.shape.depths[0]) / setup.shape.depths[2] - 0.5
            self._middle = (np.abs(offset) < 1e-7).astype(float)

    def read_own(self, values: np.ndarray, storage: np.ndarray) -> None:
        if self._sandwich:
            values[:] = self._middle @ self.system.unknowns[:, self.system.electrolyte]

    def own_columns(self, readings: np.ndarray) -> Table:
        scales = self._setup.scales
        heats = (readings[:, self.heat_states] + readings[:, self.heat_integrals]) * scales.energy
        table = {"heat_working_J_m2": heats[:, 0], "heat_counter_J_m2": heats[:, 1]}
        if not self._sandwich:
            return table
        middle, half = readings[:, self.own], readings[:, INNER_VOLTAGE] / 2
        # Neutral voids carry one current all through the separator. The slope of the charge would
        # give it too, but only as round-off within a microsecond.
        flow = readings[:, self.names.index("midplane_flow")] * scales.length * scales.current
        densities = self.system.gas.densities_at(middle) * scales.concentration
        names = [f"{ion.name}_midplane_mol_m3" for ion in species(self._setup.case.electrolyte)]
        return table | {
            "midplane_ionic_current_A_m2": flow / self._setup.shape.depths[2],
            **dict(zip(names, densities, strict=True)),
            "dT_midplane_K": self._heating * np.expm1(middle[:, -1]) * scales.temperature,
            "potential_working_V": (half - middle[:, 0]) * scales.voltage,
            "potential_counter_V": (-half - middle[:, 0]) * scales.voltage,
        }


class DeviceLedger(Ledger):
    _gauges: DeviceGauges

    def skip(self, before: np.ndarray, after: np.ndarray) -> float:
        gauges = self._gauges
        after[gauges.heat_integrals] -= (after - before)[gauges.heat_states]
        return super().skip(before, after)

    def _measurable(self) -> float:
        """A full cell that passes no current releases less than the error in its energy."""
        stored = self._sizes.charge * self.balances.largest_voltage
        return max(super()._measurable(), 1e-5 * stored)
