"""Worker processes that call the functions they are sent. Run as a module, this is one of them.

The workers start afresh from this module. So they share no MPI state with the parent, and never
import the user's script, which needs no `__main__` guard.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from numbers import Integral
from typing import Any

from edl_fem.errors import InputError
from edl_fem.jobs.environment import worker_environment
from edl_fem.jobs.progress import COMPILING, Progress, on_compile
from edl_fem.jobs.signals import StopRequest, stop_request


@dataclass(frozen=True)
class Lost:
    """Stands for the answer of a worker that died."""

    status: int

    def __str__(self) -> str:
        return f"Its process ended with status {self.status}. If memory ran out, use fewer jobs."


def job_count(jobs: int | None) -> int:
    """As the user asked, or one for each core."""
    if jobs is None:
        has_affinity = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs: {jobs!r} cannot be used. Give a whole number from 1.")
    return int(jobs)


class _Worker:
    def __init__(self) -> None:
        self.channel, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=worker_environment(),
                # Ctrl-C then reaches the parent alone, which passes it on once.
                start_new_session=True,
            )

    def close(self) -> int:
        self.channel.close()
        return self.process.wait()


class Workers:
    """Up to `jobs` processes, which start when needed and live until `close`."""

    def __init__(self, jobs: int, stop: StopRequest, progress: Progress) -> None:
        self._jobs, self._stop, self._progress = jobs, stop, progress
        self._busy: dict[_Worker, int] = {}
        self._idle: list[_Worker] = []
        self._said: set[str] = set()
        if threading.current_thread() is threading.main_thread():
            # Python's own setting. If the caller imported PETSc, that would abort on a dead worker.
            signal.signal(signal.SIGPIPE, signal.SIG_IGN)

    @property
    def started(self) -> bool:
        return bool(self._idle)

    def run[T](
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T | Lost]]:
        """Each task's index and `function(*task)`, as it ends. A stop leaves the rest unstarted."""
        busy, idle, stop = self._busy, self._idle, self._stop
        waiting = list(enumerate(tasks))[::-1]
        stopping = False
        while busy or (waiting and not stop.received):
            while waiting and len(busy) < self._jobs and not stop.received:
                worker = idle.pop() if idle else _Worker()
                busy[worker], task = waiting.pop()
                with suppress(OSError):  # a dead worker is found out below
                    worker.channel.send((function, task))
            if stop.received and not stopping:
                stopping = True
                for worker in busy:
                    worker.process.terminate()
            ready = wait([worker.channel for worker in busy], timeout=0.1)
            for worker in [worker for worker in busy if worker.channel in ready]:
                try:
                    is_answer, content = worker.channel.recv()
                except (EOFError, OSError):
                    yield busy.pop(worker), Lost(worker.close())
                    continue
                if is_answer:
                    idle.append(worker)
                    yield busy.pop(worker), content
                elif content not in self._said:
                    self._said.add(content)
                    self._progress.say(content)

    def close(self) -> None:
        for worker in self._busy:
            worker.process.kill()
        workers = [*self._busy, *self._idle]
        self._busy.clear()
        self._idle.clear()
        for worker in workers:
            worker.channel.close()
        for worker in workers:
            worker.close()


def _serve(channel: Connection) -> None:
    threading.Thread(target=_follow_parent, args=(os.getppid(),), daemon=True).start()
    with (
        stop_request(),
        on_compile(lambda: channel.send((False, COMPILING))),
        suppress(EOFError, ConnectionError),
    ):
        while True:
            function, task = channel.recv()
            channel.send((True, function(*task)))


def _follow_parent(parent: int) -> None:
    """Stop if the parent itself is killed."""
    # While PETSc starts, the main thread holds signals back. They must not land here instead.
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
