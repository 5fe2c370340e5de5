"""What is done at the terminals during one smooth stretch of time, in scaled units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from edl_fem.solver.gauges import VOLTAGE

if TYPE_CHECKING:
    import numpy as np

type Control = Literal["voltage", "current", "power", "load"]


@dataclass(frozen=True)
class Limit:
    """Reached when a gauge, or with `absolute` its magnitude, rises or falls to `level`."""

    gauge: int
    level: float
    rising: bool
    absolute: bool = False

    def overshoot(self, reading: np.ndarray) -> float:
        """How far the gauge is past the level; negative before it."""
        value = abs(reading[self.gauge]) if self.absolute else reading[self.gauge]
        return float(value - self.level if self.rising else self.level - value)


@dataclass(frozen=True)
class Drive:
    """The controlled quantity is `start + slope · t`; for a load, that is its resistance.

    A drive stops early at the first of its `limits`, so its duration may be infinite.
    """

    control: Control
    start: float
    slope: float
    duration: float
    limits: tuple[Limit, ...] = ()

    @property
    def until(self) -> Limit | None:
        """The cut-off in voltage, if there is just one."""
        found = [limit for limit in self.limits if limit.gauge == VOLTAGE]
        return found[0] if len(found) == 1 else None

    def value(self, time: Any) -> Any:
        return self.start + self.slope * time

    def charge_passed(self, time: float) -> float:
        return (self.start + self.slope * time / 2) * time

    def current(self, time: Any, voltage: Any) -> Any:
        """At a terminal voltage, under any control but that of the voltage."""
        if self.control == "current":
            return self.value(time)
        if self.control == "load":
            return -voltage / self.start
        return self.start / voltage if self.start else 0 * voltage
