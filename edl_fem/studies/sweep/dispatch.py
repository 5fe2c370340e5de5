"""Run a sweep: share out its points, and gather their outcomes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edl_fem.errors import Interrupted
from edl_fem.jobs.lock import exclusive_folder
from edl_fem.jobs.progress import Progress, showing
from edl_fem.jobs.ranks import in_step
from edl_fem.jobs.signals import StopRequest, start_petsc, stop_request, stopped_by
from edl_fem.jobs.workers import Lost, Workers, job_count
from edl_fem.parallel import from_first_rank, on_first_rank
from edl_fem.results.files import PathLike
from edl_fem.studies.sweep.folder import prepare_folder, save_sweep
from edl_fem.studies.sweep.plan import plan_sweep
from edl_fem.studies.sweep.point import Outcome, solve_point
from edl_fem.studies.sweep.result import Sweep

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Case

type Task = tuple[Case, Path | None]


def run_sweep(
    case: Case,
    values: Mapping[str, Iterable[object]],
    out: PathLike | None,
    jobs: int | None,
    force: bool,
    progress: bool,
    comm: MPI.Comm,
) -> Sweep:
    jobs = job_count(jobs)
    plan = from_first_rank(comm, lambda: plan_sweep(case, values))
    with stop_request() as stop, ExitStack() as held:
        folder = None if out is None else held.enter_context(exclusive_folder(out, comm))
        if folder:
            on_first_rank(comm, lambda: prepare_folder(folder, plan, force))
        tasks = [
            (point, folder and folder / plan.folder_name(index))
            for index, point in enumerate(plan.cases)
        ]
        with showing("Sweeping", progress and comm.rank == 0) as shown:
            outcomes = _solve_all(tasks, jobs, comm, stop, shown)
        sweep = Sweep(plan, outcomes, comm)
        if folder:
            save_sweep(sweep, plan, folder, comm)
        if received := max(comm.allgather(stop.received)):
            interruption = Interrupted(stopped_by(received))
            interruption.result = sweep
            raise interruption
        return sweep


def _solve_all(
    tasks: list[Task], jobs: int, comm: MPI.Comm, stop: StopRequest, progress: Progress
) -> list[Outcome]:
    mine = tasks[comm.rank :: comm.size]
    outcomes = [Outcome()] * len(mine)
    alone = comm.size > 1 or min(jobs, len(tasks)) == 1
    whose = " of the first rank" if comm.size > 1 else ""

    def here() -> Iterator[tuple[int, Outcome]]:
        for index, task in enumerate(mine):
            if not stop.received:
                yield index, solve_point(*task)

    def in_workers() -> Iterator[tuple[int, Outcome]]:
        with closing(Workers(jobs, stop, progress)) as workers:
            for index, reply in workers.run(solve_point, mine):
                if isinstance(reply, Lost):
                    reply = Outcome() if stop.received else Outcome("failed", str(reply))
                yield index, reply

    done = 0
    ending: Any = here() if alone else in_workers()
    with in_step(comm), closing(ending):
        if comm.size > 1:
            start_petsc()  # collective, so a rank with nothing to solve must join in
        progress.update(0.0, lambda: f"0 of {len(mine)} points{whose}")
        for index, outcome in ending:
            outcomes[index], done = outcome, done + 1
            progress.update(done / len(mine), lambda: f"{done} of {len(mine)} points{whose}")  # noqa: B023
    if comm.size == 1:
        return outcomes
    shares = comm.allgather(outcomes)
    return [shares[index % comm.size][index // comm.size] for index in range(len(tasks))]
