"""The public functions. They load the rest when called."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from edl_fem.case import Case, Cell, Experiment, FitSettings, Solver
from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.jobs.ranks import world
from edl_fem.parallel import from_first_rank, on_first_rank
from edl_fem.parsing.messages import shown
from edl_fem.studies.fit.subject import Subject

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.jobs.progress import Progress
    from edl_fem.results.files import PathLike
    from edl_fem.studies.fit.comparison import Comparison
    from edl_fem.studies.fit.result import Fit
    from edl_fem.studies.fit.runs import Solve

type _Experiments = Experiment | Iterable[Experiment] | None


def compare(
    cell: Cell | Case | PathLike,
    experiments: _Experiments = None,
    *,
    solver: Solver | None = None,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: bool = False,
    comm: MPI.Comm | None = None,
) -> Comparison:
    """Repeat `experiments` on the model of `cell`, and overlay the two. Nothing is fitted.

    A case or a case file brings its own experiments and solver, unless they are given here.
    The folder `out` gets the tables and the report; `force` replaces earlier ones.
    """
    from edl_fem.studies.fit.study import compared

    def study(_: Progress, solve: Solve) -> Comparison:
        return compared(_subject(_tables(cell), experiments, solver), solve)

    return _carried_out(study, "Comparing", out, force, jobs, progress, world(comm))


def fit(
    cell: Cell | Case | PathLike,
    experiments: _Experiments = None,
    free: str | Iterable[str] | None = None,
    *,
    bounds: Mapping[str, object] | None = None,
    max_iterations: int | None = None,
    scale_start: bool | None = None,
    solver: Solver | None = None,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    progress: bool = False,
    comm: MPI.Comm | None = None,
) -> Fit:
    """Adjust the keys in `free`, starting from `cell`, to match all `experiments` at once.

    `bounds` is such as `{"stern.creep": (0, 0.2)}`. A case or a case file brings whatever is not
    given here. The runs are shared among the ranks of `comm`, or with one rank among `jobs`
    processes (default: one for each core). A fit that stops early raises `SolveError` or
    `Interrupted`, with the best point so far as `result`; that is saved in `out` too.
    """
    from edl_fem.studies.fit.study import fitted

    def study(shown: Progress, solve: Solve) -> Fit:
        tables = _tables(cell)
        given = {"bounds": bounds, "max_iterations": max_iterations, "scale_start": scale_start}
        settings = _settings(tables.get("fit"), free, given)
        others = {name: tables[name] for name in ("protocol", "output") if tables.get(name)}
        subject = _subject(tables, experiments, solver)
        return fitted(subject, settings, others | {"fit": settings}, shown, solve)

    result = _carried_out(study, "Fitting", out, force, jobs, progress, world(comm))
    if result.status != "complete":
        kind = Interrupted if result.status == "interrupted" else SolveError
        error = kind(result._found.message)
        error.result = result
        raise error
    return result


def _tables(cell: Cell | Case | PathLike) -> dict[str, Any]:
    if isinstance(cell, str | os.PathLike):
        cell = Case.load(cell)
    if not isinstance(cell, Cell | Case):
        raise InputError(f"cell: {shown(cell)} cannot be used. Give a Cell, a Case or a case file.")
    return dict(cell)


def _subject(tables: dict[str, Any], experiments: _Experiments, solver: Solver | None) -> Subject:
    kept = {name: value for name, value in tables.items() if name in Subject.model_fields}
    given = {"experiment": experiments, "solver": solver}
    return Subject._checked({"experiment": (), **kept, **_set(given)})


def _settings(
    own: FitSettings | None, free: str | Iterable[str] | None, given: dict[str, Any]
) -> FitSettings:
    keys = dict(own or FitSettings())
    if free is not None:
        # The case's bounds stay for the keys that are still free.
        keys["free"] = FitSettings._checked({"free": free}, root="fit").free
        keys["bounds"] = {key: ends for key, ends in keys["bounds"].items() if key in keys["free"]}
    return FitSettings._checked(keys | _set(given), root="fit")


def _set(keys: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if value is not None}


def _carried_out[T: Comparison](
    study: Callable[[Progress, Solve], T],
    label: str,
    out: PathLike | None,
    force: bool,
    jobs: int | None,
    progress: bool,
    comm: MPI.Comm,
) -> T:
    from edl_fem.jobs.lock import exclusive_folder
    from edl_fem.jobs.progress import showing
    from edl_fem.jobs.signals import stop_request
    from edl_fem.jobs.workers import job_count
    from edl_fem.studies.fit.folder import claim
    from edl_fem.studies.fit.runs import led

    count = from_first_rank(comm, lambda: job_count(jobs))
    with stop_request() as stop, ExitStack() as held:
        folder = None if out is None else held.enter_context(exclusive_folder(out, comm))
        if folder:
            on_first_rank(comm, lambda: claim(folder, force))
        with showing(label, progress and comm.rank == 0) as shown:
            result = led(lambda solve: study(shown, solve), count, comm, stop, shown)
        result._comm = comm
        if folder:
            result.save(folder, force=True)
        return result
