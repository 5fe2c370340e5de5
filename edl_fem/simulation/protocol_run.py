"""One case on its way through the solver."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from mpi4py import MPI

from edl_fem.case import Capacitance, Impedance, limits
from edl_fem.case.derived import notices
from edl_fem.errors import SolveError
from edl_fem.models.plan import Segment, segments
from edl_fem.physics.observables import Total
from edl_fem.results.record import Record, Status
from edl_fem.simulation.analyses import Row, capacitance_rows, impedance_rows
from edl_fem.simulation.gather import gather
from edl_fem.simulation.ledger import Ledger
from edl_fem.simulation.rows import Recorder, tidy
from edl_fem.simulation.schedule import snapshot_count, snapshot_times
from edl_fem.simulation.snapshots import snapshot_keeper
from edl_fem.solver.control import ErrorControl, Expected
from edl_fem.solver.gauges import Gauges
from edl_fem.solver.newton import Newton
from edl_fem.solver.stepper import Stepper
from edl_fem.solver.system import System

if TYPE_CHECKING:
    from edl_fem.models.resolved.setup import Setup
    from edl_fem.solver.drive import Drive

_LONGEST_WAIT = 1e9  # seconds, for a cut-off
_MAX_PENDING_STEPS = 2000


@dataclass
class Cursor:
    """How far the protocol has come, and what it has gathered besides rows and snapshots."""

    segment: int = 0
    drive: int = 0
    clock: float = 0.0  # at the start of the drive, in seconds
    snapshot_times: list[float] = field(default_factory=list)  # still to come in this segment
    steps: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    impedance: list[Row] = field(default_factory=list)
    capacitance: list[Row] = field(default_factory=list)
    solve_time: float = 0.0


def _expected(setup: Setup) -> Expected:
    """A forecast is an upper bound. Pores or a depleted layer can keep a run far below it."""
    forecast = setup.forecast
    share = 0.05 if setup.resolution.depleted_thickness or setup.dimension > 1 else 0.3
    # Within the Debye time, most of the charge is the bare field's.
    ionic = min(forecast.charge, forecast.curve.supply) * min(forecast.longest_drive or 1.0, 1.0)
    return Expected(share * forecast.charge, share * ionic, forecast.voltage / 2)


class Run:
    """Close it when done. Every method is collective. 2D and 3D fields are written in `folder`."""

    def __init__(self, setup: Setup, comm: MPI.Comm, folder: Path | None = None) -> None:
        self.setup, case = setup, setup.case
        self.system = system = System(
            setup.build_domain(comm), setup.given, setup.resolution.degree
        )
        self.gauges = gauges = Gauges(system)
        self.ledger = Ledger(system, gauges)
        # A depleted cell conducts through its last few ions, which magnifies errors in time.
        tolerance = setup.tolerance * (0.3 if setup.resolution.depleted_thickness else 1.0)
        self.control = ErrorControl(system, gauges, tolerance, _expected(setup))
        self.snapshots = snapshot_keeper(setup, system, folder)
        solver = case.solver
        self.newton = Newton(system, solver.petsc_options, solver.linear_solver == "iterative")
        self.stepper = Stepper(
            self.newton,
            gauges,
            self.control,
            max_order=1 if solver.time_scheme == "backward_euler" else solver.max_order,
            fixed_step=solver.time_step and solver.time_step / setup.scales.time,
        )
        self.recorder = Recorder(setup, gauges, self.ledger, self.stepper.history.reading)
        self.cursor = Cursor(notices=[*notices(case), *system.domain.notices, *self.newton.notices])
        self._active: tuple[Segment, Drive] | None = None

    def close(self) -> None:
        self.newton.close()

    @property
    def seconds(self) -> float:
        """The simulated time."""
        at = self.stepper.position
        return self.cursor.clock + (0.0 if at.finished else at.time * self.setup.scales.time)

    def advance(self) -> Iterator[float]:
        """Run the protocol, yielding the share done after each step. It may stop at any yield."""
        cursor, setup = self.cursor, self.setup
        for segment in islice(segments(setup.case.protocol, setup.scales), cursor.segment, None):
            if segment.step == len(cursor.steps):
                cursor.steps.append(segment.source.step)
            shares = self._drive(segment) if segment.drives else self._analyse(segment)
            try:
                resumed = time.perf_counter()
                for share in shares:
                    cursor.solve_time += time.perf_counter() - resumed
                    yield (segment.index + min(share, 1.0)) / setup.forecast.segments
                    resumed = time.perf_counter()
            except SolveError as error:
                raise SolveError(f"{segment.key}, at {self.seconds:.6g} s: {error}.") from error
            cursor.segment, cursor.drive = cursor.segment + 1, 0
        self._check_balances()
        self._note_missed_times()

    def _analyse(self, segment: Segment) -> Iterator[float]:
        step, cursor = segment.source, self.cursor
        if isinstance(step, Impedance):
            kept, count = cursor.impedance, len(step.frequencies)
            rows = impedance_rows(step, self.setup, self.newton)
        else:
            assert isinstance(step, Capacitance)
            kept, count = cursor.capacitance, step.points
            rows = capacitance_rows(step, self.setup, self.newton)
        # An analysis that was interrupted starts again.
        while kept and kept[-1]["step"] == segment.step:
            kept.pop()
        for done, row in enumerate(rows, start=1):
            kept.append(row | {"step": segment.step})
            yield done / count

    def _drive(self, segment: Segment) -> Iterator[float]:
        cursor, stepper, unit = self.cursor, self.stepper, self.setup.scales.time
        durations = [drive.duration for drive in segment.drives]
        if segment.drives[0].until is not None:
            charge = stepper.history.reading[Total.CHARGE]
            start = charge if stepper.position.finished else stepper.position.start_charge
            durations = [self.setup.forecast.duration(segment.drives[0], start)]
        whole = sum(durations)
        while cursor.drive < len(segment.drives):
            drive, expected = segment.drives[cursor.drive], durations[cursor.drive]
            stepper.drive, self._active = drive, (segment, drive)
            if stepper.position.finished and not self._begin(segment, drive, expected, whole):
                return
            while not stepper.position.finished:
                self._step(segment, drive)
                at = stepper.position
                share = (cursor.drive + min(at.time / expected, 1.0)) / len(durations)
                if at.finished:
                    self.recorder.flush(segment, drive)
                    cursor.clock = tidy(cursor.clock + at.time * unit)
                    cursor.drive += 1
                elif len(self.recorder.steps.times) > _MAX_PENDING_STEPS:
                    self.recorder.flush(segment, drive, end_row=False)
                yield share

    def _begin(self, segment: Segment, drive: Drive, expected: float, whole: float) -> bool:
        """False if there is nothing to do."""
        cursor, scales, history = self.cursor, self.setup.scales, self.stepper.history
        voltage = history.reading[self.gauges.voltage]
        if drive.overshoot(voltage) >= -1e-3 * self.setup.tolerance * self.control.peaks.voltage:
            self._notify(
                f"{segment.key} was skipped: the voltage, {voltage * scales.voltage:.4g} V, "
                "had already reached its cut-off."
            )
            return False
        if math.isinf(drive.duration) and expected * scales.time > _LONGEST_WAIT:
            raise SolveError(
                f"The cut-off would take about {expected * scales.time:.1g} s to reach, past the "
                f"limit of {_LONGEST_WAIT:g} s. Raise the current or give a duration"
            )
        if cursor.drive == 0:
            self._schedule_snapshots(segment, whole * scales.time)
        wanted = min([self.recorder.next_request(cursor.clock), *cursor.snapshot_times[:1]])
        detail = 0.01 * (wanted - cursor.clock) / scales.time / self.setup.tolerance
        self.stepper.begin(drive, min(expected, detail))
        self.recorder.begin(cursor.clock, history.reading, whole)
        return True

    def _schedule_snapshots(self, segment: Segment, duration: float) -> None:
        setup, cursor = self.setup, self.cursor
        wanted = snapshot_count(setup, segment) or 0 in setup.case.output.profile_times
        if cursor.clock == 0 and wanted:
            self.system.set_unknowns(self.stepper.history.unknowns)
            self.system.voltage = 0.0
            self.snapshots.take(0.0)
        cursor.snapshot_times = snapshot_times(setup, segment, cursor.clock, duration)

    def _step(self, segment: Segment, drive: Drive) -> None:
        cursor, stepper, scales = self.cursor, self.stepper, self.setup.scales
        pending, stop = cursor.snapshot_times, drive.duration
        if pending and (pending[0] - cursor.clock) / scales.time < stop * (1 - 1e-9):
            stop = (pending[0] - cursor.clock) / scales.time
        order = stepper.advance(stop)
        at, reading = stepper.position, stepper.history.reading
        self.recorder.add(at.time, order, reading)
        now = cursor.clock + at.time * scales.time
        reached = []
        while pending and pending[0] <= now + 1e-9 * at.time * scales.time + 1e-14 * now:
            reached.append(pending.pop(0))
        closes = at.finished and cursor.drive == len(segment.drives) - 1
        if reached or (closes and snapshot_count(self.setup, segment)):
            self.snapshots.take(reached[-1] if reached else tidy(now))
        if abs(reading[self.gauges.voltage]) * scales.voltage > limits.MAX_VOLTAGE * (1 + 1e-9):
            raise SolveError(
                f"The voltage passed the limit of {limits.MAX_VOLTAGE:g} V. "
                "Give the step a cut-off, or less current or time"
            )

    def _notify(self, notice: str) -> None:
        if notice not in self.cursor.notices and len(self.cursor.notices) < 100:
            self.cursor.notices.append(notice)

    def _check_balances(self) -> None:
        residual = self.ledger.report(self.setup.scales).get("first_law_residual", 0.0)
        if residual <= min(max(100 * self.setup.tolerance, 1e-3), 0.2):
            return
        found = f"The energy balance is off by {residual:.2g} of the heat released"
        if self.setup.case.solver.time_step is None:
            raise SolveError(f"{found}, so the run is under-resolved. Tighten solver.tolerance.")
        self._notify(f"{found}: solver.time_step is too long for an accurate temperature.")

    def _note_missed_times(self) -> None:
        output, end = self.setup.case.output, self.cursor.clock
        times = (*output.times, *output.profile_times)
        late = sum(time > end * (1 + 1e-9) for time in times)
        # Where every step's length is known beforehand, the case has said so already.
        if late and not any(notice.startswith("output.") for notice in self.cursor.notices):
            self._notify(f"The run ended at {end:.6g} s, before {late} of the output times.")

    def record(self, status: Status = "complete", message: str = "") -> Record:
        """What has been computed so far."""
        if self._active is not None:
            self.recorder.flush(*self._active)
        return gather(self, status, message)
