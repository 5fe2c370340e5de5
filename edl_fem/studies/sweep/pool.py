"""Spread the points of a sweep over worker processes.

The workers start afresh from their own module. So they share no MPI state with the parent, and
never import the user's script, which needs no `__main__` guard.
"""

from __future__ import annotations

import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from pathlib import Path
from typing import TYPE_CHECKING

from edl_fem.jobs.environment import worker_environment
from edl_fem.studies.sweep.point import Outcome

if TYPE_CHECKING:
    from edl_fem.case import Case
    from edl_fem.jobs.progress import Progress
    from edl_fem.jobs.signals import StopRequest

type Task = tuple[Case, Path | None]


class _Worker:
    def __init__(self) -> None:
        self.channel, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "edl_fem.studies.sweep.point", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=worker_environment(),
                # Ctrl-C then reaches the parent alone, which passes it on once.
                start_new_session=True,
            )

    def close(self) -> int:
        self.channel.close()
        return self.process.wait()


def in_workers(
    tasks: list[Task], jobs: int, stop: StopRequest, progress: Progress
) -> Iterator[tuple[int, Outcome]]:
    """Each task's index and outcome as it ends. A worker that dies costs only its own point."""
    waiting = list(enumerate(tasks))[::-1]
    busy: dict[_Worker, int] = {}
    idle: list[_Worker] = []
    said: set[str] = set()
    stopping = False
    if threading.current_thread() is threading.main_thread():
        # Python's own setting. If the caller imported PETSc, that would abort on a dead worker.
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    try:
        while busy or (waiting and not stop.received):
            while waiting and len(busy) < jobs and not stop.received:
                worker = idle.pop() if idle else _Worker()
                busy[worker], task = waiting.pop()
                with suppress(OSError):  # a dead worker is found out below
                    worker.channel.send(task)
            if stop.received and not stopping:
                stopping = True
                for worker in busy:
                    worker.process.terminate()
            ready = wait([worker.channel for worker in busy], timeout=0.1)
            for worker in [worker for worker in busy if worker.channel in ready]:
                try:
                    reply = worker.channel.recv()
                except (EOFError, OSError):
                    cause = f"Its process ended with status {worker.close()}. If memory ran out, "
                    lost = Outcome("failed", cause + "use fewer jobs.")
                    yield busy.pop(worker), Outcome() if stopping else lost
                    continue
                if isinstance(reply, Outcome):
                    idle.append(worker)
                    yield busy.pop(worker), reply
                elif reply not in said:
                    said.add(reply)
                    progress.say(reply)
    finally:
        for worker in busy:
            worker.process.kill()
        for worker in (*busy, *idle):
            worker.close()
