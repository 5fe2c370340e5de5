"""The physics at one point as C functions, which FFCx writes from the same source as the forms.

Each is `name(values, point, given)`, where `given` is the flattened `Parameters`. The order of
`point` and `values` is that of the structs in `c/gas.c`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import basix.ufl
import numpy as np
import ufl

from edl_fem.physics import lattice
from edl_fem.physics.dielectric import Dielectric
from edl_fem.physics.flux import UFL
from edl_fem.physics.parameters import Parameters
from edl_fem.solver.compiler import generated, ufcx_header

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Value


def formulas(species: int) -> str:
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", "interval", 1, shape=(1,)))
    element = basix.ufl.element("DG", "interval", 0, shape=(species + 1,))
    point = list(ufl.Coefficient(ufl.FunctionSpace(mesh, element)))
    given = Parameters.unflatten(ufl.Constant(mesh, (Parameters.count(species),)), species, False)
    functions = (_function(name, values) for name, values in _formulas(point, given))
    return "\n".join([f"enum {{ SPECIES = {species} }};", ufcx_header(), *functions])


def _formulas(point: list[Value], given: Parameters) -> Iterator[tuple[str, list[Value]]]:
    *mus, pressure = point
    for name, mixture in (
        ("equal_sizes", lattice.equal_sizes(mus, given, UFL)),
        ("at_pressure", lattice.at_pressure(mus, pressure, given, UFL)),
    ):
        entropy = lattice.mixing_entropy(mus, mixture, given)
        yield name, [*mixture.enrichment, mixture.solvent_fraction, mixture.pressure, entropy]
    yield "improved_pressure", [lattice.improved_pressure(mus, pressure, given, UFL)]

    voltage, warming = (ufl.variable(value) for value in point[:2])
    permittivity = Dielectric(given.medium.permittivity_slope, warming).permittivity
    drop = voltage / given.stern.elastance(warming)
    slopes = ufl.diff(permittivity, warming), ufl.diff(drop, voltage), ufl.diff(drop, warming)
    charge, capacitance = given.stern.charge(drop), given.stern.differential_capacitance(drop)
    yield "at_wall", [permittivity, drop, charge, capacitance, *slopes]


def _function(name: str, values: list[Value]) -> str:
    source = generated((ufl.as_vector(values), np.zeros((1, 1))), name)
    (kernel,) = re.findall(r"void (tabulate_tensor_\w+)\(", source)
    inlined = "static inline __attribute__((always_inline))"
    source = source.replace(f"void {kernel}(", f"{inlined} void {kernel}(")
    return f"""{source}
static inline void {name}(double *values, const double *point, const double *given) {{
    memset(values, 0, {len(values)} * sizeof(double));
    {kernel}(values, point, given, NULL, NULL, NULL, NULL);
}}"""
