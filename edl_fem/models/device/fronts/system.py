"""A device whose mesh moves: how fast it may, and what its steps and iterations must meet."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.models.device.errors import PINCHED, DeviceErrors
from edl_fem.models.device.fronts.forms import MovingForms
from edl_fem.models.device.fronts.pace import EventClock
from edl_fem.models.device.safeguards import STRICT_CONSERVATION, DeviceSafeguards
from edl_fem.models.device.system import DeviceSystem
from edl_fem.physics.observables import Total
from edl_fem.solver.gauges import CHARGE

if TYPE_CHECKING:
    from edl_fem.meshing.domain import Domain
    from edl_fem.models.device.setup import DeviceSetup
    from edl_fem.solver.control import Allowed
    from edl_fem.solver.safeguards import Accuracy, Stage, Update

LOG_STRETCH = -2  # the column of the unknowns
# The mesh's mobility, in electrodes per charging time. Round-off limits it per time since an event.
_PACE, _MOST_PACE = 1e4, 1e4
_AT_REST = 1e-20  # per stage: none at all would leave a row without a diagonal
_STRETCH_ERROR = 0.02  # in one step
_IONS = 0.25  # in tolerances, of each species' amount
_RECOVERING = 0.35  # of that, since an emptied cell's errors grow with its salt
_BRIEF, _LAST = 0.01, 0.1  # of the time since the kink, and the least share of that error
_DYING, _LEAST_CURRENT = 200.0, 1e-5  # in tolerances of the present current, and of its peak
# The share of a first update that is taken to be left: always, and per change in the stretch.
_CURVATURE, _STRETCH_CURVATURE = 0.03, 100.0


class _MovingSafeguards(DeviceSafeguards):
    conservation = STRICT_CONSERVATION

    def __init__(self, system: DeviceSystem, floor: float, resistance: float) -> None:
        super().__init__(system, floor, resistance)
        self._is_potential[LOG_STRETCH] = False

    def jump(self, stage: Stage, unknowns: np.ndarray, storage: np.ndarray, gamma: float) -> bool:
        with self.system.held_still():
            return super().jump(stage, unknowns, storage, gamma)

    def measure(
        self, update: np.ndarray, defect: np.ndarray, accuracy: Accuracy, first: bool
    ) -> Update:
        """A front has too few ions to count by itself, but the mesh answers to it."""
        found = super().measure(update, defect, accuracy, first)
        stretched = _STRETCH_CURVATURE * self.largest[LOG_STRETCH]
        # Across a front's tiny cells, the second update can be as large as the first.
        stretched += self.poorest < PINCHED
        return found._replace(curvature=found.curvature + _CURVATURE + stretched)


class MovingSystem(DeviceSystem):
    forms: MovingForms
    memory: EventClock
    forms_type, safeguards_type = MovingForms, _MovingSafeguards
    process_share = 1.0

    def __init__(self, setup: DeviceSetup, domain: Domain, layers: np.ndarray) -> None:
        super().__init__(setup, domain, layers)
        self.constrained[LOG_STRETCH] = True
        self.memory, self._still = EventClock(), False
        self._quickest = _PACE / (setup.resistances[1] * setup.curve.charge(1.0))
        self._depths = np.array(setup.shape.depths[:2]) / setup.scales.length
        self._volumes = self.vector("shares")[:, -1].copy()
        motion = 0.0, 0.0, setup.resolution.span, self._least_floor
        self._mobilities = self.bind_constant(self.forms.motion, np.array(motion))[:2]

    def weigh(self, storage: float, transport: float, duration: float) -> None:
        super().weigh(storage, transport, duration)
        if not duration:
            pace = 0.0
        elif self._still or self._haste != 1:
            pace = _AT_REST / (duration * self._haste)
        else:
            pace = 1 / (1 / self._quickest + self.memory.since(duration) / _MOST_PACE)
        self._mobilities[:] = pace * self._depths

    @contextmanager
    def held_still(self) -> Iterator[None]:
        self._still = True
        try:
            yield
        finally:
            self._still = False

    def without_growth(self, change: np.ndarray) -> np.ndarray:
        """A change in the storage, less the ions that a node gains only by growing."""
        storage, moved = self.storage(), change.copy()
        growth = change[:, -1] / (self._volumes + storage[:, -1])
        moved[:, self.ions] -= growth[:, None] * (storage[:, self.ions] + self.held)
        return moved


class MovingErrors(DeviceErrors):
    system: MovingSystem
    max_order = 4  # the fifth is unstable where the mesh slides over empty voids
    follows_fronts = True
    voltage_share, production_share = 2.0, 5.0

    def _eased(self, grace: float) -> float:
        """After a front, the voltage relaxes as a logarithm, in which early errors fade slowly."""
        return grace**0.5

    def note(self, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray) -> None:
        super().note(unknowns, storage, reading)
        self.system.memory.note(self.system.duration, self.system.stage)

    def kink(self, gentle: bool, duration: float) -> None:
        self.system.memory.kink(gentle, duration)

    def displaced(self, storage: np.ndarray, reading: np.ndarray) -> float:
        moved = super().displaced(self.system.without_growth(storage), reading)
        return max(moved, abs(reading[CHARGE]) / self.peaks.charge)

    def charge_noise(self) -> float:
        """With what Newton leaves, which can exceed all that an emptied cell passes in a step."""
        return super().charge_noise() + self.system.safeguards.conservation * self.peaks.charge

    def allow(self, allowed: Allowed) -> None:
        """What a sliding mesh smears out does not fade, so it gets no grace at all."""
        super().allow(allowed)
        share = self.per_step * _IONS / allowed.grace
        share *= min(_RECOVERING + 5 * self.peaks.conducting, 1.0)
        # A dying front holds few ions, and the steps shrink with the time that it has left.
        share *= min(max(self.peaks.latest_stage / (_BRIEF * self.system.duration), _LAST), 1.0)
        allowed.storage[self.system.ions] = [share * amount for amount in self._amounts]
        # A set current is met only as well as the charge is, over the stage.
        noise = self.charge_noise() / (self.system.stage * self.peaks.latest_current)
        allowed.readings[Total.ENTROPY_PRODUCTION] += noise * self.peaks.production
        if self.peaks.current < math.inf and self.system.safeguards.richest < PINCHED:
            # The last salt dies away with the current, and its logarithm sets the potentials.
            current = self.peaks.latest_current + _LEAST_CURRENT * self.peaks.any_current
            passed = self.per_step * _DYING * self.system.stage * current * allowed.grace**2
            allowed.readings[CHARGE] = min(allowed.readings[CHARGE], passed + self.charge_noise())
        allowed.unknowns[LOG_STRETCH] = _STRETCH_ERROR / allowed.grace
