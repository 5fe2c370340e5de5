"""How finely a device is resolved: across its layers, and across its pores."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import InputError
from edl_fem.models.device.pores import MIXING_ENTROPY, VOLTAGE, Pores

if TYPE_CHECKING:
    from edl_fem.meshing.device_file import DrawnDevice
    from edl_fem.models.device.curve import DeviceCurve
    from edl_fem.models.device.grading import Grading
    from edl_fem.models.device.materials import Materials
    from edl_fem.models.forecast import Forecast

_PORE_NODES = (3, 4, 5, 6, 7, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 64, 80, 100, 128)
_PORE_ERROR = 0.2  # in tolerances
_HEAT = 4.0  # the warming can be a small remainder of the ions' entropy and the field's
_MOST_HALVED_CELLS = 2500  # a mesh from a file is not made larger than this unasked
_TOO_COARSE = 6.0  # times the size of cell that the tolerance asks for


@dataclass(frozen=True)
class DeviceResolution:
    """`vertices` are shares of each layer's thickness, in the order of the materials' layers.

    An electrode's run from its collector. A mesh from a file is halved `halvings` times instead.
    """

    degree: int
    pore_nodes: int
    vertices: tuple[tuple[float, ...], ...] = ()
    halvings: int = 0
    coarseness: float = 1.0  # its cells at the electrodes' faces, over the size that is asked for
    span: float = 0.0  # if the mesh moves, the cells that take the place of four default nodes

    @classmethod
    def of_sandwich(
        cls, degree: int, nodes: int, graded: list[Grading], depths: np.ndarray, span: float
    ) -> DeviceResolution:
        layers = zip(graded, depths * [1, 1, 0.5], strict=True)
        vertices = tuple(each.vertices(length) for each, length in layers)
        return cls(degree, nodes, vertices, span=span)

    @classmethod
    def of_file(
        cls, degree: int, nodes: int, drawn: DrawnDevice, wanted: float, finer: float
    ) -> DeviceResolution:
        """`wanted` is the size of cell, in metres, for the default tolerance, and `finer` how
        many times smaller the case asks for them to be."""
        dimension, cells = drawn.mesh.dimension, len(drawn.mesh.cells)
        needed = math.ceil(math.log2(drawn.face_cell / wanted))
        affordable = math.floor(math.log2(_MOST_HALVED_CELLS / cells) / dimension)
        halvings = max(0, max(0, min(needed, affordable)) + round(math.log2(finer)))
        return cls(degree, nodes, (), halvings, drawn.face_cell / 2**halvings / wanted)

    @property
    def notices(self) -> tuple[str, ...]:
        if self.coarseness < _TOO_COARSE:
            return ()
        return (
            f"Where the electrodes meet the separator, the mesh is {self.coarseness:.2g} times as "
            "coarse as this protocol asks for. Check the results with --verify, and grade the "
            "mesh toward those faces in Gmsh.",
        )


def pore_nodes(
    materials: Materials, curve: DeviceCurve, forecast: Forecast, tolerance: float, local: float
) -> int:
    """The fewest whose pores agree with the next finer ones, at the charges that are to come.

    Behind a front they are as full as if the electrode held the charge `local`.
    """
    charges = np.array([ion.charge for ion in materials.given.ions])
    held = max(forecast.largest_charge, local) * np.array([-1.0, -0.6, -0.3, 0.0, 0.3, 0.6, 1.0])
    drained = np.tile(np.log(np.maximum(1 - np.abs(held) / curve.supply, 1e-3)), 2)
    drops = np.concatenate([curve.drop(side, held) for side in range(2)])
    conditions = np.zeros((len(drops), len(charges) + 3))
    conditions[:, :-3] = np.outer(drained, charges != 0)
    conditions[:, VOLTAGE] = drops - np.sign(drops) * drained
    coarse, widest = None, max(layer.half_width for layer in materials.layers)
    roundoff = 1e-14 * materials.given.medium.site_density * widest  # in a pore's entropy
    for count in _PORE_NODES:
        pores = Pores(materials, count, np.repeat([0, 1], len(held)), like=coarse)
        # The slopes are only as accurate as Newton's last update.
        if not pores.solve(conditions, 0.01 * tolerance * min(np.abs(drops).max(), 1.0)):
            break
        if (
            coarse
            and _difference(coarse, pores, charges, forecast, roundoff) < _PORE_ERROR * tolerance
        ):
            return coarse.nodes
        coarse = pores
    raise InputError(
        f"solver: {_PORE_NODES[-1]} nodes do not resolve the double layer across a pore. Loosen "
        "tolerance, or lower the voltage, the pore width or the Stern capacitance."
    )


def _difference(
    coarse: Pores, fine: Pores, charges: np.ndarray, forecast: Forecast, roundoff: float
) -> float:
    contents = np.abs(coarse.contents - fine.contents).max(axis=0)
    contents[MIXING_ENTROPY] -= roundoff
    charge = np.abs(fine.contents[:, :-3] @ charges).max()
    entropy = np.abs(fine.contents[:, MIXING_ENTROPY]).max() + 1e-10
    before, after = (pores.slopes[:, :-3, VOLTAGE] @ charges for pores in (coarse, fine))
    # The current follows the capacitance, and an analysis reports it. Full pores have none.
    sizes = np.abs(after) + 0.01 * np.abs(after).max()
    capacitance = (np.abs(before - after) / sizes).max() * (1.0 if forecast.analysed else 0.3)
    return max(
        contents[:-3].max() / charge, _HEAT * contents[MIXING_ENTROPY] / entropy, capacitance
    )
