"""The solvent's permittivity, and what a field in it holds. For numbers, arrays and forms."""

from __future__ import annotations

from typing import Any

type Value = Any


class Dielectric:
    """`slope` is d ln ε/d ln T at the start, and `warming` is T/T₀ − 1.

    Were 1/ε curved upward in T, a charged Stern layer would have a negative heat capacity, and the
    temperature at the wall would run away.
    """

    def __init__(self, slope: Value, warming: Value) -> None:
        self._slope, self._warming = slope, warming
        self.permittivity = 1 / (1 - slope * warming)

    def entropy(self, field_squared: Value) -> Value:
        return self._slope * self.permittivity**2 * field_squared / 2

    def energy(self, field_squared: Value) -> Value:
        free = self.permittivity * field_squared / 2
        return free + (1 + self._warming) * self.entropy(field_squared)
