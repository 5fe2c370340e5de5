"""The commands that set a case against measurements. Their docstrings are the help."""

import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import edl_fem as edl
from edl_fem.cli.arguments import (
    DONE,
    FAILED,
    INTERRUPTED,
    CaseFile,
    Changes,
    Force,
    Out,
    Quiet,
    load_case,
)
from edl_fem.cli.console import complain, say
from edl_fem.errors import Interrupted, SolveError

Jobs = Annotated[
    int | None,
    Parameter(
        name=("--jobs", "-j"),
        help="How many runs to solve at once. Default: one for each core. Ignored under mpirun.",
    ),
]


def compare(
    case: CaseFile,
    /,
    *,
    out: Out = None,
    changes: Changes = None,
    jobs: Jobs = None,
    force: Force = False,
    quiet: Quiet = False,
) -> int:
    """Overlay the model on a case's measured experiments, with residuals. Nothing is fitted.

    Parameters
    ----------
    out
        The folder for the tables and the report. Default: results/NAME_compare for NAME.toml.
    """
    loaded, folder = load_case(case, changes), out or Path("results", f"{case.stem}_compare")
    say(edl.compare(loaded, out=folder, force=force, jobs=jobs, progress=not quiet))
    say(f"Saved the comparison in {folder}; open {folder / 'report.html'}")
    return DONE


def fit(
    case: CaseFile,
    /,
    *free: str,
    out: Out = None,
    changes: Changes = None,
    jobs: Jobs = None,
    force: Force = False,
    quiet: Quiet = False,
) -> int:
    """Adjust keys of a case to match its measured experiments, and save the fitted case.

    Parameters
    ----------
    free
        The keys to adjust, such as `stern.capacitance`. Default: those of the case's fit table.
    out
        The folder for the fitted case and the report. Default: results/NAME_fit for NAME.toml.
    """
    loaded, folder = load_case(case, changes), out or Path("results", f"{case.stem}_fit")
    fitted = shlex.quote(str(folder / "fitted.toml"))
    try:
        found = edl.fit(
            loaded, free=free or None, out=folder, force=force, jobs=jobs, progress=not quiet
        )
    except (Interrupted, SolveError) as error:
        if error.result is None:
            raise
        say(error.result)
        complain(f"The fit did not finish. Go on from its best values with: edl-fem fit {fitted}")
        return INTERRUPTED if isinstance(error, Interrupted) else FAILED
    say(found)
    say(f"Saved the fit in {folder}; open {folder / 'report.html'}")
    say(f"Run the fitted cell with: edl-fem run {fitted}")
    return DONE
