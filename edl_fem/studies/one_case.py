"""One case from start to saved results: solve, save, verify."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.jobs.lock import exclusive_folder
from edl_fem.jobs.progress import showing
from edl_fem.jobs.signals import StopRequest, stop_request, stopped_by
from edl_fem.jobs.supervision import drive
from edl_fem.models.choice import setup_for
from edl_fem.models.setup import Setup
from edl_fem.parallel import from_first_rank, on_first_rank, shared_failure
from edl_fem.result import Result
from edl_fem.results.files import SUMMARY, SWEEP_INDEX, PathLike, claim_folder, user_path
from edl_fem.simulation.checkpoint.files import Checkpoint
from edl_fem.studies import verify as verifying

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Case
    from edl_fem.results.record import Record


def run_case(
    case: Case, out: PathLike | None, force: bool, verify: bool, progress: bool, comm: MPI.Comm
) -> Result:
    with shared_failure(comm):
        setup = setup_for(case)
    if verify:
        on_first_rank(comm, lambda: verifying.check_verifiable(case, setup.tolerance))
    with stop_request() as stop:
        job = _Job(comm, stop, progress and comm.rank == 0)
        if out is None:
            return job.finish(setup, verify)
        with exclusive_folder(out, comm) as folder:
            checkpoint = Checkpoint(folder, verify)
            if not force and from_first_rank(comm, checkpoint.exists):
                raise InputError(
                    f"{folder} holds an unfinished run. Continue it with `edl-fem resume`, or "
                    "replace it with --force (force=True in Python)."
                )
            claim_folder(folder, force, comm)
            return job.finish(setup, verify, checkpoint)


def resume_folder(folder: PathLike, progress: bool, comm: MPI.Comm) -> Result:
    checkpoint = Checkpoint(user_path(folder))
    on_first_rank(comm, lambda: _require(checkpoint))
    with stop_request() as stop, exclusive_folder(folder, comm):
        with shared_failure(comm):
            setup = checkpoint.open()
        job = _Job(comm, stop, progress and comm.rank == 0)
        return job.finish(setup, checkpoint.verify, checkpoint, resuming=True)


def _require(checkpoint: Checkpoint) -> None:
    if checkpoint.exists():
        return
    folder = checkpoint.results
    if (folder / SWEEP_INDEX).exists():
        cause = "it is a sweep. To continue an unfinished sweep, give its command again"
    elif (folder / SUMMARY).exists():
        cause = "it has results and no checkpoint, as a finished run has"
    else:
        missing = "it has no checkpoint" if folder.is_dir() else "it is not a folder"
        cause = f"{missing}. Give the results folder of an unfinished run"
    raise InputError(f"Nothing to resume in {folder}: {cause}.")


class _Job:
    def __init__(self, comm: MPI.Comm, stop: StopRequest, shown: bool) -> None:
        self._comm, self._stop, self._shown = comm, stop, shown

    def finish(
        self,
        setup: Setup,
        verify: bool,
        checkpoint: Checkpoint | None = None,
        resuming: bool = False,
    ) -> Result:
        with showing("Solving", self._shown) as progress:
            record = drive(setup, self._comm, self._stop, progress, checkpoint, resuming)
        result = self._kept(record, checkpoint)
        _raise_if_incomplete(record, result)
        if checkpoint:
            on_first_rank(self._comm, checkpoint.remove)
        if verify:
            self._verify(record, result)
            result = self._kept(record, checkpoint)
        # A signal that came too late to stop this run must still stop the caller's loop.
        if received := max(self._comm.allgather(self._stop.received)):
            interruption = Interrupted(stopped_by(received))
            interruption.result = result
            raise interruption
        return result

    def _kept(self, record: Record, checkpoint: Checkpoint | None) -> Result:
        result = Result(record, self._comm)
        if checkpoint:
            try:
                result.save(checkpoint.results, force=True)
            except InputError as error:
                if not from_first_rank(self._comm, checkpoint.exists):
                    raise
                raise InputError(
                    f"{error} The last checkpoint is kept: make room, then use `edl-fem resume`."
                ) from error
            # Any fields that the checkpoint held are now among the results.
            if record.fields:
                record.fields = record.fields.found_in(checkpoint.results)
            on_first_rank(self._comm, checkpoint.remove_fields)
        return result

    def _verify(self, record: Record, result: Result) -> None:
        with shared_failure(self._comm):
            setup = setup_for(verifying.refined_case(record))
        context = "The run is complete, but its verification is not. "
        try:
            with showing("Verifying", self._shown) as progress:
                refined = drive(setup, self._comm, self._stop, progress)
        except (Interrupted, SolveError) as error:
            error.result, error.args = result, (f"{context}{error}",)
            raise
        _raise_if_incomplete(refined, result, context)
        verifying.add_verification(record, refined)


def _raise_if_incomplete(record: Record, result: Result, context: str = "") -> None:
    if record.status != "complete":
        message = context + record.message
        error = Interrupted(message) if record.status == "interrupted" else SolveError(message)
        error.result = result
        raise error
