"""Solve one point of a sweep."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.result import Result, load
from edl_fem.simulation.checkpoint.files import Checkpoint
from edl_fem.studies.one_case import resume_folder, run_case

if TYPE_CHECKING:
    from edl_fem.case import Case


@dataclass(frozen=True)
class Outcome:
    """`status` is a result's status, or "not run"."""

    status: str = "not run"
    message: str = ""
    result: Result | None = None


def solve_point(case: Case, folder: Path | None) -> Outcome:
    """Never raises. What an unfinished sweep left in `folder` is kept, or continued."""
    from mpi4py import MPI

    try:
        if folder and Checkpoint(folder).exists():
            with suppress(InputError):
                return Outcome("complete", "", resume_folder(folder, False, MPI.COMM_SELF))
        elif folder:
            with suppress(InputError):
                if (earlier := load(folder)).status == "complete":
                    return Outcome("complete", "", earlier)
        return Outcome("complete", "", run_case(case, folder, True, False, False, MPI.COMM_SELF))
    except (Interrupted, SolveError) as error:
        if isinstance(result := error.result, Result):
            return Outcome(result.status, result.summary["message"], result)
        return Outcome("failed", str(error)) if isinstance(error, SolveError) else Outcome()
    except InputError as error:
        return Outcome("failed", str(error))
    except Exception as error:
        return Outcome("failed", f"{type(error).__name__}: {error}")
