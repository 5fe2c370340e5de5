"""Compile forms into a cache that survives interruptions and is safe to share."""

from __future__ import annotations

import fcntl
import hashlib
import os
import platform
import tempfile
from functools import cache
from pathlib import Path

from mpi4py import MPI

import ufl
from dolfinx import fem

from edl_fem.errors import SolveError


@cache
def _processor() -> str:
    """What `-march=native` depends on, or nothing where that cannot be told."""
    try:
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        return ""
    keys = ("vendor_id", "model name", "flags")
    lines = [line for line in first.splitlines() if line.startswith(keys)]
    return "\n".join(lines) if len(lines) == len(keys) else ""


def _cache_folder() -> Path:
    """One folder for each kind of processor, since clusters share a home among several."""
    kind = f"{platform.machine()}-{hashlib.sha256(_processor().encode()).hexdigest()[:12]}"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("EDL_FEM_CACHE") or Path(home, "edl_fem"), kind)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _scratch_folder()
    return folder if os.access(folder, os.W_OK) else _scratch_folder()


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="edl_fem-")


def _scratch_folder() -> Path:
    return Path(_scratch().name)


def compile_form(form: ufl.Form) -> fem.forms.CompiledForm:
    """Not collective. Whoever asks first compiles; the others wait, then load."""
    folder = _cache_folder() / form.signature()[:24]
    folder.mkdir(exist_ok=True)
    flags = ["-O3", "-g0", "-fno-math-errno", *(["-march=native"] if _processor() else [])]
    with (folder / "lock").open("w") as lock:
        # The kernel frees this lock when its holder dies. FFCx's own lock, a source file without
        # its marker, outlives an interrupted compile, so whatever is found of it now is stale.
        fcntl.flock(lock, fcntl.LOCK_EX)
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                source.unlink()
        options = {"cache_dir": folder, "cffi_extra_compile_args": flags}
        try:
            return fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
        except Exception as error:
            raise SolveError(
                f"The forms did not compile ({error}). Check that a C compiler and Python's "
                f"headers are installed, and that {folder} has room."
            ) from error
