"""What the commands share: exit statuses, options, and reading the case."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from edl_fem.cli.console import launched_world
from edl_fem.cli.values import settings
from edl_fem.errors import InputError
from edl_fem.parallel import from_first_rank

if TYPE_CHECKING:
    from edl_fem.case import Case

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

Changes = Annotated[
    list[str] | None,
    Parameter(name="--set", help="Change a key of the case, as in `geometry.gap=1um`. May repeat."),
]
Force = Annotated[bool, Parameter(help="Replace what is already there.")]
Quiet = Annotated[bool, Parameter(name=("--quiet", "-q"), help="Show no progress.")]
CaseFile = Annotated[Path, Parameter(help="The case file.")]
Out = Annotated[Path | None, Parameter(name=("--out", "-o"))]


def load_case(
    file: Path, changes: list[str] | None, swept: Mapping[str, object] | None = None
) -> "Case":
    """The case with `--set` applied. `swept` values stand in if it is not valid without them."""

    def load() -> "Case":
        from edl_fem.case.overrides import load_changed

        given = settings(changes or ())
        try:
            return load_changed(file, given)
        except InputError:
            if not swept:
                raise
            return load_changed(file, {**given, **swept})

    return from_first_rank(launched_world(), load)


def claim_file(file: Path, force: bool, example: str) -> None:
    # The shell leaves the ~ in --out=~/name, and the writers expand it.
    place = os.path.expanduser(file)
    if os.path.isdir(place):
        raise InputError(f"{file} is a folder. Name a file, such as {file / example}.")
    if os.path.lexists(place) and not force:
        raise InputError(f"{file} exists. Choose another name, or replace it with --force.")
