"""How large an error is: the sizes that it is measured against, and the norm."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.physics.observables import Total
from edl_fem.solver.newton import Accuracy

if TYPE_CHECKING:
    from edl_fem.solver.gauges import Gauges
    from edl_fem.solver.system import System

_ROUNDOFF = 4e-16
# What the error of one step may be, in tolerances. Errors in the charge and the temperature add
# up over the steps; those in the current and at the wall do not.
_ACCUMULATING = 0.15
_THERMAL = 0.3
_CURRENT = 6.0  # over the order, since a higher polynomial's slope strays further between steps
_WALL_DENSITY = 3.0
_NEWTON = 0.01
_LEAST_STARVED = 2e-9  # of the ions: an error that stays clear of what Newton leaves


@dataclass(frozen=True)
class Expected:
    """Sizes that a run is all but sure to reach."""

    charge: float
    ionic_charge: float
    voltage: float


@dataclass
class Peaks:
    """The largest size of each quantity so far, starting from what is `Expected`."""

    charge: float
    voltage: float
    heat: float
    log_temperature: float
    moved: np.ndarray  # the amount of each species that is away from where it started
    wall_density: np.ndarray
    current: float = 0.0  # within the present segment
    conducting: float = 1.0  # no peak: the share of the conductivity that is left in the bulk


class ErrorControl:
    def __init__(
        self, system: System, gauges: Gauges, tolerance: float, expected: Expected
    ) -> None:
        self._system, self._gauges, self.tolerance = system, gauges, tolerance
        # A tighter tolerance takes more steps, so each must be more than proportionally better.
        self._per_step = tolerance * (tolerance / 1e-4) ** 0.15
        self.depth = depth = system.volume / system.working_area
        given, medium, densities = system.given, system.given.medium, system.gas.densities
        heat = 0.3 * expected.ionic_charge * min(expected.voltage, 1.0)
        kept = 0.1 if given.working.conductance or given.counter.conductance else 1.0
        # Round-off in the entropy of mixing, as a temperature.
        self._thermal_noise = 10 * _ROUNDOFF * medium.site_density / medium.heat_capacity
        self.peaks = Peaks(
            charge=expected.charge,
            voltage=expected.voltage,
            heat=heat,
            log_temperature=kept * heat / (medium.heat_capacity * depth),
            moved=densities * expected.ionic_charge * system.working_area,
            wall_density=densities * min(3 * expected.charge, 1.0),
        )
        mobilities = np.array([ion.charge**2 * ion.diffusivity for ion in given.ions])
        # An ion that has moved counts twice: where it left, and where it is.
        self._conduction = mobilities / (2 * mobilities @ system.amounts)

    @property
    def _roundoff(self) -> float:
        """In a density, whose logarithm is the difference of two potentials."""
        return _ROUNDOFF * (4 + self.peaks.voltage)

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        """Raise the peaks to an accepted state."""
        system, peaks, gauges = self._system, self.peaks, self._gauges
        sizes = np.abs(reading).tolist()
        peaks.charge = max(peaks.charge, sizes[Total.CHARGE])
        peaks.voltage = max(peaks.voltage, sizes[gauges.voltage])
        peaks.heat = max(peaks.heat, sizes[gauges.dissipated], sizes[Total.ENTROPY])
        warmest = system.max(np.abs(unknowns[:, -1]).max(initial=0, keepdims=True))
        peaks.log_temperature = max(peaks.log_temperature, warmest.item())
        moved = system.integral(np.abs(storage))[1:-1]
        np.maximum(peaks.moved, moved, out=peaks.moved)
        peaks.conducting = max(1 - float(self._conduction @ moved), 0.0)
        at_wall = np.abs(reading[gauges.working_densities] - system.gas.densities)
        np.maximum(peaks.wall_density, at_wall, out=peaks.wall_density)

    def displaced(self, storage: np.ndarray) -> float:
        """The ions in a difference of storage, as a share of those moved."""
        amounts = self._system.integral(np.abs(storage))[1:-1]
        return max(
            0.0, ((amounts - self._roundoff * self._system.amounts) / self.peaks.moved).max()
        )

    def norm(
        self, nodal: np.ndarray, readings: np.ndarray, gamma: float, order: int
    ) -> list[float]:
        """For each difference between two states, its size in errors that one step may make."""
        system, peaks, gauges, share = self._system, self.peaks, self._gauges, self._per_step
        roundoff = self._roundoff
        allowed = np.full(gauges.size, np.inf)
        charge = min(_ACCUMULATING * peaks.charge, _CURRENT / order * gamma * peaks.current)
        stern = system.given.medium.stern_thickness
        allowed[Total.CHARGE] = share * charge + roundoff * (self.depth + 10 / stern)
        allowed[gauges.voltage] = share * _ACCUMULATING * peaks.voltage
        allowed[gauges.dissipated] = share * _THERMAL * peaks.heat
        allowed[gauges.working_densities] = share * _WALL_DENSITY * peaks.wall_density
        # A starved cell recovers through its last few ions, and an error in those grows with them.
        starved = min(1.0, 30 * peaks.conducting**2 + _LEAST_STARVED / share)
        ions = share * _ACCUMULATING * starved * peaks.moved + roundoff * system.amounts
        warming = share * _THERMAL * peaks.log_temperature + self._thermal_noise

        nodal = np.abs(nodal)
        ratios = [
            np.abs(readings) / allowed,
            system.integral(nodal[:, 1])[:, 1:-1] / ions,
            system.max(nodal[:, 0, :, -1].max(axis=1, initial=0, keepdims=True)) / warming,
        ]
        return np.concatenate(ratios, axis=1).max(axis=1).tolist()

    def newton_accuracy(self) -> Accuracy:
        peaks, share = self.peaks, _NEWTON * min(self._per_step, 1e-3)
        return Accuracy(
            chemical_potential=share * min(peaks.charge, 1.0) + 1e-12,
            potential=share * peaks.voltage,
            log_temperature=share * peaks.log_temperature + self._thermal_noise,
            heat=0.1 * share * peaks.heat * self._system.working_area,
        )
