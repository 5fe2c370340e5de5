"""A protocol on its way through the solver, one time step after another."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from mpi4py import MPI

from edl_fem.case import Cycling, Equilibrate
from edl_fem.case.derived import notices
from edl_fem.errors import SolveError
from edl_fem.models.choice import problem_for
from edl_fem.simulation.analyses import analysis
from edl_fem.simulation.balances import judged
from edl_fem.simulation.cursor import Cursor
from edl_fem.simulation.endings import Endings
from edl_fem.simulation.gather import gather
from edl_fem.simulation.rows import Recorder, tidy
from edl_fem.simulation.schedule import snapshot_count, snapshot_times
from edl_fem.solver.equilibrium import Equilibrium
from edl_fem.solver.gauges import CHARGE, INNER_VOLTAGE, PASSED
from edl_fem.solver.newton import Newton
from edl_fem.solver.stepper import Stepper, Trace

if TYPE_CHECKING:
    from edl_fem.models.plan import Segment
    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Record, Status
    from edl_fem.solver.drive import Drive, Limit

_MAX_PENDING_STEPS = 2000

# The steps of each drive, by its segment and its place in that.
type Traces = dict[tuple[int, int], Trace]


class ProtocolRun:
    """Close it when done. Every method is collective. 2D and 3D fields are written in `folder`.

    Given a dict as `traces`, it adds the time steps of each drive. A run takes the same steps as
    the one whose traces are its `script`, as far as it can.
    """

    def __init__(
        self,
        setup: Setup,
        comm: MPI.Comm,
        folder: Path | None = None,
        traces: Traces | None = None,
        script: Mapping[tuple[int, int], Trace] | None = None,
    ) -> None:
        self.setup, self._traces, self._script = setup, traces, script or {}
        self.problem = problem = problem_for(setup, comm, folder)
        self.system, solver = problem.system, setup.case.solver
        self.newton = Newton(self.system, solver.petsc_options, solver.linear_solver == "iterative")
        self.stepper = Stepper(
            problem,
            self.newton,
            max_order=1 if solver.time_scheme == "backward_euler" else solver.max_order,
            fixed_step=solver.time_step and solver.time_step / setup.scales.time,
            ohmic_time=setup.ohmic_time,
        )
        self.recorder = Recorder(setup, problem, self.stepper.history.reading)
        self.cursor = Cursor(notices=[*notices(setup.case), *problem.notices, *self.newton.notices])
        self._endings = Endings(setup, problem)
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
        for segment in islice(setup.segments(), cursor.segment, None):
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
        balances = self.problem.ledger.report(setup.scales)
        for notice in (*judged(balances, setup), *self.problem.closing_notices()):
            cursor.notify(notice)
        self._note_missed_times()

    def record(self, status: Status = "complete", message: str = "") -> Record:
        """What has been computed so far."""
        if self._active is not None:
            self.recorder.flush(*self._active, end_row=not self._blurred())
        return gather(
            self.setup,
            self.problem,
            self.cursor,
            self.recorder,
            self.newton.counts,
            status,
            message,
        )

    def _analyse(self, segment: Segment) -> Iterator[float]:
        step, cursor = segment.source, self.cursor
        if isinstance(step, Equilibrate):
            self._equilibrate(segment, step.voltage / self.setup.scales.voltage)
            return
        kept = getattr(cursor, step.step)
        rows, count = analysis(step, self.setup, self.problem, self.newton)
        # An analysis that was interrupted starts again.
        while kept and kept[-1]["step"] == segment.step:
            kept.pop()
        for done, row in enumerate(rows, start=1):
            kept.append(row | {"step": segment.step})
            if row.get("duration_s") == 0:
                cursor.notify(
                    f"{segment.key}: the cell cannot give the highest powers between high and low. "
                    "Their energy is 0."
                )
            yield done / count

    def _equilibrate(self, segment: Segment, voltage: float) -> None:
        problem, history = self.problem, self.stepper.history
        before = history.reading.copy()
        start = before[INNER_VOLTAGE], history.unknowns.copy()
        Equilibrium(self.newton, problem.errors, start).reach(
            problem.circuit.resting_voltage(voltage)
        )
        self.stepper.stages.adopt()
        problem.errors.note(history.unknowns, history.storage, history.reading)
        self.recorder.leap(
            segment,
            self.cursor.clock,
            problem.ledger.skip(before, history.reading),
            history.reading,
        )

    def _drive(self, segment: Segment) -> Iterator[float]:
        cursor, stepper, forecast = self.cursor, self.stepper, self.setup.forecast
        reading, at = stepper.history.reading, stepper.position
        charge = (
            reading[CHARGE] if at.finished else at.start_charge + reading[CHARGE] - reading[PASSED]
        )
        durations = [drive.duration for drive in segment.drives]
        if len(durations) == 1:
            durations = [forecast.duration(segment.drives[0], charge)]
        whole = sum(durations)
        while cursor.drive < len(segment.drives) and segment.step != cursor.ended_step:
            drive = self._endings.limited(segment, segment.drives[cursor.drive])
            expected = durations[cursor.drive]
            if stepper.position.finished and not self._begin(segment, drive, expected, whole):
                return
            stepper.drive, self._active = drive, (segment, drive)
            while not stepper.position.finished:
                self._step(segment, drive)
                at = stepper.position
                share = (cursor.drive + min(at.time / expected, 1.0)) / len(durations)
                if at.finished:
                    self._finish(segment, drive)
                elif len(self.recorder.steps.times) > _MAX_PENDING_STEPS:
                    self.recorder.flush(segment, drive, end_row=False)
                yield share

    def _begin(self, segment: Segment, drive: Drive, expected: float, whole: float) -> bool:
        """False if there is nothing to do."""
        cursor, scales, history = self.cursor, self.setup.scales, self.stepper.history
        if limit := self._endings.already_met(drive, history.reading):
            if not self._end_step(segment, limit):
                cursor.notify(self._endings.skipped(segment, limit, history.reading))
            return False
        self._endings.refuse_endless(drive, expected)
        if cursor.drive == 0:
            self._schedule_snapshots(segment, whole * scales.time)
        wanted = min([self.recorder.next_request(cursor.clock), *cursor.snapshot_times[:1]])
        script = self._script.get((segment.index, cursor.drive))
        self.stepper.begin(drive, expected, (wanted - cursor.clock) / scales.time, script)
        self.recorder.begin(cursor.clock, history.reading, whole)
        return True

    def _finish(self, segment: Segment, drive: Drive) -> None:
        cursor, stepper, scales = self.cursor, self.stepper, self.setup.scales
        at = stepper.position
        self.recorder.flush(segment, drive)
        if self._traces is not None:
            self._traces[segment.index, cursor.drive] = stepper.trace
        cursor.clock = tidy(cursor.clock + at.time * scales.time)
        cursor.drive += 1
        if at.exhausted:
            self._end_step(segment, None)
        elif at.limit is not None:
            self._end_step(segment, drive.limits[at.limit])
        if isinstance(segment.source, Cycling) and drive.start > 0:
            resistance = stepper.stages.ohmic_resistance()
            cursor.resistances.append((segment.cycle, resistance * scales.voltage / scales.current))

    def _end_step(self, segment: Segment, limit: Limit | None) -> bool:
        """Whether the limit ends more than its own drive."""
        cursor = self.cursor
        notice = self._endings.early(segment, limit, cursor.clock, self.stepper.history.reading)
        if notice:
            cursor.notify(notice)
            cursor.ended_step = segment.step
            cursor.broken_cycles += [segment.cycle] if segment.cycle else []
        return bool(notice)

    def _schedule_snapshots(self, segment: Segment, duration: float) -> None:
        setup, cursor = self.setup, self.cursor
        wanted = snapshot_count(setup, segment) or 0 in setup.case.output.profile_times
        if cursor.clock == 0 and wanted and not cursor.pictured_start:
            self.stepper.stages.restore()
            self.problem.snapshots.take(0.0)
            cursor.pictured_start = True
        cursor.snapshot_times = snapshot_times(setup, segment, cursor.clock, duration)

    def _step(self, segment: Segment, drive: Drive) -> None:
        cursor, stepper, scales = self.cursor, self.stepper, self.setup.scales
        pending, stop = cursor.snapshot_times, drive.duration
        if pending and (pending[0] - cursor.clock) / scales.time < stop * (1 - 1e-9):
            stop = (pending[0] - cursor.clock) / scales.time
        if not (order := stepper.advance(stop)):
            return
        at, reading = stepper.position, stepper.history.reading
        self.recorder.add(at.time, order, reading, stepper.sharp_from)
        now = cursor.clock + at.time * scales.time
        reached = []
        while pending and pending[0] <= now + 1e-9 * at.time * scales.time + 1e-14 * now:
            reached.append(pending.pop(0))
        last = cursor.drive == len(segment.drives) - 1 or at.limit is not None
        if reached or (at.finished and last and snapshot_count(self.setup, segment)):
            self.problem.snapshots.take(reached[-1] if reached else tidy(now))
        self._endings.refuse_overvoltage(reading)
        if at.steps % 16 == 0:
            self._endings.refuse_endless(drive, at.time)

    def _blurred(self) -> bool:
        at = self.stepper.position
        return not at.finished and at.time < self.stepper.sharp_from

    def _note_missed_times(self) -> None:
        output, cursor = self.setup.case.output, self.cursor
        late = sum(time > cursor.clock * (1 + 1e-9) for time in output.times + output.profile_times)
        # Where every step's length is known beforehand, the case has said so already.
        if late and not any(notice.startswith("output.") for notice in cursor.notices):
            cursor.notify(
                f"The run ended at {cursor.clock:.6g} s, before {late} of the output times."
            )
