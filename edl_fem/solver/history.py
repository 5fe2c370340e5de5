"""The last few accepted states."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

DEPTH = 8


@dataclass
class History:
    """A ring of states. `times` and `slots` list those in use, newest first.

    `nodal[slot]` holds the unknowns and the storage, `readings[slot]` the gauges.
    """

    nodal: np.ndarray
    readings: np.ndarray
    times: list[float] = field(default_factory=list)
    slots: list[int] = field(default_factory=list)

    @classmethod
    def empty(cls, shape: tuple[int, int], gauges: int) -> History:
        return cls(np.zeros((DEPTH, 2, *shape)), np.zeros((DEPTH, gauges)))

    @property
    def unknowns(self) -> np.ndarray:
        return self.nodal[self.slots[0], 0]

    @property
    def storage(self) -> np.ndarray:
        return self.nodal[self.slots[0], 1]

    @property
    def reading(self) -> np.ndarray:
        return self.readings[self.slots[0]]

    def push(
        self, time: float, unknowns: np.ndarray, storage: np.ndarray, reading: np.ndarray
    ) -> None:
        slot = (self.slots[0] + 1) % DEPTH if self.slots else 0
        self.nodal[slot, 0], self.nodal[slot, 1], self.readings[slot] = unknowns, storage, reading
        self.times = [time, *self.times[: DEPTH - 1]]
        self.slots = [slot, *self.slots[: DEPTH - 1]]

    def pop(self) -> None:
        del self.times[0], self.slots[0]

    def restart(self, time: float) -> None:
        """Forget all but the newest state, and give that the time `time`."""
        self.times, self.slots = [time], self.slots[:1]
