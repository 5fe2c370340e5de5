"""The ranks of a job, and a way out when they fall out of step."""

from __future__ import annotations

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from edl_fem.jobs.installation import library

if TYPE_CHECKING:
    from mpi4py import MPI

PATIENCE_SECONDS = 10.0


def world(comm: MPI.Comm | None) -> MPI.Comm:
    return library("mpi4py.MPI").COMM_WORLD if comm is None else comm


@contextmanager
def in_step(comm: MPI.Comm | None) -> Iterator[None]:
    """End the whole job if only some ranks raise in the block: the rest would wait for ever."""
    if comm is None or comm.size == 1:
        yield
        return
    # The other ranks may be stuck in a collective call on `comm` itself.
    meeting = comm.Dup()
    try:
        yield
    except BaseException as error:
        arrival, deadline = meeting.Ibarrier(), time.monotonic() + PATIENCE_SECONDS
        while not arrival.Test():
            if time.monotonic() > deadline:
                _abort(comm, error)
            time.sleep(0.002)
        raise
    finally:
        meeting.Free()


def _abort(comm: MPI.Comm, error: BaseException) -> None:
    interrupted = isinstance(error, KeyboardInterrupt)
    if not interrupted:
        traceback.print_exception(error)
    print(f"Rank {comm.rank} stopped without the others, so all are ended.", file=sys.stderr)
    sys.stderr.flush()
    # The launcher drops output that it has not yet passed on.
    time.sleep(0.2)
    comm.Abort(130 if interrupted else 1)
