"""The errors that one time step of a device may make."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from edl_fem.models.ions.errors import IonErrors
from edl_fem.physics.observables import Total
from edl_fem.solver.gauges import CHARGE, CURRENT, INNER_VOLTAGE, VOLTAGE

if TYPE_CHECKING:
    import numpy as np

    from edl_fem.models.device.system import DeviceSystem
    from edl_fem.models.ions.errors import Sizes
    from edl_fem.models.ions.gauges import IonGauges
    from edl_fem.solver.control import Allowed

# Over what a resolved cell allows. The charge is watched by itself, so the errors that are left in
# the voltage and the ions are in how it is spread, and diffuse away. Those in the heat add up.
_IONS, _HEAT, _WARMING = 1.5, 0.07, 0.4
_PRODUCTION = 2.0  # in tolerances, for the rate at which entropy is produced
_LEAST_PRODUCTION = 1e-6  # of the entropy produced, within the process: above round-off
_ENTROPY = 0.2  # of the error that is allowed in the warming
_BLOCKED, PINCHED = 0.1, 1e-2  # shares of the conductivity, left at the poorest place
_JOLTS = 10.0
_SHORTEST = 0.02  # of the Debye time
_STALLED_NOISE = 3e-14  # of the temperature, in steps of a Debye time
_INSTANT = 1e-7  # of the time since a kink
_GRACE = 0.4  # of a resolved cell's: early errors fade as a root of the time
_LEFT = 2e-12  # of the charge
# Of the charge. A step that passes less has no time of its own, in a drive that has passed more.
_BLINK, _UNDER_WAY = 1e-8, 1e-6


class DeviceErrors(IonErrors):
    system: DeviceSystem
    follows_fronts = False
    smooth_gain = 2.0  # a rate's error falls only once the step is well below those before it
    voltage_share, production_share = 3.0, 1.0

    def __init__(
        self, system: DeviceSystem, gauges: IonGauges, tolerance: float, sizes: Sizes
    ) -> None:
        super().__init__(system, gauges, tolerance, sizes)
        self.stops_short = system.fills
        if system.stalls:  # all of its heat may come within a Debye time
            self.longest_jump = 0.05 * _SHORTEST
            self._thermal_noise += _STALLED_NOISE
        if system.bare_capacitance:
            self.ends_early, self.instant = True, _INSTANT
            # What empty voids conduct of their displacement current does not shrink with the step.
            self.shortest_step = _SHORTEST
            # What Newton leaves of the charge has an energy.
            energy = system.safeguards.conservation * sizes.charge * sizes.voltage
            self._thermal_noise += energy / sizes.heat_capacity

    def has_instant_drop(self, decisive: bool) -> bool:
        """The separator's own capacitance delays it: for long, if nothing else takes a current."""
        system = self.system
        blocked = system.fills or system.safeguards.poorest < _BLOCKED
        return not (system.bare_capacitance and (blocked or decisive))

    def bounds(self, gamma: float, order: int, grace: float) -> list[float]:
        gamma = max(gamma, 3 * self.system.duration * self._jolted)
        return super().bounds(gamma, order, self._eased(grace))

    def displaced(self, storage: np.ndarray, reading: np.ndarray) -> float:
        """A step that spans a whole transient misses its heat, which may be all that there is."""
        heat = abs(reading[CHARGE] * reading[INNER_VOLTAGE])
        warming = heat / self.sizes.heat_capacity / self.sizes.warming
        return max(super().displaced(storage, reading), warming)

    def _eased(self, grace: float) -> float:
        return max(_GRACE * grace, 1.0)

    @property
    def _blinks(self) -> bool:
        """Once the salt is gone or the pores are full, the voltage soars at an all but fixed
        charge, and the least error in that charge moves it. When it soars is still watched."""
        system, rate = self.system, self.peaks.latest_current / self.peaks.charge
        under_way = system.bare_capacitance and system.duration * rate > _UNDER_WAY
        return bool(under_way) and system.stage * rate < _BLINK

    @property
    def _jolted(self) -> bool:
        """A front crosses a fixed mesh node by node. It would take long to follow each jolt."""
        system = self.system
        return system.empties and not self.follows_fronts and system.safeguards.poorest < PINCHED

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        super().note(unknowns, storage, reading)
        self.peaks.poorest = min(self.peaks.poorest, self.system.safeguards.poorest)
        self.peaks.latest_current = abs(reading.item(CURRENT)) or math.inf
        self.peaks.latest_stage = self.system.stage

    def allow(self, allowed: Allowed) -> None:
        super().allow(allowed)
        system, jolts = self.system, _JOLTS if self._jolted else 1
        blinks = self._blinks
        allowed.unknowns[system.thermal] *= _WARMING * jolts
        # A wide pore's entropy is the small remainder of large terms.
        allowed.unknowns[system.thermal] += 2 * self._thermal_noise
        for voltage in (INNER_VOLTAGE, VOLTAGE):
            allowed.readings[voltage] *= math.inf if blinks else self.voltage_share * jolts
            # Over a short stage, what Newton leaves of the charge is a current with an ohmic drop.
            allowed.readings[voltage] += _LEFT * self.peaks.charge / abs(system.stage_capacitance)
        if self.peaks.current < math.inf:  # only under a set voltage does the friction vary much
            allowed.readings[self.gauges.dissipated] *= _HEAT
        if (self.peaks.current == math.inf or self.follows_fronts) and not (blinks or self._jolted):
            # But after a reversal, or as a front dies, its error is far larger than the voltage's.
            least = _LEAST_PRODUCTION * self.peaks.produced / system.duration
            rate = self.per_step * _PRODUCTION * max(self.peaks.production, least)
            allowed.readings[Total.ENTROPY_PRODUCTION] = (
                rate * self.production_share * allowed.grace**4
            )
        if system.cooled and system.given.medium.heating:
            # A cooled cell's warming follows the rate of its entropy. Equal steps hide the error.
            # One short step cannot mend a rate that long ones set, so it is judged as they were.
            stage = max(system.stage, self.peaks.latest_stage)
            capacity = self.sizes.heat_capacity + stage * system.heat_conductance
            warming = allowed.unknowns[system.thermal] * allowed.grace**2
            allowed.readings[Total.ENTROPY] = _ENTROPY * capacity * warming
        for column in range(1, system.thermal):
            allowed.storage[column] *= _IONS
