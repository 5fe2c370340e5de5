"""The files of a saved comparison or fit."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from edl_fem.errors import InputError
from edl_fem.results.files import SUMMARY, claim_folder

FORMAT_VERSION = 1
REPORT, FITTED_CASE = "report.html", "fitted.toml"
_OURS = re.compile(
    r"(fit|comparison)\.(json|png)|report\.html|fitted\.toml|(overlay|fitted_data)_\d+\.csv"
)


def table_name(index: int) -> str:
    return f"overlay_{index + 1}.csv"


def data_name(index: int) -> str:
    return f"fitted_data_{index + 1}.csv"


def claim(folder: Path, force: bool) -> list[str]:
    """Make the folder and check that it may be used. Returns the files that will be replaced."""
    claim_folder(folder, force=True)
    if (folder / SUMMARY).exists():
        raise InputError(f"{folder} holds the results of a run. Choose another folder.")
    found = sorted(path.name for path in folder.iterdir() if _OURS.fullmatch(path.name))
    if found and not force:
        raise InputError(
            f"{folder} already holds {', '.join(found[:3])}. Choose another folder, or replace "
            "them with --force (force=True in Python)."
        )
    return found


def remove(folder: Path, names: Iterable[str]) -> None:
    """Drop what would pass for a part of the new results. A fitted case and its data are inputs."""
    for name in names:
        if not name.startswith("fitted"):
            with suppress(OSError):
                (folder / name).unlink()
