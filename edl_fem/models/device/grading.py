"""The lengths that a protocol will bring about in each layer of a device."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from edl_fem.models.device.materials import Materials
    from edl_fem.models.forecast import Forecast

_EMPTYING = 0.8  # the estimated loss of salt from which voids may empty somewhere
# A cell's size over the length that it resolves, at a tolerance of 1e-4, for the lowest degrees.
_FINENESS = {1: 0.025, 2: 0.4}
SHARP_FRONTS = (
    "The voids may lose all their salt, behind fronts that this mesh does not follow. The current "
    "and other rates can then be off by a tenth of their peaks or more, and the rest by several "
    "per cent. Check this run with --verify."
)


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


@dataclass(frozen=True)
class Demands:
    """`charge` is what the highest voltage would store with ample salt, and `omega` the highest
    angular frequency. `interface` is the separator's area per footprint. If the cell `stalls`,
    the resistors may warm its collectors for as little as a Debye time."""

    forecast: Forecast
    charge: float
    omega: float
    interface: float
    stalls: bool

    @property
    def charging_time(self) -> float:
        current = self.forecast.fastest_current
        return self.forecast.charge / current if current else math.inf


@dataclass(frozen=True)
class Aim:
    """`fineness` is that of every `Grading`. The rest are lengths to resolve.

    `face` and `pinch` are those at any face and at one that empties, over how far the salt
    spreads. The others are shares of a layer: the shortest at a face of an electrode and of the
    separator, and then the longest within each.
    """

    fineness: float
    pinch: float
    shortest: tuple[float, float]
    longest: tuple[float, float]
    face: float = 0.07

    @classmethod
    def of(
        cls, demands: Demands, drained: float, tolerance: float, degree: int, refinement: float
    ) -> Aim:
        """For a fixed mesh whose electrodes lose the share `drained` of their salt."""
        fineness = _FINENESS.get(degree, 0.22 * degree) * (tolerance / 1e-4) ** (0.5 / degree)
        # In a spectrum each value counts, not only the peak.
        fineness = min(fineness, 2.0) * (0.6 if demands.omega else 1.0) / refinement
        # Where voids empty at an electrode's face, the potential is as steep as a logarithm. Later
        # a sharp front runs from there into the electrode.
        pinch = max(1 - drained / _EMPTYING, 0.0) ** 2 + 0.1 * tolerance
        front = 1 / (1 + 6 * min(drained, 1.0) ** 3)
        return cls(fineness, pinch, (0.01 * tolerance,) * 2, (front, front**0.5))


def gradings(
    materials: Materials, depths: np.ndarray, demands: Demands, tolerance: float, aim: Aim
) -> list[Grading]:
    """For each electrode from its collector, and for half of the separator from a face."""
    forecast, omega, current = demands.forecast, demands.omega, demands.forecast.fastest_current
    charging, reaches = demands.charging_time, _reaches(materials, demands)
    resistance = demands.interface * forecast.voltage / current if current else math.inf
    capacitance = 2 * forecast.curve.charge(1.0) / demands.interface  # of one electrode
    slowest = min(ion.diffusivity for ion in materials.given.ions)
    found = []
    for layer, depth, reach in zip(materials.layers, depths, reaches, strict=True):
        diffusivity = layer.thermal_conductivity / layer.heat_capacity
        heated = math.sqrt(diffusivity * charging)
        salt_wave = 10 * math.sqrt(slowest * layer.openness / omega) if omega else math.inf
        face = min(aim.face * reach, 0.3 * heated, salt_wave)
        separates = not layer.surface_area
        pinched = max(aim.pinch * min(reach, depth), aim.shortest[separates] * depth)
        inside = depth * aim.longest[separates]
        if separates:
            found.append(Grading(min(face, pinched), depth, inside, aim.fineness))
            continue
        ionic, electronic = 1 / layer.openness, 1 / layer.solid_conductivity
        # The charge enters an electrode by this much times the root of the time.
        entered = math.sqrt(depth / (capacitance * (ionic + electronic)))
        wave = entered / math.sqrt(omega) if omega else math.inf
        faces = []
        for own in (electronic, ionic):
            weight = own / (ionic + electronic)
            # A cell that is thicker than the charge has entered adds a resistance of its own.
            sudden = 0.6 * tolerance**0.5 * resistance / (own * weight)
            faces.append(min(face, sudden, wave / weight**0.5, entered * math.sqrt(charging)))
        at_collector = min(faces[0], math.sqrt(diffusivity) if demands.stalls else math.inf)
        found.append(Grading(at_collector, min(faces[1], pinched), inside, aim.fineness))
    return found


def _reaches(materials: Materials, demands: Demands) -> list[float]:
    """How far salt diffuses in each layer during a charge."""
    spread = min(ion.diffusivity for ion in materials.given.ions) * demands.charging_time
    return [math.sqrt(spread * layer.openness / layer.liquid) for layer in materials.layers]


def drained_share(materials: Materials, depths: np.ndarray, demands: Demands) -> float:
    """The largest share of its salt that an electrode may lose.

    In a quick charge it gives up salt as fast as the other sign of ion can leave, and gets only
    what is near in the separator. In a slow one the whole cell shares the loss.
    """
    if not demands.forecast.fastest_current:
        return 0.0
    reaches = _reaches(materials, demands)
    charges, densities, diffusivities = np.array(
        [(ion.charge, ion.density, ion.diffusivity) for ion in materials.given.ions]
    ).T
    conducted = charges**2 * densities * diffusivities
    cations = conducted[charges > 0].sum() / conducted.sum()
    liquids = depths * [layer.liquid for layer in materials.layers]
    near = liquids[:2].min() + liquids[2] * min(reaches[2] / depths[2], 0.5)
    quick, slow = max(cations, 1 - cations) / near, 1 / liquids.sum()
    mixed = 1 / (1 + (depths / reaches).sum() ** 2)
    needed = demands.charge / demands.interface / (np.maximum(charges, 0) @ densities)
    return float(needed * (mixed * slow + (1 - mixed) * quick))
