"""A device whose mesh moves: how fast it may, and what its steps and iterations must meet."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.device.errors import DeviceErrors
from edl_fem.models.device.fronts.forms import MovingForms
from edl_fem.models.device.safeguards import DeviceSafeguards
from edl_fem.models.device.system import DeviceSystem
from edl_fem.physics.observables import Total
from edl_fem.solver.gauges import CHARGE

if TYPE_CHECKING:
    from edl_fem.meshing.domain import Domain
    from edl_fem.models.device.setup import DeviceSetup
    from edl_fem.solver.control import Allowed
    from edl_fem.solver.safeguards import Accuracy, Update

LOG_STRETCH = -2  # the column of the unknowns
# The mesh's mobility, in electrodes per charging time. Round-off limits it per time since a kink.
_PACE, _MOST_PACE = 1e4, 1e4
_AT_REST = 1e-20  # per stage: none at all would leave a row without a diagonal
_SLIDING = 0.02  # what counts of the ions' displacement in an opening step
_STRETCH_ERROR = 0.02  # in one step
_IONS = 0.25  # in tolerances, of each species' amount
# The share of a first update that is taken to be left: always, and per change in the stretch.
_CURVATURE, _STRETCH_CURVATURE = 0.03, 100.0


class _MovingSafeguards(DeviceSafeguards):
    # An emptied cell passes so little charge that a larger defect would be noise in its current.
    conservation = 6e-12

    def __init__(self, system: DeviceSystem, floor: float, resistance: float) -> None:
        super().__init__(system, floor, resistance)
        self._is_potential[LOG_STRETCH] = False

    def measure(
        self, update: np.ndarray, defect: np.ndarray, accuracy: Accuracy, first: bool
    ) -> Update:
        """A front has too few ions to count by itself, but the mesh answers to it."""
        found = super().measure(update, defect, accuracy, first)
        stretched = _STRETCH_CURVATURE * self.largest[LOG_STRETCH]
        return found._replace(curvature=found.curvature + _CURVATURE + stretched)


class MovingSystem(DeviceSystem):
    forms: MovingForms
    forms_type, safeguards_type = MovingForms, _MovingSafeguards
    process_share = 1.0

    def __init__(self, setup: DeviceSetup, domain: Domain, layers: np.ndarray) -> None:
        super().__init__(setup, domain, layers)
        self.constrained[LOG_STRETCH] = True
        self._quickest = _PACE / (setup.resistances[1] * setup.curve.charge(1.0))
        self._depth = setup.shape.depths[0] / setup.scales.length
        motion = 0.0, setup.resolution.span, self._least_floor
        self._motion = self.bind_constant(self.forms.motion, np.array(motion))

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        super().weigh(storage, transport, duration)
        if not duration:
            self._motion[0] = 0.0
        elif self._haste == 1:
            self._motion[0] = self._depth / (1 / self._quickest + duration / _MOST_PACE)
        else:
            self._motion[0] = self._depth * _AT_REST / (duration * self._haste)


class MovingErrors(DeviceErrors):
    max_order = 4  # the fifth is unstable where the mesh slides over empty voids
    follows_fronts = True
    voltage_share, production_share = 2.0, 5.0

    def bounds(self, gamma: float, order: int, grace: float) -> list[float]:
        """After a front, the voltage relaxes as a logarithm, in which early errors fade slowly."""
        return super().bounds(gamma, order, grace**0.5)

    def displaced(self, storage: np.ndarray, reading: np.ndarray) -> float:
        """Most of it is the mesh's own motion, whose error is only of the second order."""
        moved = _SLIDING * super().displaced(storage, reading)
        return max(moved, abs(reading[CHARGE]) / self.peaks.charge)

    def charge_noise(self) -> float:
        """With what Newton leaves, which can exceed all that an emptied cell passes in a step."""
        return super().charge_noise() + self.system.safeguards.conservation * self.peaks.charge

    def allow(self, allowed: Allowed) -> None:
        """What a sliding mesh smears out does not fade, so it gets no grace at all."""
        super().allow(allowed)
        share = self.per_step * _IONS / allowed.grace
        allowed.storage[self.system.ions] = [share * amount for amount in self._amounts]
        # A set current is met only as well as the charge is, over the stage.
        noise = self.charge_noise() / (self.system.stage * self.peaks.latest_current)
        allowed.readings[Total.ENTROPY_PRODUCTION] += noise * self.peaks.production
        allowed.unknowns[LOG_STRETCH] = _STRETCH_ERROR / allowed.grace
