"""Take one case to its end, with progress and checkpoints, and keep what there is if it stops."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.jobs.ranks import in_step
from edl_fem.jobs.signals import StopRequest, start_petsc, stopped_by
from edl_fem.parallel import from_first_rank, on_first_rank
from edl_fem.results.style import in_lab_units

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.jobs.progress import Progress
    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Record, Status
    from edl_fem.simulation.checkpoint.files import Checkpoint
    from edl_fem.simulation.protocol_run import ProtocolRun


def drive(
    setup: Setup,
    comm: MPI.Comm,
    stop: StopRequest,
    progress: Progress,
    checkpoint: Checkpoint | None = None,
    resuming: bool = False,
) -> Record:
    """Collective. The record's status says how the run ended."""
    home = from_first_rank(comm, lambda: checkpoint.fields_home(resuming)) if checkpoint else None
    with closing(_new_run(setup, comm, stop, home)) as run:
        with in_step(comm):
            if checkpoint and resuming:
                checkpoint.restore(run)
            elif checkpoint:
                on_first_rank(comm, checkpoint.begin)
                checkpoint.save(run)
        status: Status
        try:
            with in_step(comm), _petsc_errors(setup):
                received = _advance(run, stop, progress, checkpoint)
            status, message = (
                ("interrupted", stopped_by(received)) if received else ("complete", "")
            )
        except SolveError as error:
            # Ctrl-C also reaches the C compiler, whose death looks like a failure.
            received = max(comm.allgather(stop.received))
            status = "interrupted" if received else "failed"
            message = stopped_by(received) if received else str(error)
        if status == "interrupted" or not (better := run.problem.outgrown()):
            with in_step(comm):
                return run.record(status, message)
    return drive(better, comm, stop, progress, checkpoint)


def _new_run(
    setup: Setup, comm: MPI.Comm, stop: StopRequest, fields_home: Path | None
) -> ProtocolRun:
    start_petsc()
    from edl_fem.simulation.protocol_run import ProtocolRun

    try:
        if received := max(comm.allgather(stop.received)):
            raise Interrupted(stopped_by(received))
        stop.urgent = comm.size == 1
        with in_step(comm), _petsc_errors(setup):
            return ProtocolRun(setup, comm, fields_home)
    except SolveError:
        if received := max(comm.allgather(stop.received)):
            raise Interrupted(stopped_by(received)) from None
        raise
    finally:
        stop.urgent = False


@contextmanager
def _petsc_errors(setup: Setup) -> Iterator[None]:
    """PETSc finds a wrong option, or runs out of memory, only when it comes to need either."""
    from petsc4py import PETSc

    from edl_fem.solver.options import petsc_cause

    try:
        yield
    except PETSc.Error as error:
        cause = petsc_cause(error)
        if setup.case.solver.petsc_options:
            raise SolveError(f"PETSc stopped: {cause}. Check solver.petsc_options.") from error
        raise SolveError(f"PETSc stopped: {cause}.") from error


def _advance(
    run: ProtocolRun, stop: StopRequest, progress: Progress, checkpoint: Checkpoint | None
) -> int:
    """Until the run ends or outgrows its mesh. Returns the signal that stopped it, or 0."""
    interval = run.setup.case.output.checkpoint_interval
    saved = time.monotonic()

    def detail() -> str:
        return f"{in_lab_units(run.seconds, 's', digits=3)} simulated"

    for share in run.advance():
        if run.problem.outgrown():
            break
        progress.update(share, detail)
        received, due = stop.received, time.monotonic() - saved >= interval
        if not run.system.serial:
            received, due = run.system.max(np.array([received, due], dtype=float))
        if checkpoint and (received or due):
            _try_to_save(checkpoint, run, progress)
            saved = time.monotonic()
        if received:
            return int(received)
    return 0


def _try_to_save(checkpoint: Checkpoint, run: ProtocolRun, progress: Progress) -> None:
    """The disk may have room again by the time there are results."""
    try:
        checkpoint.save(run)
    except InputError as error:
        notice = f"A checkpoint was skipped. {error}"
        if not any(old.startswith("A checkpoint was skipped") for old in run.cursor.notices):
            run.cursor.notices.append(notice)
            progress.say(notice)
