"""Writing files safely: whole or not at all, once under MPI, and never over existing results."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from edl_fem.errors import InputError
from edl_fem.parallel import on_first_rank

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

type PathLike = str | os.PathLike[str]

SUMMARY = "summary.json"
SWEEP_INDEX = "sweep.json"
FIELD_INDEX = "fields/fields.pvd"
RESULT_FILES = (
    "timeseries.csv",
    "impedance.csv",
    "capacitance.csv",
    "ragone.csv",
    "cycles.csv",
    "discharges.csv",
    "profiles.nc",
    "pore_profiles.nc",
    "maps.nc",
    "report.html",
    SUMMARY,
)


def user_path(given: PathLike) -> Path:
    """The place that the user means, with ~ expanded. Path would take "" for the current folder."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given).strip():
        raise InputError(f"{given!r:.60} is not a path. Name a file or a folder.")
    return Path(os.path.expanduser(given))


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if the block succeeds, and vanishes if not."""
    target = user_path(path)
    scratch = target.parent / f".{target.name}.{os.urandom(4).hex()}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(target, error) from error


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Write a whole file, text as UTF-8, so that no reader ever sees a part of it."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def claim_folder(folder: PathLike, force: bool = False, comm: Comm | None = None) -> Path:
    """Create `folder` and check that results may be saved there. Nothing is removed."""
    path = user_path(folder)
    on_first_rank(comm, lambda: _claim(path, force))
    return path


def _claim(folder: Path, force: bool) -> None:
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, and results need a folder. Choose another name.")
        existing = [name for name in (*RESULT_FILES, FIELD_INDEX) if (folder / name).exists()]
        if existing and not force:
            raise InputError(
                f"{folder} already holds results ({', '.join(existing)}). Choose another folder, "
                "or replace them with --force (force=True in Python)."
            )
        for name in existing:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name} is a folder, where a result file goes. Move it.")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise cannot_write(folder, error) from error


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. "
        "Choose a place that you may write to and that has free space."
    )
