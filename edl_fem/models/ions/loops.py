"""A model's loops in C, with the lattice gas that they share."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem import physics
from edl_fem.errors import SolveError
from edl_fem.solver.kernels import Kernels, Struct, text_of

if TYPE_CHECKING:
    from edl_fem.physics.parameters import Parameters

_HERE = Path(__file__).parent
_PROPERTIES = "charge", "density", "fraction", "size"


@cache
def model_loops(species: int, *own: Path) -> Kernels:
    """`own` are the model's C files."""

    def preamble() -> str:
        try:
            from edl_fem.models.ions.formulas import formulas
        except ImportError as error:
            raise SolveError(f"{error.name} is missing: see docs/install.md") from None
        return formulas(species)

    key = text_of(_HERE / "formulas.py", *sorted(Path(physics.__file__).parent.glob("*.py")))
    parts = [_HERE / "c/gas.c", _HERE / "c/safeguards.c", *own]
    return Kernels.of(parts, preamble, f"{species} {key}")


def gas_struct(loops: Kernels, given: Parameters) -> Struct:
    charges, densities, fractions, sizes = np.array(
        [[getattr(ion, name) for ion in given.ions] for name in _PROPERTIES], dtype=float
    )
    return Struct(
        loops,
        "Gas",
        given=given.flatten(),
        charges=charges,
        densities=densities,
        sizes=sizes,
        log_fractions=np.log(fractions),
        log_solvent=np.log(given.medium.solvent_fraction),
        site_density=given.medium.site_density,
        widest=np.log(len(sizes) + 1) / min(1.0, sizes.min()),
        largest=max(1.0, sizes.max()),
        equal=bool(np.abs(sizes - 1).max() <= 1e-12),
    )
