"""The fields at the nodes and in the cells, named and in SI units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.constants import FARADAY

if TYPE_CHECKING:
    from edl_fem.models.setup import Setup
    from edl_fem.physics.nodal import NodalGas
    from edl_fem.results.record import Table


def nodal_fields(unknowns: np.ndarray, gas: NodalGas, setup: Setup) -> Table:
    """Salt is half the sum of the ions' concentrations: for a 1:1 salt, the paper's c."""
    scales = setup.scales
    concentrations = gas.densities_at(unknowns) * scales.concentration
    names = [f"{ion.name}_mol_m3" for ion in species(setup.case.electrolyte)]
    return {
        "potential_V": unknowns[:, 0] * scales.voltage,
        "dT_K": np.expm1(unknowns[:, -1]) * scales.temperature,
        **dict(zip(names, concentrations, strict=True)),
        "salt_mol_m3": (gas.charges != 0) @ concentrations / 2,
        "charge_density_C_m3": FARADAY * (gas.charges @ concentrations),
    }


def cell_fields(flows: np.ndarray, setup: Setup) -> Table:
    """Each cell's mean, from its integrals of the form `flows`. Vectors have three components."""
    scales, ions = setup.scales, species(setup.case.electrolyte)
    integrals = flows.reshape(len(flows), len(ions) + 3, setup.dimension)
    means = np.zeros((len(ions) + 3, len(flows), 3))
    means[..., : setup.dimension] = np.moveaxis(integrals / integrals[:, :1, :1], 1, 0)
    fluxes = means[3:] * scales.current / FARADAY
    return {
        "current_density_A_m2": FARADAY * np.tensordot([ion.charge for ion in ions], fluxes, 1),
        **{f"{ion.name}_flux_mol_m2_s": flux for ion, flux in zip(ions, fluxes, strict=True)},
        "field_work_W_m3": means[1, :, 0] * scales.energy / scales.time / scales.length,
    }
