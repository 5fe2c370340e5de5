"""Keep a second run out of a folder that is in use."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from edl_fem.errors import InputError
from edl_fem.parallel import from_first_rank
from edl_fem.results.files import PathLike, claim_folder, user_path

if TYPE_CHECKING:
    from mpi4py import MPI


@contextmanager
def exclusive_folder(folder: PathLike, comm: MPI.Comm) -> Iterator[Path]:
    """Create and lock `folder`. One that was created here and stays empty is removed again."""
    path = user_path(folder)
    with ExitStack() as held:
        from_first_rank(comm, lambda: held.enter_context(_locked(path)))
        yield path


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    is_new = not os.path.exists(folder)
    claim_folder(folder, force=True)
    file = folder / ".lock"
    descriptor = _acquire(file)
    try:
        yield
    finally:
        with suppress(OSError):
            file.unlink()
        os.close(descriptor)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _acquire(file: Path) -> int:
    """The kernel drops the lock when its holder dies, so a leftover file blocks nobody."""
    while True:
        try:
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"Cannot write {file}: {error.strerror}. Choose another folder."
            ) from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise InputError(
                f"{file.parent} is in use by another run. Wait for it, or choose another folder."
            ) from None
        except OSError:
            return descriptor  # some clusters' file systems have no locks
        # The last holder may have removed the file between the two calls above.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)
