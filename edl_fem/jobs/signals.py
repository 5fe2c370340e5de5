"""Turn Ctrl-C, SIGTERM and SIGHUP into a request to stop, which a run honours between steps."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from edl_fem.errors import Interrupted
from edl_fem.jobs.installation import load_solvers

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# A supervisor may signal a process and then its group. That is one request, not two.
_ECHO_SECONDS = 0.3


class StopRequest:
    """`received` is the signal, or 0. While `urgent`, there is nothing to keep: stop at once."""

    def __init__(self) -> None:
        self.received = 0
        self.urgent = False
        self._since = 0.0

    def handle(self, number: int, _frame: object) -> None:
        if not self.received:
            self.received, self._since = number, time.monotonic()
            if self.urgent:
                raise Interrupted(stopped_by(number))
        elif number == signal.SIGINT and time.monotonic() - self._since > _ECHO_SECONDS:
            raise KeyboardInterrupt


def stopped_by(number: int) -> str:
    return f"Stopped by {'Ctrl-C' if number == signal.SIGINT else signal.Signals(number).name}."


_active: list[StopRequest] = []


@contextmanager
def stop_request() -> Iterator[StopRequest]:
    """Catch the signals within the block. Nested blocks share one request."""
    if threading.current_thread() is not threading.main_thread():
        yield StopRequest()
        return
    if _active:
        yield _active[0]
        return
    request = StopRequest()
    # nohup asks for the run to go on when its terminal closes.
    is_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    caught = [number for number in _STOPPING if not (is_nohup and number == signal.SIGHUP)]
    previous = {number: signal.signal(number, request.handle) for number in caught}
    _active.append(request)
    try:
        yield request
    finally:
        _active.clear()
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def start_petsc() -> None:
    """PETSc takes over signals as it starts, and aborts on them. Give them back to Python."""
    if "petsc4py.PETSc" in sys.modules or threading.current_thread() is not threading.main_thread():
        load_solvers()
        return
    taken = (*_STOPPING, signal.SIGPIPE)
    handlers = {number: signal.getsignal(number) for number in taken}
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, taken)
    try:
        load_solvers()
    finally:
        for number, handler in handlers.items():
            if handler is not None:
                signal.signal(number, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
