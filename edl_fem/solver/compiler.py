"""Compile a form, or load it from the cache."""

from __future__ import annotations

import os
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

import basix
import ffcx.naming
import numpy as np
import ufl
from dolfinx import fem, jit

from edl_fem.errors import SolveError
from edl_fem.solver.form_cache import cache_folders, discard, drafting, processor

_FLAGS = ["-O3", "-g0", "-fno-math-errno", *(["-march=native"] if processor() else [])]


def compile_form(form: ufl.Form) -> fem.forms.CompiledForm:
    """Not collective. Whoever asks first compiles; the others wait, then load."""
    return _cached(form)


def compile_expression(expression: Any, points: np.ndarray) -> tuple[Any, Any]:
    """As `compile_form`, for values at points of each cell. Gives FFCx's object and its module."""
    return _cached((expression, points))


def _cached(form: Any) -> Any:
    name, refusals = _entry_name(form), []
    for folder in cache_folders():
        try:
            return _load(form, folder / name) or _build(form, folder / name)
        except OSError as error:
            refusals.append(f"{folder} ({error.strerror})")
    raise SolveError(
        f"The forms cannot be compiled in {' or '.join(refusals)}. Set EDL_FEM_CACHE to a folder "
        "in which you may write files and run programs."
    )


def _entry_name(form: Any) -> str:
    """From all that FFCx names its module by, so that it never adds to a published entry."""
    settings = (
        sorted(ffcx.get_options().items()),
        jit.get_options()["cffi_debug"],
        _FLAGS,
        sysconfig.get_config_vars("CFLAGS", "SOABI"),
        basix.__version__,
    )
    return ffcx.naming.compute_signature([form], str(settings))[:32]


def _load(form: Any, entry: Path) -> Any:
    """An entry that is damaged, as by a purge of old files on a cluster, is thrown away."""
    if not entry.exists():
        return None
    _require_executable(entry)
    if {".c", ".cached", ".so"} <= {path.suffix for path in entry.iterdir()}:
        with suppress(ImportError):
            return _through_ffcx(form, entry)
    discard(entry)
    return None


def _build(form: Any, entry: Path) -> Any:
    with drafting(entry) as draft:
        if draft:
            _require_executable(draft)
            try:
                return _through_ffcx(form, draft)
            except Exception as error:
                if isinstance(error, OSError) and error.errno:
                    raise  # such as a full quota, which the next folder may not have
                raise SolveError(
                    f"The forms did not compile ({error}). Check that a C compiler and Python's "
                    f"headers are installed, and that {entry.parent} has room."
                ) from error
    if compiled := _load(form, entry):
        return compiled
    raise OSError(0, "it holds a damaged form")


def _require_executable(folder: Path) -> None:
    if os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
        raise OSError(0, "it is mounted with noexec")


def _through_ffcx(form: Any, folder: Path) -> Any:
    options = {"cache_dir": folder, "cffi_extra_compile_args": _FLAGS}
    if isinstance(form, tuple):
        return jit.ffcx_jit(MPI.COMM_SELF, form, jit_options=options)[:2]
    return fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
