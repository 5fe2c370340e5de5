"""A closed cell at equilibrium, by finite volumes. It shares no code with edl_fem's solver.

The two electrodes' double layers lie across a slit or a round pore, and draw their ions from a
neutral reservoir. The state at a given charge minimises a convex function of the potentials and
the chemical potentials, whose value is minus the free energy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import edl_fem as edl
from edl_fem.case.derived import solvent_diameter, species, stern_thickness
from edl_fem.constants import AVOGADRO, FARADAY, GAS_CONSTANT, VACUUM_PERMITTIVITY

_CELLS = 800  # across each double layer


class AtRest(NamedTuple):
    voltage: float
    entropy: float  # gained since the cell was uncharged, in J/(m² K)


class Shape(NamedTuple):
    """Per wetted area: the way from a wall to its pore's middle, and all the liquid's volume."""

    reach: float
    volume: float
    is_round: bool = False


def shape_of(geometry: edl.Planar | edl.SlitPores | edl.CylindricalPores) -> Shape:
    """A porous electrode's face and the ends of its pores count as more of the pores' walls."""
    if isinstance(geometry, edl.Planar):
        return Shape(geometry.gap / 3, geometry.gap)
    is_round = isinstance(geometry, edl.CylindricalPores)
    reach = (geometry.pore_diameter if is_round else geometry.pore_width) / 2
    section, perimeter = (np.pi * reach**2, 2 * np.pi * reach) if is_round else (2 * reach, 2)
    footprint, depth = geometry.pitch ** (1 + is_round), geometry.pore_depth
    volume = footprint * geometry.gap + 2 * section * depth
    return Shape(reach, volume / (footprint + perimeter * depth), is_round)


def at_rest(cell: edl.Cell, charge: float, warming: float = 0.0) -> AtRest:
    """With `charge` in C/m² on the working electrode, and `warming` K above the start."""
    electrolyte, temperature = cell.electrolyte, cell.thermal.temperature + warming
    slope, relative = (
        electrolyte.permittivity_temperature_coefficient,
        electrolyte.relative_permittivity,
    )
    change = 1 / (1 - slope * (temperature - electrolyte.reference_temperature))
    permittivity = VACUUM_PERMITTIVITY * relative * change
    thermal = GAS_CONSTANT * temperature
    layers = _Layers(cell, permittivity * thermal / FARADAY**2)
    drop, free_energy, field_energy = layers.solve(charge / FARADAY)
    stern = stern_thickness(cell) / permittivity
    stern *= relative / (cell.geometry.stern_relative_permittivity or relative)
    mixing = -GAS_CONSTANT * (free_energy - field_energy)
    dielectric = slope * change * (thermal * field_energy + stern * charge**2)
    return AtRest(drop * thermal / FARADAY + 2 * stern * charge, mixing + dielectric)


class _Layers:
    """Potentials are in RT/F, charges in mol/m² and energies in RT mol/m²."""

    def __init__(self, cell: edl.Cell, permittivity: float) -> None:
        ions, site = species(cell.electrolyte), solvent_diameter(cell.electrolyte)
        self.charges = np.array([ion.charge for ion in ions])
        self.bulk = np.array([ion.concentration for ion in ions])
        self.sizes = np.array([(ion.diameter / site) ** 3 for ion in ions])
        self.site_volume = AVOGADRO * site**3
        shape = shape_of(cell.geometry)
        y = 2e-11 * np.expm1(np.linspace(0, np.log1p(shape.reach / 2e-11), _CELLS + 1))
        faces = np.r_[0, (y[1:] + y[:-1]) / 2, shape.reach]
        narrowing = shape.is_round / shape.reach
        volumes = np.diff(faces - narrowing * faces**2 / 2)
        # The last node is the reservoir, at a potential of zero.
        self.volumes = np.r_[volumes, volumes, shape.volume - 2 * volumes.sum()]
        self._difference = sparse.block_diag(
            2 * [sparse.diags([-1.0, 1.0], [0, 1], (_CELLS, len(y)))]
        )
        self._couplings = np.tile(permittivity * (1 - narrowing * faces[1:-1]) / np.diff(y), 2)
        self._walls = np.zeros(2 * len(y))
        self._walls[[0, len(y)]] = 1, -1

    def solve(self, charge: float) -> tuple[float, float, float]:
        """The drop across both diffuse layers, their free energy, and the field's part of that."""
        state = np.zeros(len(self._walls) + len(self.bulk))
        for _ in range(300):
            _, gradient, hessian = self._objective(state, charge)
            scale = sparse.diags(hessian.diagonal() ** -0.5)
            step = -(scale @ spsolve((scale @ hessian @ scale).tocsc(), scale @ gradient))
            largest = np.abs(step).max()
            step *= min(1.0, (2 + 0.3 * np.abs(state).max()) / largest)
            # The slope stays accurate where the value is lost in round-off.
            while largest > 1e-3 and (
                self._objective(state + step, charge)[1] @ step > -0.5 * gradient @ step
            ):
                step /= 2
            state += step
            if largest < 1e-7 * np.abs(state).max():
                potentials = state[: len(self._walls)]
                field = self._couplings @ (self._difference @ potentials) ** 2 / 2
                return self._walls @ potentials, -self._objective(state, charge)[0], field
        raise ArithmeticError("The cell at rest did not converge.")

    def _objective(
        self, state: np.ndarray, charge: float
    ) -> tuple[float, np.ndarray, sparse.spmatrix]:
        potentials, chemical = np.split(state, [len(self._walls)])
        z, volumes = self.charges, self.volumes
        osmotic, excess, slopes = self._gas(chemical - np.outer(np.r_[potentials, 0], z))
        drops = self._difference @ potentials
        value = self._couplings @ drops**2 / 2 - charge * self._walls @ potentials
        value += volumes @ (osmotic - self.bulk @ chemical)
        gauss = self._difference.T @ (self._couplings * drops) - charge * self._walls
        gradient = np.r_[gauss - (volumes * (excess @ z))[:-1], volumes @ excess]
        slopes *= volumes[:, None, None]
        field = self._difference.T @ sparse.diags(self._couplings) @ self._difference
        mixed = -(slopes @ z)[:-1]
        blocks = [[field + sparse.diags(-mixed @ z), mixed], [mixed.T, slopes.sum(axis=0)]]
        return value, gradient, sparse.bmat(blocks)

    def _gas(self, chemical: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Over the bulk's: the osmotic pressure and the densities, then their derivatives."""
        sizes, volumes = self.sizes, self.sizes * self.site_volume
        logs = np.c_[
            chemical + np.log(self.bulk * volumes),
            np.full(len(chemical), np.log1p(-self.bulk @ volumes)),
        ]
        every_size = np.r_[sizes, 1.0]
        # The solvent's log fraction falls by `squeeze`, until the fractions add up to 1.
        squeeze = (logs / every_size).max(axis=1)
        for _ in range(100):
            fractions = np.exp(logs - np.outer(squeeze, every_size))
            total = fractions.sum(axis=1)
            change = np.log(total) * total / (fractions @ every_size)
            squeeze += change
            if (np.abs(change) < 1e-13 * (1 + np.abs(squeeze))).all():
                break
        excess = self.bulk * np.expm1(chemical - np.outer(squeeze, sizes))
        densities = fractions[:, :-1] / volumes
        by_pressure = fractions[:, :-1] / (fractions @ every_size)[:, None]
        slopes = densities[:, :, None] * (
            np.eye(len(sizes)) - sizes[:, None] * by_pressure[:, None]
        )
        return squeeze / self.site_volume + excess @ (1 - sizes), excess, slopes
