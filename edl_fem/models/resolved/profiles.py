"""Snapshots across a planar cell."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import species
from edl_fem.constants import FARADAY
from edl_fem.models.ions.snapshots import LineSnapshots
from edl_fem.models.resolved.fields import nodal_fields

if TYPE_CHECKING:
    from edl_fem.models.resolved.system import ResolvedSystem
    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Record, Table

_STENCIL = 6


class Profiles(LineSnapshots):
    def __init__(self, setup: Setup, system: ResolvedSystem) -> None:
        super().__init__(system)
        self._setup, self._system = setup, system
        mesh = system.domain.mesh
        cells = mesh.topology.index_map(1).size_local
        ends = self._gathered(mesh.geometry.x[mesh.geometry.dofmaps[0][:cells], 0])
        self._cell_order, self._vertices = np.argsort(ends.sum(axis=1)), np.unique(ends)
        self._x = np.clip(self._x, self._vertices[0], self._vertices[-1])

    def take(self, seconds: float) -> None:
        flows = self._gathered(self._system.per_cell("flows"))[self._cell_order]
        self._keep(seconds, self._system, flows=flows)

    def add_to(self, record: Record) -> None:
        record.profiles = self._table() if self._snapshots else {}

    def _table(self) -> Table:
        setup, gas, scales = self._setup, self._system.gas, self._setup.scales
        kept = self.state()
        unknowns = kept["unknowns"]
        table = {
            "time_s": kept["time"],
            "x_m": self._x * scales.length,
            "voltage_V": kept["voltage"] * scales.voltage,
        }
        for name, values in nodal_fields(
            unknowns.reshape(-1, unknowns.shape[-1]), gas, setup
        ).items():
            table[name] = values.reshape(unknowns.shape[:2])

        value, slope = _recovery(self._vertices, self._x)
        _, field_work, carried_heat, *fluxes = np.moveaxis(kept["flows"], -1, 0)
        flux_unit, source_unit = (
            scales.current / FARADAY,
            scales.energy / scales.time / scales.length,
        )
        current = np.zeros(unknowns.shape[:2])
        for ion, integrals in zip(species(setup.case.electrolyte), fluxes, strict=True):
            flux = table[f"{ion.name}_flux_mol_m2_s"] = value(integrals) * flux_unit
            current += ion.charge * FARADAY * flux
        table["current_density_A_m2"] = current
        table["field_work_W_m3"] = value(field_work) * source_unit
        table["pressure_work_W_m3"] = -slope(carried_heat) * source_unit
        return table


class _Stencils:
    """Applies, at each node, its own weights to the cells around it."""

    def __init__(self, cells: np.ndarray, weights: np.ndarray) -> None:
        self._cells, self._weights = cells, weights

    def __call__(self, integrals: np.ndarray) -> np.ndarray:
        walled = np.pad(integrals, ((0, 0), (1, 1)))
        return (walled[:, self._cells] * self._weights).sum(axis=-1)


def _recovery(vertices: np.ndarray, x: np.ndarray) -> tuple[_Stencils, _Stencils]:
    """The value and the slope at `x` of a quantity that is zero on the walls, from cell integrals.

    The integrals are what the scheme conserves, and are far more accurate than point values of a
    flux. Each node gets the polynomial that has the integrals of the nearest cells; a wall counts
    as one more cell, of no width.
    """
    edges = np.concatenate([vertices[:1], vertices, vertices[-1:]])
    count = len(edges) - 1
    width = min(_STENCIL, count)
    position = np.interp(x, vertices, np.arange(1, count))
    first = np.clip(np.floor(position - width / 2 + 0.5 + 1e-6).astype(int), 0, count - width)
    cells = first[:, None] + np.arange(width)
    sizes = np.diff(edges)[cells]
    reach = sizes.sum(axis=1, keepdims=True)
    points, weights = np.polynomial.legendre.leggauss(width)
    samples = (edges[cells] - x[:, None])[..., None] + sizes[..., None] * (points + 1) / 2
    powers = (samples / reach[..., None])[..., None] ** np.arange(width)
    fit = np.linalg.inv(np.einsum("ncqp,q->ncp", powers, weights / 2))
    fit /= np.where(sizes > 0, sizes, 1.0)[:, None, :]
    return _Stencils(cells, fit[:, 0]), _Stencils(cells, fit[:, 1] / reach)
