"""Keeps the forms' picture of the pores up to date, at every quadrature point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.meshing.sandwich import SEPARATOR_LAYER
from edl_fem.models.device.pores import LAG, LOG_TEMPERATURE, VOLTAGE, Pores
from edl_fem.solver.kernels import Struct

if TYPE_CHECKING:
    from dolfinx import fem

    from edl_fem.models.device.forms import DeviceForms
    from edl_fem.models.device.materials import Materials

_ROUNDOFF = 1e-9  # in kT: the least change that is worth a new solve
# Pores that may fill take this share more counter-ions per kT². Between two full electrodes
# nothing else would hold the voids' potential.
_GIVE = 1e-10


class CondensedPores:
    """`aids` is the coefficient to fill from `unknowns`, which include the ghost nodes. `layers`
    gives each cell's position among the layers.

    The forms extend the pores' contents along their slopes. That is trusted up to `reach`, in kT.
    """

    def __init__(
        self,
        forms: DeviceForms,
        space: fem.FunctionSpace,
        unknowns: np.ndarray,
        aids: fem.Function,
        layers: np.ndarray,
        materials: Materials,
        pore_nodes: int,
        fills: bool,
    ) -> None:
        self.reach = _ROUNDOFF
        cells, points = space.dofmap.list, len(forms.points)
        basis = space.element.basix_element.tabulate(0, forms.points)[0, :, :, 0]
        # A site is a node, if the points lie on those, or else a point.
        if forms.nodal_quadrature:
            sites = cells[:, basis.argmax(axis=1)]
            nodes = np.arange(sites.max(initial=-1) + 1)[:, None]
            basis = np.ones(nodes.shape)
        else:
            sites = np.arange(len(layers) * points).reshape(-1, points)
            nodes, basis = np.repeat(cells, points, axis=0), np.tile(basis, (len(cells), 1))
        site_layers = np.full(len(nodes), SEPARATOR_LAYER)
        np.minimum.at(site_layers, sites, layers[:, None])
        porous = site_layers != SEPARATOR_LAYER
        pores = Pores(materials, pore_nodes, site_layers[porous])
        site_of_aid = np.empty(sites.size, dtype=np.intc)
        site_of_aid[aids.function_space.dofmap.list] = sites
        to_conditions = condition_map(materials, unknowns.shape[1])
        in_kt = np.ones(to_conditions.shape[1])
        in_kt[[LOG_TEMPERATURE, LAG]] = 10, 1 / materials.given.stern.capacitance
        self._known = np.full((len(nodes), len(in_kt)), np.nan)
        self._follow = pores.loops.call.follow
        self._struct = Struct(
            pores.loops,
            "Condensed",
            pores=pores.struct,
            sites=len(nodes),
            width=unknowns.shape[1],
            nodes_per_site=nodes.shape[1],
            aid_count=sites.size,
            give=_GIVE * fills,
            nodes=nodes.astype(np.intc),
            pore_of_site=np.where(porous, np.cumsum(porous) - 1, -1).astype(np.intc),
            site_of_aid=site_of_aid,
            basis=np.ascontiguousarray(basis),
            to_conditions=to_conditions,
            in_kt=in_kt,
            unknowns=unknowns,
            conditions=np.zeros((len(nodes), len(in_kt))),
            known=self._known,
            pressures=np.zeros(len(nodes)),
            aids=aids.x.array,
        )

    def forget(self) -> None:
        """Slopes that outlived a step would end in a jump, which error control takes for noise."""
        self._known[:1] = np.nan

    def follow(self) -> None:
        self._follow(self._struct.pointer, self.reach, _ROUNDOFF)


def condition_map(materials: Materials, width: int) -> np.ndarray:
    """The matrix that turns rows of unknowns into rows of a pore's conditions."""
    species = len(materials.given.ions)
    matrix = np.zeros((width, species + 3))
    matrix[0, :species] = [-ion.charge for ion in materials.given.ions]
    matrix[1 : species + 1, :species] = np.eye(species)
    matrix[species + 1, LOG_TEMPERATURE] = 1
    matrix[[0, species + 2], VOLTAGE] = -1, 1
    matrix[species + 3 :][: len(materials.creep_rates), LAG] = materials.given.stern.creep
    return matrix
