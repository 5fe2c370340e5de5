"""C that is compiled on first use, and the structs that it takes."""

from __future__ import annotations

import hashlib
import importlib.util
import sysconfig
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edl_fem.solver.form_cache import cached, processor

_FLAGS = ["-O3", "-g0", "-w", "-fno-math-errno", *(["-march=native"] if processor() else [])]
_DTYPES = {"double": np.dtype(np.float64), "int": np.dtype(np.intc)}


class Kernels:
    """A module with the cffi declarations `declared`, as `call`.

    `source` is called only to compile, so `key` must change whenever its text would.
    """

    def __init__(
        self, declared: str, source: Callable[[], str], key: str, flags: Sequence[str] = ()
    ) -> None:
        flags = [*_FLAGS, *flags]
        identity = declared, key, flags, sysconfig.get_config_vars("CFLAGS", "SOABI")
        name = "kernels_" + hashlib.sha256(str(identity).encode()).hexdigest()[:32]

        def build(folder: Path) -> Any:
            import cffi

            builder = cffi.FFI()
            builder.cdef(declared)
            builder.set_source(name, source(), extra_compile_args=flags, libraries=["m"])
            return _imported(name, Path(builder.compile(str(folder))))

        def load(folder: Path) -> Any:
            for path in folder.glob(f"{name}*.so"):
                with suppress(ImportError):
                    return _imported(name, path)
            return None

        module = cached(name, load, build)
        self.ffi, self.call = module.ffi, module.lib
        # The address of a contiguous array of floats.
        self.at = partial(self.ffi.from_buffer, self.ffi.typeof("double[]"))

    @classmethod
    def of(cls, parts: Sequence[Path], preamble: Callable[[], str], key: str) -> Kernels:
        """From C files, each with its declarations in a header of the same name."""
        declared = text_of(*(part.with_suffix(".h") for part in parts))
        own = "\n".join(["#include <math.h>", declared, text_of(*parts)])
        return cls(declared, lambda: f"{preamble()}\n{own}", key + own)


def text_of(*paths: Path | str) -> str:
    return "\n".join(Path(path).read_text("utf-8") for path in paths)


class Struct:
    """A C struct, `pointer`, which keeps alive the arrays and structs that it points to."""

    def __init__(self, kernels: Kernels, name: str, **members: Any) -> None:
        ffi, self._held = kernels.ffi, list(members.values())
        self.pointer = ffi.new(f"{name} *")
        types = dict(ffi.typeof(name).fields)
        for member, value in members.items():
            kind = types[member].type
            if isinstance(value, np.ndarray):
                if value.dtype != _DTYPES[kind.item.cname]:
                    raise TypeError(f"{name}.{member} cannot point to {value.dtype}")
                value = ffi.from_buffer(kind, value)
            elif isinstance(value, Struct):
                value = value.pointer
            elif isinstance(value, list):
                value = ffi.new(f"{kind.item.cname}[]", [each.pointer[0] for each in value])
                self._held.append(value)
            setattr(self.pointer, member, value)


def _imported(name: str, path: Path) -> Any:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    return importlib.util.module_from_spec(spec)
