"""Keeps the forms' picture of the pores up to date, at every quadrature point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.meshing.sandwich import SEPARATOR_LAYER
from edl_fem.models.device.pores import LAG, LOG_TEMPERATURE, VOLTAGE, Pores
from edl_fem.physics.nodal import NodalGas

if TYPE_CHECKING:
    from dolfinx import fem

    from edl_fem.models.device.forms import DeviceForms
    from edl_fem.models.device.materials import Materials

_ROUNDOFF = 1e-9  # in kT: the least change that is worth a new solve


class CondensedPores:
    """`aids` is the coefficient to fill, and `layers` each cell's position among the layers.

    The forms extend the pores' contents along their slopes. That is trusted up to `reach`, in kT.
    """

    def __init__(
        self,
        forms: DeviceForms,
        space: fem.FunctionSpace,
        aids: fem.Function,
        layers: np.ndarray,
        materials: Materials,
        pore_nodes: int,
    ) -> None:
        self.reach = _ROUNDOFF
        self._cell_nodes = space.dofmap.list
        self._basis = space.element.basix_element.tabulate(0, forms.points)[0, :, :, 0]
        self._nodal = forms.nodal_quadrature
        # A site is a node, if the points lie on those, or else a point.
        sites = np.arange(len(layers) * len(forms.points)).reshape(-1, len(forms.points))
        if self._nodal:
            sites = self._cell_nodes[:, self._basis.argmax(axis=1)]
        site_layers = np.full(sites.max(initial=-1) + 1, SEPARATOR_LAYER)
        np.minimum.at(site_layers, sites, layers[:, None])
        self._porous = np.flatnonzero(site_layers != SEPARATOR_LAYER)
        self._pores = Pores(materials, pore_nodes, site_layers[self._porous])

        self._aids = aids.x.array.reshape(sites.size, aids.ufl_shape[0])
        self._site_of_aid = np.empty(sites.size, dtype=int)
        self._site_of_aid[aids.function_space.dofmap.list] = sites
        self._table = np.zeros((len(site_layers), self._aids.shape[1]))
        self._gas = None if materials.given.uniform else NodalGas(materials.given)
        self._to_conditions = condition_map(materials)
        self._in_kt = np.ones(self._to_conditions.shape[1])
        self._in_kt[[LOG_TEMPERATURE, LAG]] = 10, 1 / materials.given.stern.capacitance
        self._known = np.full((len(site_layers), len(self._in_kt)), np.nan)

    def follow(self, unknowns: np.ndarray) -> None:
        """`unknowns` includes the ghost nodes."""
        conditions = unknowns @ self._to_conditions
        if not self._nodal:
            conditions = (self._basis @ conditions[self._cell_nodes]).reshape(self._known.shape)
        conditions = conditions[: len(self._known)]
        in_pores = conditions[self._porous]
        # The heat of a small signal is itself of the second order.
        signal = min(np.abs(in_pores[:, VOLTAGE]).max(initial=0), 1.0)
        reach = self.reach * signal + _ROUNDOFF
        if (np.abs(conditions - self._known) * self._in_kt).max(initial=0) <= reach:
            return
        pores = self._pores
        if not pores.solve(in_pores, reach):
            self._aids[:] = self._known[:] = np.nan
            return
        intercepts = pores.contents[..., None] - pores.slopes @ in_pores[..., None]
        affine = np.concatenate([pores.slopes, intercepts], axis=2)
        self._table[self._porous, 1:] = affine.reshape(len(affine), self._table.shape[1] - 1)
        if self._gas is not None:  # for equal sizes the forms' own step is exact
            self._table[:, 0] = self._gas.pressure(conditions.T[:-3])
        self._table.take(self._site_of_aid, axis=0, out=self._aids)
        self._known = conditions


def condition_map(materials: Materials) -> np.ndarray:
    """The matrix that turns rows of unknowns into rows of a pore's conditions."""
    species = len(materials.given.ions)
    matrix = np.zeros((species + 3 + len(materials.creep_rates), species + 3))
    matrix[0, :species] = [-ion.charge for ion in materials.given.ions]
    matrix[1 : species + 1, :species] = np.eye(species)
    matrix[species + 1, LOG_TEMPERATURE] = 1
    matrix[[0, species + 2], VOLTAGE] = -1, 1
    matrix[species + 3 :, LAG] = materials.given.stern.creep
    return matrix
