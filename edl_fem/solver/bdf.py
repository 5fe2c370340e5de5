"""Variable-step backward differentiation: forecasts from past states, and values between steps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.solver.kernels import Struct
from edl_fem.solver.loops import loops

if TYPE_CHECKING:
    from edl_fem.solver.history import History
    from edl_fem.solver.system import System

_ORDERS = 3  # that of a step, and those beside it


class Forecast:
    """What the history says of the next state.

    `stored` and `carried` are the sums over past storage and readings with which y − sum = γ y′.
    `guesses` and `readings` are extrapolated, from the order below the step's to the one above.
    """

    def __init__(self, system: System, gauges: int) -> None:
        self._system, self._loops, (nodes, width) = system, loops(), system.shape
        nodal, readings = np.zeros((1 + _ORDERS, 2, nodes, width)), np.zeros((1 + _ORDERS, gauges))
        misses = np.zeros((_ORDERS, gauges + 2 * width))
        self._sums, self._largest = misses[:, gauges:-width], misses[:, -width:]
        self.stored, self.carried = nodal[0, 1], readings[0]
        self.guesses, self.readings = list(nodal[1:, 0]), list(readings[1:])
        arrays = {"nodal": nodal, "readings": readings, "misses": misses}
        self._held = Struct(loops(), "Forecast", nodes=nodes, width=width, gauges=gauges, **arrays)
        self._errors = self._loops.ffi.new("double[]", _ORDERS)

    def make(self, history: History, time: float, order: int) -> float:
        """Returns γ."""
        at, times, found = self._loops.at, history.times, self._held.pointer
        self._order, self._ring = order, (ring := (at(history.nodal), at(history.readings)))
        self._loops.call.forecast(found, time, order, len(times), times, history.slots, *ring)
        return found.gamma

    def errors(self, history: History, bounds: list[float]) -> dict[int, float]:
        """Once, after the step: its local error at each order, over what `bounds` allow."""
        call, system, found = self._loops.call, self._system, self._held.pointer
        call.find_misses(found, history.slots[0], *self._ring)
        if not system.serial:
            self._sums[:], self._largest[:] = system.sum(self._sums), system.max(self._largest)
        call.weigh_misses(found, bounds, self._errors)
        lowest = self._order - 1
        return {lowest + k: self._errors[k] for k in range(found.count) if lowest + k}


class DenseOutput:
    """The polynomials of a run of steps. Step n ends at `times[n]`, with order `orders[n]`."""

    def __init__(self, times: np.ndarray, orders: np.ndarray, values: np.ndarray) -> None:
        self.times, self._width = times, values.shape[1]
        arrays = {"times": times, "values": values, "orders": orders.astype(np.intc)}
        self._steps = Struct(loops(), "Steps", count=len(times), width=self._width, **arrays)

    def __call__(
        self, at: np.ndarray, columns: Sequence[int] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values and their time derivatives, in all columns unless some are named."""
        wanted = [column % self._width for column in columns] or list(range(self._width))
        values, slopes = np.empty((2, len(at), len(wanted)))
        times, *found = map(loops().at, (np.ascontiguousarray(at, dtype=float), values, slopes))
        loops().call.interpolate(self._steps.pointer, len(at), times, len(wanted), wanted, *found)
        return values, slopes
