"""Bring a checkpoint's readings into today's order of gauges."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from edl_fem.models.problem import CellProblem

_VERSION_1_TOTALS = (
    *("charge", "working_warming", "counter_warming", "warming", "field_energy", "entropy"),
    *("entropy_production", "dissipation", "heat_loss"),
)
# Version 1 had no circuit.
_SAME_WITHOUT_CIRCUIT = {"passed": "charge", "inner_voltage": "voltage"}


class Layout:
    """A gauge that the checkpoint lacks is 0, or at the mid-plane unknown."""

    def __init__(self, index: dict[str, Any], problem: CellProblem) -> None:
        stored = index.get("gauges") or _version_1_gauges(problem)
        wanted = problem.gauges.names
        sources = [
            name if name in stored else _SAME_WITHOUT_CIRCUIT.get(name, "") for name in wanted
        ]
        self._found = np.array([name in stored for name in sources])
        self._columns = [stored.index(name) if name in stored else 0 for name in sources]
        self._lacking = np.array([np.nan if "midplane" in name else 0.0 for name in wanted])
        self._count, self.changed = len(stored), stored != wanted

    def readings(self, stored: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.where(self._found, stored[:, self._columns], self._lacking))

    def rows(self, stored: np.ndarray) -> np.ndarray:
        return np.hstack([stored[:, : -self._count], self.readings(stored[:, -self._count :])])


def _version_1_gauges(problem: CellProblem) -> list[str]:
    species = range(len(problem.system.gas.charges))
    names = [*_VERSION_1_TOTALS, *(f"working_density_{k}" for k in species), "voltage"]
    names += [f"{rate}_integral" for rate in _VERSION_1_TOTALS[-3:]]
    names += [f"excess_{k}" for k in species]
    if problem.system.dimension == 1:
        names += ["left_charge", *(f"midplane_{k}" for k in range(len(species) + 2))]
    return names
