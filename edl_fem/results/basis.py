"""What a value is counted per: a square metre, the whole cell, or the electrodes' mass."""

from __future__ import annotations

from dataclasses import dataclass

from edl_fem.results.columns import split_unit
from edl_fem.results.record import Table
from edl_fem.results.style import in_one_unit

# A unit per area: the unit of the total, and the power of the area that leads to it.
_TOTALS = {f"{unit}/m^2": (unit, 1) for unit in "ACFJW"} | {"ohm m^2": ("ohm", -1)}
# Each electrode has twice the cell's capacitance, and half of the mass.
ELECTRODE_OVER_CELL = 4


@dataclass(frozen=True)
class Basis:
    """Values are worked out per m², and shown as totals if the `area` is known.

    `mass` is that of both electrodes. A measurement in amps whose area is unknown stands on a
    nominal 1 m², and is not `per_area`.
    """

    area: float | None = None
    mass: float | None = None
    per_area: bool = True

    def shown(self, si_unit: str) -> tuple[float, str]:
        """The factor to the SI unit in which people see such values, and that unit."""
        if self.area is None or si_unit not in _TOTALS:
            return 1.0, si_unit
        unit, power = _TOTALS[si_unit]
        return self.area**power, unit

    def texts(self, si_unit: str, *values: float) -> list[str]:
        """The values as people see them, all in one unit."""
        factor, unit = self.shown(si_unit)
        return in_one_unit([value * factor for value in values], unit)

    def text(self, si_unit: str, value: float) -> str:
        return self.texts(si_unit, value)[0]

    @property
    def area_per_mass(self) -> float | None:
        return self.area / self.mass if self.area and self.mass else None

    def with_totals(self, table: Table) -> Table:
        """The table, followed by the total of each column that is per area."""
        totals = {}
        for name, values in table.items():
            stem, per_area = split_unit(name)
            factor, unit = self.shown(per_area)
            if unit != per_area and f"{stem}_{unit}" not in table:
                totals[f"{stem}_{unit}"] = values * factor
        return table | totals

    def per_mass(self, table: Table, capacitance: str, energy: str, power: str) -> Table:
        """Columns per kilogram from the three named ones. Their names say whose they are."""
        if not table or (factor := self.area_per_mass) is None:
            return {}
        return {
            "cell_capacitance_F_kg": table[capacitance] * factor,
            "electrode_capacitance_F_kg": table[capacitance] * factor * ELECTRODE_OVER_CELL,
            "cell_energy_J_kg": table[energy] * factor,
            "cell_power_W_kg": table[power] * factor,
        }

    def for_users(self, table: Table) -> Table:
        """Without the columns that refer to a nominal area."""
        return {
            name: values
            for name, values in table.items()
            if self.per_area or split_unit(name)[1] not in _TOTALS
        }
