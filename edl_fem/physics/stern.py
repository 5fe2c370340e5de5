"""The Stern layer: its charge, entropy and energy per wall area, in scaled units.

Its state is the `drop` that it would take at the starting temperature. At fixed charge, warming
multiplies its free energy, and so its true drop, by `elastance`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from edl_fem.case import Cell
    from edl_fem.physics.scales import Scales

# A float, an array or a UFL expression.
type Value = Any


@dataclass(frozen=True)
class SternLayer:
    """`slope` is the temperature coefficient times T₀, and `creep` one branch's capacitance."""

    capacitance: Value
    high_field_capacitance: Value
    transition: Value
    slope: Value
    creep: Value = 0.0

    @classmethod
    def of(cls, cell: Cell, scales: Scales) -> SternLayer:
        """From the cell's `[stern]` table, whose values hold at the reference temperature."""
        stern = cell.stern
        assert stern is not None
        warmer = scales.temperature - cell.electrolyte.reference_temperature
        elastance = 1 - stern.temperature_coefficient * warmer
        unit = elastance * scales.charge / scales.voltage
        return cls(
            capacitance=stern.capacitance / unit,
            high_field_capacitance=(stern.high_field_capacitance or stern.capacitance) / unit,
            transition=elastance * (stern.transition_voltage or 1.0) / scales.voltage,
            slope=stern.temperature_coefficient * scales.temperature / elastance,
            creep=stern.creep * stern.capacitance / unit,
        )

    @classmethod
    def dielectric(cls, thickness: Value, permittivity_slope: Value) -> SternLayer:
        """A slab with the electrolyte's permittivity."""
        return cls(1 / thickness, 1 / thickness, 1.0, permittivity_slope)

    def elastance(self, warming: Value) -> Value:
        """Over its value at the start. `warming` is T/T₀ − 1."""
        return 1 - self.slope * warming

    def charge(self, drop: Value) -> Value:
        """Without the creep branches, each of which holds `creep` times its own drop."""
        surplus = self.capacitance - self.high_field_capacitance
        saturating = self.transition * _atan(drop / self.transition)
        return self.high_field_capacitance * drop + surplus * saturating

    def differential_capacitance(self, drop: Value) -> Value:
        surplus = self.capacitance - self.high_field_capacitance
        return self.high_field_capacitance + surplus / (1 + (drop / self.transition) ** 2)

    def work(self, drop: Value, *branch_drops: Value) -> Value:
        """The free energy at the starting temperature: ∫ drop d(charge), branches included."""
        surplus = self.capacitance - self.high_field_capacitance
        saturating = self.transition**2 * _log1p((drop / self.transition) ** 2)
        creeping = sum(self.creep * each**2 for each in branch_drops)
        return (self.high_field_capacitance * drop**2 + surplus * saturating + creeping) / 2

    def entropy(self, drop: Value, *branch_drops: Value) -> Value:
        return self.slope * self.work(drop, *branch_drops)

    def energy(self, drop: Value, *branch_drops: Value) -> Value:
        """The free energy is linear in T, so the internal energy does not depend on it."""
        return (1 + self.slope) * self.work(drop, *branch_drops)


def _is_number(x: Value) -> bool:
    return isinstance(x, float | np.ndarray)


def _atan(x: Value) -> Value:
    if _is_number(x):
        return np.arctan(x)
    import ufl

    return ufl.atan(x)


def _log1p(x: Value) -> Value:
    if _is_number(x):
        return np.log1p(x)
    import ufl

    # UFL has no log1p, and a microvolt's energy would be lost beside the 1.
    return ufl.conditional(x < 1e-5, x - x**2 / 2, ufl.ln(1 + x))
