"""Show how far the work has come, on standard error: a bar on a terminal, lines in a log."""

from __future__ import annotations

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

COMPILING = "Compiling the equations for this kind of cell. Later runs reuse them."
_LINE_SECONDS = 30.0


class Progress:
    """Shows nothing. `detail` is a function, so that text which is not shown costs nothing."""

    def say(self, text: str) -> None:
        """Print one line."""

    def update(self, share: float, detail: Callable[[], str]) -> None:
        """`share` runs from 0 to 1."""

    def close(self) -> None:
        """Give the terminal back."""


class _Lines(Progress):
    """A line at each quarter, and at least every half minute."""

    def __init__(self, label: str) -> None:
        self._label, self._quarter = label, 0
        self._start = self._last = time.monotonic()

    def say(self, text: str) -> None:
        # A log that is closed or full must not cost the run.
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)

    def update(self, share: float, detail: Callable[[], str]) -> None:
        now, quarter = time.monotonic(), int(4 * share)
        if quarter > self._quarter or now - self._last > _LINE_SECONDS:
            self._quarter, self._last = quarter, now
            elapsed = timedelta(seconds=int(now - self._start))
            self.say(f"{self._label} {share:4.0%}  {elapsed}  {detail()}")


class _Bar(Progress):
    def __init__(self, label: str) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn(label),
            progress.BarColumn(bar_width=16),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
        )
        self._task, self._last = self._bar.add_task("setting up", total=1.0), 0.0
        self._bar.start()

    def say(self, text: str) -> None:
        with suppress(OSError):
            self._bar.console.print(text, markup=False, highlight=False)

    def update(self, share: float, detail: Callable[[], str]) -> None:
        if (now := time.monotonic()) - self._last > 0.1:
            self._last = now
            self._bar.update(self._task, completed=share, description=f"{detail()}, time left")

    def close(self) -> None:
        # After SIGHUP the terminal is gone, and the results are still to be saved.
        with suppress(OSError):
            self._bar.stop()


@contextmanager
def showing(label: str, wanted: bool) -> Iterator[Progress]:
    if not wanted:
        yield Progress()
        return
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    shown = _Bar(label) if on_terminal and os.environ.get("TERM") != "dumb" else _Lines(label)
    try:
        with on_compile(lambda: shown.say(COMPILING)):
            yield shown
    finally:
        shown.close()


@contextmanager
def on_compile(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` once if a form is compiled in the block. FFCx tells that only to its log."""
    logger = logging.getLogger("ffcx")
    log, pending = logger.info, [announce]

    def listen(message: object, *arguments: Any, **keys: Any) -> None:
        if pending and str(message).startswith("Compiler stage"):
            pending.pop()()
        log(message, *arguments, **keys)

    # A handler would hear nothing: FFCx sets its logger's level anew for every form.
    vars(logger)["info"] = listen
    try:
        yield
    finally:
        vars(logger)["info"] = log
