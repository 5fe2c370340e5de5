"""The sizes against which errors in the ions and the heat count."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.physics.observables import Total
from edl_fem.solver.control import ACCUMULATING, Allowed, ErrorControl, Peaks
from edl_fem.solver.safeguards import Accuracy

if TYPE_CHECKING:
    from edl_fem.models.ions.gauges import IonGauges
    from edl_fem.models.ions.system import IonSystem

ROUNDOFF = 4e-16
# What the error of one step may be, in tolerances. That at the wall does not add up.
_THERMAL = 0.3
_WALL_DENSITY = 3.0
_PRODUCED = 0.3
_OPENING_WARMING = 20.0  # a whole change, of which a first step gets a small part wrong
_LEAST_PRODUCED = 1e-5  # of the heat: below this, what Newton leaves would decide
_LEAST_STARVED = 2e-9  # of the ions: an error that stays clear of what Newton leaves


@dataclass(frozen=True)
class Sizes:
    """The first three are what a run is all but sure to reach. All are per area."""

    charge: float
    ionic_charge: float
    voltage: float
    resistance: float  # a low estimate
    heat_capacity: float
    lattice_sites: float
    charge_noise: float  # the charge that a relative error of 1 in every density would make
    # The charge at which chemical potentials have moved by about kT.
    thermal_charge: float = 1.0
    # The entropy that it is all but sure to produce, if that is far less than its heat.
    produced: float = np.inf
    # The share of its heat that it is all but sure to hold at one time, if it is cooled.
    kept: float = 0.1
    # The warming that it is all but sure to reach, if that is far less than its heat would give.
    warming: float = np.inf


@dataclass
class IonPeaks(Peaks):
    heat: float = 0.0
    produced: float = 0.0
    production: float = 0.0  # the rate of that
    log_temperature: float = 0.0
    # The amount of each species that is away from where it started.
    moved: list[float] = field(default_factory=list)
    wall_density: list[float] = field(default_factory=list)
    poorest: float = 1.0  # the least share of the conductivity that was left anywhere, if watched
    latest_current: float = math.inf  # no peak, and infinite if there is none or it is not watched
    latest_stage: float = 0.0  # no peak: its length, if watched
    conducting: float = 1.0  # no peak: the share of the conductivity that is left in the bulk


class IonErrors(ErrorControl):
    system: IonSystem
    gauges: IonGauges
    peaks: IonPeaks

    def __init__(
        self, system: IonSystem, gauges: IonGauges, tolerance: float, sizes: Sizes
    ) -> None:
        sizes = Sizes(*map(float, astuple(sizes)))  # NumPy's scalars are three times as slow
        self.sizes, densities = sizes, system.gas.densities
        heat = 0.3 * sizes.ionic_charge * min(sizes.voltage, 1.0)
        warming = (sizes.kept if system.cooled else 1.0) * heat / sizes.heat_capacity
        peaks = IonPeaks(
            charge=sizes.charge,
            voltage=sizes.voltage,
            heat=heat,
            produced=min(heat, sizes.produced),
            log_temperature=min(warming, sizes.warming),
            moved=(densities * sizes.ionic_charge * system.area).tolist(),
            wall_density=(densities * min(3 * sizes.charge / sizes.thermal_charge, 1.0)).tolist(),
        )
        super().__init__(system, gauges, tolerance, peaks, sizes.resistance)
        # Round-off in the entropy of mixing, as a temperature.
        self._thermal_noise = 10 * ROUNDOFF * sizes.lattice_sites / sizes.heat_capacity
        walls = system.given.working, system.given.counter
        self._imposed = max(abs(wall.log_temperature) for wall in walls)
        mobilities = np.array([ion.charge**2 * ion.diffusivity for ion in system.given.ions])
        # An ion that has moved counts twice: where it left, and where it is.
        self._conduction = (mobilities / (2 * mobilities @ system.amounts)).tolist()
        self._densities, self._amounts = densities.tolist(), system.amounts.tolist()

    @property
    def _roundoff(self) -> float:
        """In a density, whose logarithm is the difference of two potentials."""
        return ROUNDOFF * (4 + self.peaks.voltage)

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        super().note(unknowns, storage, reading)
        system, peaks, gauges = self.system, self.peaks, self.gauges
        read, (largest, stored) = reading.tolist(), system.extent(unknowns, storage)
        peaks.heat = max(peaks.heat, abs(read[gauges.dissipated]), abs(read[Total.ENTROPY]))
        peaks.produced = max(peaks.produced, read[gauges.produced])
        peaks.production = max(peaks.production, read[Total.ENTROPY_PRODUCTION])
        peaks.log_temperature = max(peaks.log_temperature, largest[system.thermal])
        moved, at_wall = stored[system.ions], read[gauges.working_densities]
        peaks.conducting = max(1 - math.sumprod(self._conduction, moved), 0.0)
        for k, density in enumerate(self._densities):
            peaks.moved[k] = max(peaks.moved[k], moved[k])
            peaks.wall_density[k] = max(peaks.wall_density[k], abs(at_wall[k] - density))

    def charge_noise(self) -> float:
        return ROUNDOFF * (4 + abs(self.system.voltage)) * self.sizes.charge_noise

    def allow(self, allowed: Allowed) -> None:
        system, peaks, gauges, share = self.system, self.peaks, self.gauges, self.per_step
        allowed.readings[gauges.dissipated] = share * _THERMAL * peaks.heat
        produced = max(peaks.produced, _LEAST_PRODUCED * peaks.heat)
        allowed.readings[gauges.produced] = share * _PRODUCED * produced
        # A starved cell recovers through its last few ions, and an error in those grows with them.
        starved = min(1.0, 30 * peaks.conducting**2 + _LEAST_STARVED / share)
        of_moved, roundoff = share * ACCUMULATING * starved, self._roundoff
        for k, amount in enumerate(self._amounts):
            at_wall = share * _WALL_DENSITY * peaks.wall_density[k]
            allowed.readings[gauges.working_densities.start + k] = at_wall
            allowed.storage[1 + k] = of_moved * peaks.moved[k] + roundoff * amount
        allowed.unknowns[system.thermal] = (
            share * _THERMAL * peaks.log_temperature + self._thermal_noise
        )

    def displaced(self, storage: np.ndarray, reading: np.ndarray) -> float:
        system = self.system
        ions = system.integral(np.abs(storage))[system.ions] - self._roundoff * system.amounts
        # Heat moves to and from the walls in its own time, however slow the protocol is.
        warming = abs(reading[Total.WARMING]) * self.gauges.warming_factors[-1]
        warmest = max(
            self.peaks.log_temperature, self._imposed, self._thermal_noise / self.tolerance
        )
        return max(warming / min(_OPENING_WARMING * warmest, 1.0), (ions / self.peaks.moved).max())

    def newton_accuracy(self) -> Accuracy:
        peaks, share = self.peaks, self.per_iteration
        return accuracy_for(
            self.system,
            chemical=share * min(peaks.charge / self.sizes.thermal_charge, 1.0) + 1e-12,
            potential=share * peaks.voltage,
            log_temperature=share * peaks.log_temperature + self._thermal_noise,
            heat=0.1 * share * peaks.heat * self.system.area,
        )

    def tight_accuracy(self, error: float) -> Accuracy:
        return accuracy_for(self.system, error, 10 * error, error / 100, np.inf)


def accuracy_for(
    system: IonSystem, chemical: float, potential: float, log_temperature: float, heat: float
) -> Accuracy:
    """An error in η times the ions' defect is false heat, of which `heat` is allowed.

    The model's own columns count as potentials.
    """
    species, own = system.thermal - 1, system.shape[1] - system.thermal - 1
    return Accuracy(
        [potential, *[chemical] * species, log_temperature, *[potential] * own],
        [math.inf, *[heat / chemical] * species, *[math.inf] * (1 + own)],
    )
