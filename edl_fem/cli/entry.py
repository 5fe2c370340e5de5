"""Read the command line, run the command, and turn its outcome into an exit status."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError, Parameter

from edl_fem.cli import commands
from edl_fem.cli.analyse import analyse
from edl_fem.cli.arguments import BAD_INPUT, DONE, FAILED, INTERRUPTED
from edl_fem.cli.console import complain, is_first_rank, launched_world
from edl_fem.cli.fitting import compare, fit
from edl_fem.errors import InputError, SolveError
from edl_fem.jobs.ranks import in_step
from edl_fem.version import VERSION

_COMMANDS: tuple[Callable[..., int], ...] = (*commands.ALL, analyse, compare, fit)
_HELP = """Predict how a supercapacitor charges and heats.

Start with `edl-fem init --template coin-cell`, then `edl-fem run case.toml`."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in `arguments` (default: the process's own), and return its exit status."""
    try:
        with in_step(launched_world()):
            return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except CycloptsError as error:
        complain(f"Error: {error}\nSee `edl-fem --help`, or `edl-fem COMMAND --help`.")
        return BAD_INPUT
    except InputError as error:
        complain(f"Error: {error}")
        return BAD_INPUT
    except SolveError as error:
        complain(f"Error: {error}")
        return FAILED
    except MemoryError:
        complain("Error: out of memory. `edl-fem check` estimates the need; loosen the tolerance.")
        return FAILED
    except KeyboardInterrupt as interruption:
        complain(str(interruption) or "Aborted.")
        return INTERRUPTED


def _dispatch(arguments: list[str]) -> int:
    app = App(
        name="edl-fem",
        help=_HELP,
        help_epilogue="Exit status: 0 done, 2 bad input, 1 the solve failed, 130 interrupted.",
        version=VERSION,
        default_parameter=Parameter(negative=(), show_default=False),
    )
    for position, function in enumerate(_COMMANDS):
        app.command(function, sort_key=position)
    command, bound, _ = app.parse_args(arguments, print_error=False, exit_on_error=False)
    if command in _COMMANDS:
        return int(command(*bound.args, **bound.kwargs))
    if is_first_rank():  # the help or the version
        command(*bound.args, **bound.kwargs)
    return DONE
