"""The entry points for Python. Each loads only what it needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from edl_fem.case import Case
from edl_fem.errors import InputError
from edl_fem.jobs.ranks import world
from edl_fem.parallel import from_first_rank, shared_failure

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Cell, Output, Solver, Step
    from edl_fem.result import Result
    from edl_fem.results.files import PathLike
    from edl_fem.studies.estimate import Estimate
    from edl_fem.studies.sweep.result import Sweep


def simulate(
    cell: Cell,
    protocol: Step | Iterable[Step],
    solver: Solver | None = None,
    output: Output | None = None,
    *,
    progress: bool = False,
    comm: MPI.Comm | None = None,
) -> Result:
    """Run `protocol` on `cell`, which starts uncharged, on all ranks of `comm` (default: all).

    A run that stops early raises `SolveError` or `Interrupted`, with what it computed as `result`.
    """
    comm = world(comm)
    with shared_failure(comm):
        case = Case.of(cell, protocol, solver, output)
    return run(case, progress=progress, comm=comm)


def run(
    case: Case | PathLike,
    out: PathLike | None = None,
    *,
    force: bool = False,
    verify: bool = False,
    progress: bool = False,
    comm: MPI.Comm | None = None,
) -> Result:
    """Run a case or a case file. The folder `out` gets checkpoints, and then the results.

    `force` replaces what an earlier run left there. `verify` repeats the run with a ten times
    tighter tolerance, and puts each output's error in `summary["solver"]["verification"]`.
    """
    from edl_fem.studies.one_case import run_case

    comm = world(comm)
    return run_case(_loaded(case, comm), out, force, verify, progress, comm)


def resume(folder: PathLike, *, progress: bool = False, comm: MPI.Comm | None = None) -> Result:
    """Finish the run in `folder` from its last checkpoint, on any number of ranks."""
    from edl_fem.studies.one_case import resume_folder

    return resume_folder(folder, progress, world(comm))


def check(case: Case | PathLike) -> Estimate:
    """Validate a case and its mesh, and give its scales and size. Nothing is compiled or solved."""
    from edl_fem.studies.estimate import estimate

    return estimate(_loaded(case, None))


def sweep(
    case: Case | PathLike,
    values: Mapping[str, Iterable[object]],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    force: bool = False,
    progress: bool = False,
    comm: MPI.Comm | None = None,
) -> Sweep:
    """Run a case for every combination of `values`, such as `{"geometry.gap": ["1 um", "2 um"]}`.

    The points are shared among the ranks of `comm`, or with one rank among `jobs` processes
    (default: one for each core). A point that fails is marked in the table, and the rest go on.
    """
    from edl_fem.studies.sweep.dispatch import run_sweep

    comm = world(comm)
    return run_sweep(_loaded(case, comm), values, out, jobs, force, progress, comm)


def _loaded(case: Case | PathLike, comm: MPI.Comm | None) -> Case:
    loaded = case if isinstance(case, Case) else from_first_rank(comm, lambda: Case.load(case))
    if not loaded.protocol:
        raise InputError(
            "protocol: is missing, so there is nothing to run. Add at least one step, or use "
            "compare or fit, which replay the experiments."
        )
    return loaded
