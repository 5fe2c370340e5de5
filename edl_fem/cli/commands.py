"""The commands. Their docstrings are the help, and each returns its exit status."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    claim_file,
    load_case,
)
from edl_fem.cli.console import complain, launched_world, say
from edl_fem.cli.values import swept_values
from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.parallel import from_first_rank

if TYPE_CHECKING:
    from edl_fem.result import Result


def init(
    file: Path = Path("case.toml"), /, *, template: str = "paper", force: Force = False
) -> int:
    """Write a commented case file to start from.

    Parameters
    ----------
    file
        Where to write it. Default: case.toml.
    template
        `coin-cell`, `25F` (a commercial cell), or `paper` (two flat electrodes; the default).
    """
    from edl_fem.results.files import write_atomic

    def write() -> None:
        claim_file(file, force, "case.toml")
        write_atomic(file, _template(template).read_bytes())

    from_first_rank(launched_world(), write)
    say(f"Wrote {file}. Edit it, then: edl-fem run {shlex.quote(str(file))}")
    return DONE


def check(case: CaseFile, /, *, changes: Changes = None) -> int:
    """Validate a case, and show its scales, mesh size and memory. Nothing is solved."""
    loaded = load_case(case, changes)
    say(from_first_rank(launched_world(), lambda: edl.check(loaded)))
    return DONE


def run(
    case: CaseFile,
    /,
    *,
    out: Out = None,
    changes: Changes = None,
    force: Force = False,
    verify: bool = False,
    quiet: Quiet = False,
) -> int:
    """Run a case, and save its tables and report.

    Parameters
    ----------
    out
        The results folder. Default: results/NAME for NAME.toml.
    verify
        Repeat the run with a ten times tighter tolerance, and report each output's error.
    """
    loaded, folder = load_case(case, changes), out or Path("results", case.stem)
    return _conclude(
        lambda: edl.run(loaded, folder, force=force, verify=verify, progress=not quiet), folder
    )


def resume(folder: Path, /, *, quiet: Quiet = False) -> int:
    """Continue an unfinished run from its last checkpoint.

    Parameters
    ----------
    folder
        The run's results folder.
    """
    return _conclude(lambda: edl.resume(folder, progress=not quiet), folder)


def report(
    folder: Path,
    /,
    *,
    out: Out = None,
    force: Force = False,
) -> int:
    """Print saved results, and write their report or a picture.

    Parameters
    ----------
    folder
        The results folder.
    out
        A page (.html) or a picture (.png, .pdf, .svg). Default: report.html in the folder.
    """
    target = out or folder / "report.html"

    def write() -> str:
        result = edl.load(folder)
        if out:
            claim_file(out, force, "report.html")
        if target.suffix.lower() in (".html", ".htm"):
            result.report(target)
        else:
            result.plot(target)
        return _described(result)

    say(from_first_rank(launched_world(), write))
    say(f"Wrote {target}")
    return DONE


def sweep(
    case: CaseFile,
    /,
    *values: str,
    out: Out = None,
    changes: Changes = None,
    jobs: Annotated[int | None, Parameter(name=("--jobs", "-j"))] = None,
    force: Force = False,
    quiet: Quiet = False,
) -> int:
    """Run a case for every combination of some values, into one table and overlay plots.

    Parameters
    ----------
    values
        A key and its values, as in `geometry.gap=1um,2um,5um`. Give as many keys as you like.
    out
        The sweep's folder. Default: results/NAME_sweep for NAME.toml.
    jobs
        How many points to solve at once. Default: one for each core. Ignored under mpirun.
    """
    swept, folder = swept_values(values), out or Path("results", f"{case.stem}_sweep")
    loaded = load_case(case, changes, {key: items[0] for key, items in swept.items() if items})
    try:
        done = edl.sweep(loaded, swept, folder, jobs=jobs, force=force, progress=not quiet)
    except Interrupted as interruption:
        say(interruption.result)
        complain(f"{interruption} Give the same command again, without --force, to continue.")
        return INTERRUPTED
    say(done)
    say(f"Saved sweep.csv, sweep.png and each point's results in {folder}")
    return DONE if done.complete else FAILED


ALL: tuple[Callable[..., int], ...] = (init, check, run, resume, report, sweep)


def _template(name: str) -> Path:
    files = sorted((Path(edl.__file__).parent / "case" / "templates").glob("*.toml"))
    for file in files:
        if file.stem.lower() == name.lower().replace("_", "-"):
            return file
    names = ", ".join(file.stem for file in files)
    raise InputError(f"--template: {name[:60]!r} is not known. Choose from: {names}.")


def _conclude(solve: Callable[[], "Result"], folder: Path) -> int:
    saved = f"in {folder}; open {folder / 'report.html'}"
    try:
        result = solve()
    except (Interrupted, SolveError) as error:
        if not isinstance(error.result, edl.Result):
            raise
        say(error.result)
        unfinished = error.result.status != "complete"
        say(f"Saved {'what was computed' if unfinished else 'the results'} {saved}")
        if error.result.status != "interrupted":
            raise
        complain(f"Continue with: edl-fem resume {shlex.quote(str(folder))}")
        return INTERRUPTED
    # A verified run ends with its verdict.
    lines = [_described(result), f"Saved the results {saved}"]
    say("\n".join(reversed(lines) if "verification" in result.summary["solver"] else lines))
    return DONE


def _described(result: "Result") -> str:
    if not (found := result.summary["solver"].get("verification")):
        return str(result)
    from edl_fem.results.checks import verification_figures

    caption, tables = verification_figures(found)
    lines = [caption]
    for table, errors in tables.items():
        lines += [f"  {table}", *(f"    {name:<24}  {error}" for name, error in errors)]
    return "\n".join([*lines, str(result)])
