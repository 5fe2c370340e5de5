"""Solve batches of cases: in this process, in worker processes, or on the ranks of an MPI job."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, cast

from edl_fem.errors import Interrupted
from edl_fem.jobs.progress import Progress
from edl_fem.jobs.signals import StopRequest, start_petsc, stopped_by
from edl_fem.jobs.workers import Lost, Workers
from edl_fem.parallel import shared_failure
from edl_fem.studies.fit.answer import Answer, Question, answer

if TYPE_CHECKING:
    from mpi4py import MPI

type Solve = Callable[[Sequence[Question]], list[Answer]]


def led[T](
    study: Callable[[Solve], T], jobs: int, comm: MPI.Comm, stop: StopRequest, progress: Progress
) -> T:
    """Run `study` on the first rank, with the others solving for it. All get what it returns."""

    def checked(answers: list[Answer]) -> list[Answer]:
        if received := stop.received or max(one.signal for one in answers):
            raise Interrupted(stopped_by(received))
        return answers

    def on_ranks(questions: Sequence[Question]) -> list[Answer]:
        shares = _share(comm.bcast(questions), comm)
        return checked([shares[i % comm.size][i // comm.size] for i in range(len(questions))])

    def on_cores(questions: Sequence[Question]) -> list[Answer]:
        # Starting a worker takes longer than most runs.
        if jobs == 1 or (len(questions) == 1 and not workers.started):
            return checked([answer(question) for question in questions])
        answers = [Answer()] * len(questions)
        for index, reply in workers.run(answer, [(question,) for question in questions]):
            answers[index] = Answer(failure=str(reply)) if isinstance(reply, Lost) else reply
        return checked(answers)

    if comm.size == 1:
        with closing(Workers(jobs, stop, progress)) as workers:
            return study(on_cores)
    # Starting PETSc is collective, and a batch may have no case for some ranks.
    start_petsc()
    outcome = None
    with shared_failure(comm):
        if comm.rank == 0:
            try:
                outcome = study(on_ranks)
            finally:
                comm.bcast(None)
        else:
            while (questions := comm.bcast(None)) is not None:
                _share(questions, comm)
    return cast(T, comm.bcast(outcome))


def _share(questions: Sequence[Question], comm: MPI.Comm) -> list[list[Answer]]:
    """Each rank's answers, on the first rank."""
    return comm.gather([answer(question) for question in questions[comm.rank :: comm.size]]) or []
