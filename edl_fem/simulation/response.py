"""A case's answer at given times, on a mesh and time steps that can be held fixed."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

import numpy as np

from edl_fem.case.protocol import leaves
from edl_fem.errors import Interrupted
from edl_fem.models.choice import setup_for
from edl_fem.simulation.protocol_run import ProtocolRun, Traces

if TYPE_CHECKING:
    from edl_fem.case import Case
    from edl_fem.models.plan import Segment
    from edl_fem.results.record import Record
    from edl_fem.solver.drive import Drive


@dataclass(frozen=True)
class Discretisation:
    """The mesh and the time steps of one run."""

    resolution: Any
    traces: Traces


def respond(
    case: Case,
    offsets: np.ndarray,
    like: Discretisation | None = None,
    stopping: Callable[[], object] = bool,
) -> tuple[Record, Discretisation]:
    """Run on this rank alone, with the mesh and steps of `like` if given.

    The time series has a row for each of `offsets`, in seconds from the start of the last step.
    Rows past the end are NaN. It raises `Interrupted` once `stopping()` is true.
    """
    setup = setup_for(case.replace({"output": {"profiles": 0}}))
    if like is not None:
        setup = replace(setup, resolution=like.resolution)
    traces: Traces = {}
    with closing(
        _Watched(setup, MPI.COMM_SELF, None, traces, like.traces if like else None)
    ) as run:
        run.watch(np.unique(offsets))
        for _ in run.advance():
            if stopping():
                raise Interrupted("Stopped.")
        record = run.record()
    if series := record.timeseries:
        times, known = run.origin + offsets, series["time_s"]
        times = np.where(times <= known[-1] * (1 + 1e-9), times, np.nan)
        record.timeseries = {name: np.interp(times, known, series[name]) for name in series}
    return record, Discretisation(setup.resolution, traces)


class _Watched(ProtocolRun):
    def watch(self, offsets: np.ndarray) -> None:
        self._offsets: np.ndarray | None = offsets
        self._last = sum(runs for _, runs in leaves(self.setup.case.protocol)) - 1
        self.origin = 0.0
        self.recorder.request_only(offsets[:0])

    def _begin(self, segment: Segment, drive: Drive, expected: float, whole: float) -> bool:
        if segment.step == self._last and self._offsets is not None:
            self.origin = self.cursor.clock
            self.recorder.request_only(self.origin + self._offsets)
            self._offsets = None
        return super()._begin(segment, drive, expected, whole)
