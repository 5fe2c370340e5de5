"""How finely a device is resolved: across its layers, and across its pores."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import InputError
from edl_fem.models.device.pores import MIXING_ENTROPY, VOLTAGE, Pores

if TYPE_CHECKING:
    from edl_fem.models.device.curve import DeviceCurve
    from edl_fem.models.device.materials import Materials
    from edl_fem.models.forecast import Forecast

_PORE_NODES = (3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 64, 80, 100, 128)
_PORE_ERROR = 0.2  # in tolerances


@dataclass(frozen=True)
class DeviceResolution:
    """`vertices` are shares of each layer's thickness, in the order of the materials' layers.

    An electrode's run from its collector. A mesh from a file is halved `halvings` times instead.
    """

    degree: int
    pore_nodes: int
    vertices: tuple[tuple[float, ...], ...] = ()
    halvings: int = 0


def pore_nodes(
    materials: Materials, curve: DeviceCurve, forecast: Forecast, tolerance: float
) -> int:
    """The fewest whose pores agree with the next finer ones, at the charges that are to come."""
    charges = np.array([ion.charge for ion in materials.given.ions])
    held = forecast.largest_charge * np.array([-1.0, -0.6, -0.3, 0.0, 0.3, 0.6, 1.0])
    drained = np.tile(np.log(np.maximum(1 - np.abs(held) / curve.supply, 1e-3)), 2)
    drops = np.concatenate([curve.drop(side, held) for side in range(2)])
    conditions = np.zeros((len(drops), len(charges) + 3))
    conditions[:, :-3] = np.outer(drained, charges != 0)
    conditions[:, VOLTAGE] = drops - np.sign(drops) * drained
    coarse = None
    for count in _PORE_NODES:
        pores = Pores(materials, count, np.repeat([0, 1], len(held)), like=coarse)
        if not pores.solve(conditions, 0.1 * tolerance**0.5 * min(np.abs(drops).max(), 1.0)):
            break
        if coarse and _difference(coarse, pores, charges, forecast) < _PORE_ERROR * tolerance:
            return coarse.nodes
        coarse = pores
    raise InputError(
        f"solver: {_PORE_NODES[-1]} nodes do not resolve the double layer across a pore. Loosen "
        "tolerance, or lower the voltage, the pore width or the Stern capacitance."
    )


def _difference(coarse: Pores, fine: Pores, charges: np.ndarray, forecast: Forecast) -> float:
    contents = np.abs(coarse.contents - fine.contents).max(axis=0)
    charge = np.abs(fine.contents[:, :-3] @ charges).max()
    entropy = np.abs(fine.contents[:, MIXING_ENTROPY]).max() + 1e-10
    before, after = (pores.slopes[:, :-3, VOLTAGE] @ charges for pores in (coarse, fine))
    # The current follows the capacitance, and an analysis reports it.
    capacitance = np.abs(before / after - 1).max() * (1.0 if forecast.analysed else 0.3)
    return max(contents[:-3].max() / charge, contents[MIXING_ENTROPY] / entropy, capacitance)


@dataclass(frozen=True)
class Grading:
    """The lengths to resolve in a layer: at its two faces, and anywhere. Cells are `fineness`
    times as long, and grow with the distance from a face."""

    near: float
    far: float
    inside: float
    fineness: float

    def vertices(self, thickness: float) -> tuple[float, ...]:
        """As shares of the thickness."""
        half = np.geomspace(1e-2 * min(self.near, self.far, thickness) / thickness, 0.5, 100)
        x = thickness * np.concatenate([[0.0], half, 1 - half[-2::-1], [1.0]])
        lengths = np.minimum(np.minimum(self.near + x, self.far + thickness - x), self.inside)
        passed = np.concatenate([[0], np.cumsum(2 * np.diff(x) / (lengths[1:] + lengths[:-1]))])
        cells = math.ceil(passed[-1] / self.fineness)
        return tuple((np.interp(np.linspace(0, passed[-1], cells + 1), passed, x) / x[-1]).tolist())


def gradings(
    materials: Materials,
    depths: np.ndarray,
    forecast: Forecast,
    salt_share: float,
    highest_omega: float,
    tolerance: float,
    fineness: float,
) -> list[Grading]:
    """For each electrode from its collector, and for half of the separator from a face."""
    capacitance = forecast.curve.charge(1.0)
    charging = forecast.charge / forecast.fastest_current if forecast.fastest_current else math.inf
    slowest = min(ion.diffusivity for ion in materials.given.ions)
    # A cell that is thicker than the charge has entered adds a resistance of its own.
    resistance = forecast.voltage / forecast.fastest_current if forecast.fastest_current else np.inf
    depletion = 1 / (1 + 6 * min(salt_share, 1.0) ** 3)
    found = []
    for layer, depth in zip(materials.layers, depths, strict=True):
        diffusivity = slowest * layer.openness / layer.liquid
        spread = min(diffusivity, layer.thermal_conductivity / layer.heat_capacity)
        face = math.sqrt(spread * charging) * depletion**0.5
        if not layer.surface_area:
            found.append(Grading(face, depth, depth * depletion**0.5, fineness))
            continue
        ionic, electronic = 1 / layer.openness, 1 / layer.solid_conductivity
        entered = math.sqrt(depth / (2 * capacitance * (ionic + electronic)))
        wave = 0.5 * entered / math.sqrt(highest_omega) if highest_omega else math.inf
        faces = []
        for own in (electronic, ionic):
            weight = own / (ionic + electronic)
            sudden = 0.3 * tolerance**0.5 * resistance / (own * weight)
            faces.append(min(face, sudden, wave / weight**0.5, entered * math.sqrt(charging)))
        found.append(Grading(faces[0], faces[1], 0.5 * depth * depletion, fineness))
    return found
