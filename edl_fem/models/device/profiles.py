"""Snapshots across a sandwich, and across one of its pores."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.models.device.condensed import condition_map
from edl_fem.models.device.pores import Pores
from edl_fem.models.ions.snapshots import LineSnapshots

if TYPE_CHECKING:
    from edl_fem.models.device.setup import DeviceSetup
    from edl_fem.models.device.system import DeviceSystem
    from edl_fem.results.record import Record, Table

_PICTURED_NODES = 24
_ACCURACY = 1e-4


def nodal_fields(unknowns: np.ndarray, system: DeviceSystem, setup: DeviceSetup) -> Table:
    """In the voids, in SI, for rows of unknowns. Salt is half the sum over the ions."""
    scales, gas = setup.scales, system.gas
    concentrations = gas.densities_at(unknowns[:, system.electrolyte]) * scales.concentration
    return {
        "potential_V": unknowns[:, 0] * scales.voltage,
        "dT_K": np.expm1(unknowns[:, system.thermal]) * scales.temperature,
        **dict(zip(_names(setup), concentrations, strict=True)),
        "salt_mol_m3": (gas.charges != 0) @ concentrations / 2,
    }


class SandwichProfiles(LineSnapshots):
    def __init__(self, setup: DeviceSetup, system: DeviceSystem) -> None:
        super().__init__(system)
        self._setup, self._system = setup, system
        self._x = np.maximum(self._x, 0.0) * setup.scales.length
        self._inside = self._gathered(system.in_electrode[: system.shape[0]])[self._order].T

    def take(self, seconds: float) -> None:
        system = self._system
        system.weigh(0.0, 1.0, 0.0)
        sources = system.vector("residual")[:, system.ions] @ system.gas.charges
        self._keep(seconds, system, sources=self._gathered(sources)[self._order])

    def add_to(self, record: Record) -> None:
        if self._snapshots:
            kept = self.state()
            record.profiles, record.pore_profiles = self._across_layers(kept), self._in_pore(kept)

    def _pictured(self, kept: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The places, whether each is in each electrode, and the unknowns and current there."""
        return self._x, self._inside, kept["unknowns"], self._ionic_current(kept["sources"])

    def _across_layers(self, kept: Table) -> Table:
        setup, system, scales = self._setup, self._system, self._setup.scales
        x, inside, unknowns, current = self._pictured(kept)
        fields = nodal_fields(unknowns.reshape(-1, system.shape[1]), system, setup)
        porous = inside.any(axis=0)
        sides = np.tile(inside[1, porous].astype(int), len(unknowns))
        pores = self._pores(unknowns[:, porous], setup.resolution.pore_nodes, sides)
        charge = np.full(unknowns.shape[:2], np.nan)
        charge[:, porous] = -(pores.contents[:, :-3] @ system.gas.charges).reshape(len(charge), -1)
        solid = np.where(porous, unknowns[..., system.solid], np.nan)
        return {
            "time_s": kept["time"],
            "x_m": x,
            "voltage_V": kept["voltage"] * scales.voltage,
            **{name: values.reshape(charge.shape) for name, values in fields.items()},
            "solid_potential_V": solid * scales.voltage,
            "surface_charge_C_m2": charge * scales.charge,
            "current_density_A_m2": current * scales.current,
        }

    def _ionic_current(self, sources: np.ndarray) -> np.ndarray:
        """The sum of what the nodes before each one give off, and of its own part of that."""
        shares, sizes = np.full(len(self._x), 0.5), np.diff(self._x)
        vertices = np.arange(0, len(self._x), self._setup.resolution.degree)[1:-1]
        shares[vertices] = sizes[vertices - 1] / (sizes[vertices - 1] + sizes[vertices])
        for inside in self._inside:
            shares[np.flatnonzero(inside)[[0, -1]]] = 0, 1
        return np.cumsum(sources, axis=1) - (1 - shares) * sources

    def _in_pore(self, kept: Table) -> Table:
        """In the working electrode, where it meets the separator."""
        setup, scales = self._setup, self._setup.scales
        unknowns = kept["unknowns"][:, np.flatnonzero(self._inside[0])[-1]]
        nodes = max(_PICTURED_NODES, setup.resolution.pore_nodes)
        pores = self._pores(unknowns, nodes, np.zeros(len(unknowns), dtype=int))
        return {
            "time_s": kept["time"],
            "y_m": pores.grids[0].y * scales.length,
            "potential_V": (pores.potentials + unknowns[:, :1]) * scales.voltage,
            **dict(
                zip(
                    _names(setup),
                    pores.densities.transpose(2, 0, 1) * scales.concentration,
                    strict=True,
                )
            ),
        }

    def _pores(self, unknowns: np.ndarray, nodes: int, sides: np.ndarray) -> Pores:
        materials = self._setup.materials
        pores = Pores(materials, nodes, sides)
        conditions = unknowns.reshape(len(sides), -1) @ condition_map(materials, unknowns.shape[-1])
        if not pores.solve(conditions, _ACCURACY):
            pores.contents[:] = pores.potentials[:] = pores.densities[:] = np.nan
        return pores


def _names(setup: DeviceSetup) -> list[str]:
    return [f"{ion.name}_mol_m3" for ion in species(setup.case.electrolyte)]
