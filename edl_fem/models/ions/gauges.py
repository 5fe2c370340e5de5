"""The gauges that every model has, per area."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.physics.observables import Total
from edl_fem.solver.gauges import Gauges

if TYPE_CHECKING:
    from edl_fem.models.ions.system import IonSystem
    from edl_fem.results.record import Table

WARMINGS = (Total.WORKING_WARMING, Total.COUNTER_WARMING, Total.WARMING)


class IonGauges(Gauges):
    """A reading starts with the sums of the form `totals`: the `Total`s, then `more_totals`.

    The attributes locate the rest. `more_rates` name those of `more_totals` that are integrated in
    time, into `<name>_integral`. `own` are the gauges that a subclass fills in `read_own`.
    """

    system: IonSystem
    # What turns each of the `WARMINGS` into a mean of T/T₀ − 1.
    warming_factors: Sequence[float] = (1.0, 1.0, 1.0)
    # The gauge whose rate of fall is the ionic current through the mid-plane, if any.
    left_charge: int | None = None
    # The gauges, if any, of the heat that safeguards have given off and the warming they decide.
    safeguards: Sequence[int] = ()

    def __init__(
        self,
        system: IonSystem,
        more_totals: Sequence[str] = (),
        more_rates: Sequence[str] = (),
        own: Sequence[str] = (),
    ) -> None:
        species = range(len(system.gas.charges))
        totals = [total.name.lower() for total in Total][1 : Total.WORKING_DENSITY]
        totals += [*(f"working_density_{k}" for k in species), *more_totals]
        rates = ["entropy_production", "dissipation", "heat_loss", *more_rates]
        integrals = [*(f"{name}_integral" for name in rates), "skipped_entropy"]
        super().__init__(system, [*totals, *integrals, *(f"excess_{k}" for k in species), *own])
        self.working_densities = slice(Total.WORKING_DENSITY, Total.WORKING_DENSITY + len(species))
        self.totals = slice(1 + len(totals))
        self.rates = np.array([self.names.index(name) for name in rates])
        self.integrals = slice(self.totals.stop, self.totals.stop + len(rates))
        self.produced, self.dissipated, self.lost = range(self.totals.stop, self.totals.stop + 3)
        # The entropy that the cell gained in steps that give off no heat.
        self.skipped = self.integrals.stop
        self.carried = slice(self.integrals.start, self.skipped + 1)
        self.excess = slice(self.skipped + 1, self.skipped + 1 + len(species))
        # The η at the mid-plane, which can fall by a hundred kT in one step where an ion vanishes.
        wanted = {f"midplane_{1 + k}" for k in species}
        self.logarithms = [place for place, name in enumerate(self.names) if name in wanted]
        self.own = slice(self.excess.stop, self.excess.stop + len(own))

    def read(self, storage: np.ndarray) -> np.ndarray:
        system, reading = self.system, np.zeros(self.size)
        reading[self.totals] = system.over_cells("totals")
        reading[self.excess] = (system.ones @ storage)[system.ions]
        self.read_own(reading[self.own], storage)
        return system.sum(reading) / system.area

    def read_own(self, values: np.ndarray, storage: np.ndarray) -> None:
        """Fill in this rank's shares. They are summed, and divided by the area."""

    def own_columns(self, readings: np.ndarray) -> Table:
        """The model's own columns of the time series, in SI."""
        return {}
