"""Compile a form, or load it from the cache."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import basix
import ffcx.codegeneration
import ffcx.compiler
import numpy as np
import ufl
from ffcx.ir.analysis.valuenumbering import ValueNumberer
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_constants

from edl_fem.solver import lanes
from edl_fem.solver.kernels import Kernels, text_of

_INTEGRAL = "typedef struct { void *tabulate_tensor_float64; ...; } ufcx_integral;"
_MEMBERS = {
    "form": "ufcx_integral **form_integrals; int *form_integral_ids, *form_integral_offsets;",
    "expression": "void *tabulate_tensor_float64;",
}
# The residual and the storage must round alike, so no kernel may fuse its products and sums.
_FLAGS = ["-ffp-contract=off"]


def _symbols_by_lookup(numberer: Any, expression: Any) -> Any:
    return numberer.V_symbols[numberer.G.e2i[expression]]


# FFCx searches its whole graph for each node, which takes minutes on the widest forms.
ValueNumberer.get_node_symbols = _symbols_by_lookup  # type: ignore[method-assign, assignment]


class Compiled(NamedTuple):
    """The address of each kernel, by the kind and tag of its integral, and what they read."""

    kernels: list[tuple[tuple[str, int], int]]
    constants: list[Any]
    coefficients: list[Any]
    tensor_size: int


def compile_form(form: ufl.Form) -> Compiled:
    def described() -> tuple[Any, Any, Any, int]:
        size = math.prod(argument.ufl_element().dim for argument in form.arguments())
        return form, form.constants(), form.coefficients(), size

    found, address, inputs = _compiled("form", form, "", described)
    starts = found.form_integral_offsets
    kernels = [
        ((kind, found.form_integral_ids[k]), address(found.form_integrals[k]))
        for index, kind in enumerate(("cell", "exterior_facet"))
        for k in range(starts[index], starts[index + 1])
    ]
    return Compiled(kernels, *inputs)


def compile_expression(
    form: ufl.Form, key: str, derive: Callable[[], Any], points: np.ndarray
) -> Compiled:
    """For the values at points of each cell of what `derive` makes of the form.

    That can take seconds, so it is called only to compile, and `key` must tell it from others.
    """

    def described() -> tuple[Any, Any, Any, int]:
        values = derive()
        size = len(points) * math.prod(values.ufl_shape)
        return (values, points), extract_constants(values), extract_coefficients(values), size

    found, address, inputs = _compiled("expression", form, key + str(points.tolist()), described)
    return Compiled([(("cell", -1), address(found))], *inputs)


def generated(source: Any, name: str) -> str:
    """FFCx's C for a form, or an expression and its points. It needs `ufcx_header`."""
    options = ffcx.get_options({"scalar_type": np.float64, "language": "C"})
    code = ffcx.compiler.compile_ufl_objects([source], options, namespace=name)[0][1]
    return code.replace("#include <ufcx.h>", "")


def ufcx_header() -> str:
    return Path(ffcx.codegeneration.get_include_path(), "ufcx.h").read_text("utf-8")


def _compiled(
    kind: str, form: ufl.Form, key: str, described: Callable[[], tuple[Any, Any, Any, int]]
) -> tuple[Any, Callable[[Any], int], tuple[list[Any], list[Any], int]]:
    """`described` gives what to compile, its constants and coefficients, and its tensor's size."""
    symbols = [*form.constants(), *form.coefficients()]

    def source() -> str:
        subject, *inputs, size = described()
        places = [[symbols.index(symbol) for symbol in each] for each in inputs]
        code = lanes.in_lanes(generated(subject, "own"))
        described_in_c = f'const char *inputs = "{json.dumps([*places, size])}";'
        return "\n".join([ufcx_header(), text_of(lanes.HEADER), code, described_in_c])

    declared = f"""{_INTEGRAL}
        typedef struct {{
            {_MEMBERS[kind]} int num_coefficients, *original_coefficient_positions; ...;
        }} ufcx_{kind};
        extern ufcx_{kind} *{kind}_own_0;
        extern const char *inputs;"""
    versions = ffcx.__version__, basix.__version__, sorted(ffcx.get_options().items())
    key += form.signature() + str(versions) + text_of(lanes.HEADER, lanes.__file__, __file__)
    module = Kernels(declared, source, key, _FLAGS)
    found, ffi = getattr(module.call, f"{kind}_own_0"), module.ffi
    constants, coefficients, size = json.loads(ffi.string(module.call.inputs))
    used = [found.original_coefficient_positions[k] for k in range(found.num_coefficients)]
    return (
        found,
        lambda kernel: int(ffi.cast("uintptr_t", kernel.tabulate_tensor_float64)),
        ([symbols[k] for k in constants], [symbols[coefficients[k]] for k in used], size),
    )
