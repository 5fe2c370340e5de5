"""Work that one MPI rank does for all, and errors that only some of them meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from mpi4py import MPI


@contextmanager
def shared_failure(comm: MPI.Comm | None) -> Iterator[None]:
    """Raise on every rank what any rank raised in the block, which must not communicate."""
    failure: Exception | None = None
    try:
        yield
    except Exception as error:
        failure = error
    failures = comm.allgather(failure) if comm is not None and comm.size > 1 else []
    for found in (failure, *failures):
        if found is not None:
            raise found


def on_first_rank(comm: MPI.Comm | None, action: Callable[[], object]) -> None:
    """Run `action` on rank 0 while the others wait. If it fails, every rank raises."""
    with shared_failure(comm):
        if comm is None or comm.rank == 0:
            action()


def from_first_rank[T](comm: MPI.Comm | None, action: Callable[[], T]) -> T:
    """Run `action` on rank 0. Every rank gets its value, or its error."""
    if comm is None or comm.size == 1:
        return action()
    value = None
    with shared_failure(comm):
        if comm.rank == 0:
            value = action()
    return cast(T, comm.bcast(value))
