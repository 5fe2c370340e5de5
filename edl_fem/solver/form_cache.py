"""A cache of folders that many processes share, on any file system and without a lock.

An entry is built in a draft folder and renamed when it is whole, so no reader sees part of one.
Whoever creates the draft builds it and keeps touching it. The others wait while it stays fresh,
which only saves them work: one that gives up builds a draft of its own.
"""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from edl_fem.errors import SolveError

_PULSE_SECONDS = 0.5
ABANDONED_SECONDS = 10.0


@cache
def processor() -> str:
    """What `-march=native` depends on, or nothing where that cannot be told."""
    try:
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        return ""
    keys = ("vendor_id", "model name", "flags")
    lines = [line for line in first.splitlines() if line.startswith(keys)]
    return "\n".join(lines) if len(lines) == len(keys) else ""


def cached(name: str, load: Callable[[Path], Any], build: Callable[[Path], Any]) -> Any:
    """Not collective. Whoever asks first builds; the others wait, then load.

    `load` gives None for a folder that is damaged, as by a purge of old files on a cluster.
    """
    refusals = []
    for folder in cache_folders():
        try:
            return _loaded(folder / name, load) or _built(folder / name, load, build)
        except OSError as error:
            refusals.append(f"{folder} ({error.strerror})")
    raise SolveError(
        f"The forms cannot be compiled in {' or '.join(refusals)}. Set EDL_FEM_CACHE to a folder "
        "in which you may write files and run programs."
    )


def _loaded(entry: Path, load: Callable[[Path], Any]) -> Any:
    if not entry.exists():
        return None
    _require_executable(entry)
    if not (found := load(entry)):
        discard(entry)
    return found


def _built(entry: Path, load: Callable[[Path], Any], build: Callable[[Path], Any]) -> Any:
    with drafting(entry) as draft:
        if draft:
            _require_executable(draft)
            try:
                return build(draft)
            except Exception as error:
                if isinstance(error, OSError) and error.errno:
                    raise  # such as a full quota, which the next folder may not have
                raise SolveError(
                    f"The forms did not compile ({error}). Check that a C compiler and Python's "
                    f"headers are installed, and that {entry.parent} has room."
                ) from error
    if found := _loaded(entry, load):
        return found
    raise OSError(0, "it holds a damaged form")


def _require_executable(folder: Path) -> None:
    if os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
        raise OSError(0, "it is mounted with noexec")


def cache_folders() -> Iterator[Path]:
    """In order of preference. The last goes when the process ends."""
    # One folder for each kind of processor, since clusters share a home among several.
    kind = f"{platform.machine()}-{hashlib.sha256(processor().encode()).hexdigest()[:12]}"
    if chosen := os.environ.get("EDL_FEM_CACHE"):
        yield Path(os.path.expanduser(chosen), kind).absolute()
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    yield Path(home, "edl_fem", kind).absolute()
    with suppress(OSError):
        yield Path(_scratch().name)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="edl_fem-")


@contextmanager
def drafting(entry: Path) -> Iterator[Path | None]:
    """An empty folder that becomes `entry` if the block succeeds, or None once `entry` exists.

    Raises OSError if the cache cannot be written.
    """
    draft = _claim(entry)
    if draft is None:
        yield None
        return
    done = threading.Event()
    pulse = threading.Thread(target=_keep_fresh, args=(draft, done), daemon=True)
    try:
        pulse.start()
        yield draft
        done.set()
        pulse.join()
        # If this fails, someone else has published the same entry.
        with suppress(OSError):
            _flush(draft)
            draft.rename(entry)
            draft = None
    finally:
        done.set()
        if draft:
            discard(draft)


def discard(folder: Path) -> None:
    """Renaming comes first, so that nobody finds it half removed."""
    with suppress(OSError):
        shutil.rmtree(folder.rename(f"{folder}.{uuid.uuid4().hex}.old"), ignore_errors=True)


def _claim(entry: Path) -> Path | None:
    """Drafts are numbered, so that one process alone succeeds a builder that died."""
    entry.parent.mkdir(parents=True, exist_ok=True)
    number = 0
    while not entry.exists():
        draft = entry.with_name(f"{entry.name}.draft{number}")
        try:
            draft.mkdir()
        except FileExistsError:
            number += _is_abandoned(draft)
            continue
        if not entry.exists():
            return draft
        discard(draft)
    return None


def _is_abandoned(draft: Path) -> bool:
    """Wait until the draft goes, or is left untouched. The file server's clock may be ahead."""
    touched, since = 0.0, time.monotonic()
    while True:
        try:
            latest = draft.lstat().st_mtime
        except FileNotFoundError:
            return False
        if latest != touched:
            touched, since = latest, time.monotonic()
        if max(time.time() - touched, time.monotonic() - since) > ABANDONED_SECONDS:
            return True
        time.sleep(0.05)


def _keep_fresh(draft: Path, done: threading.Event) -> None:
    while not done.wait(_PULSE_SECONDS):
        with suppress(OSError):
            os.utime(draft)


def _flush(folder: Path) -> None:
    """A crash of the machine must not leave a published file cut short."""
    for path in folder.iterdir():
        with suppress(OSError), path.open("rb") as file:
            os.fsync(file.fileno())
