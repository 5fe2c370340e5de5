"""A device's three layers on an interval, from the working collector to the counter one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.device import electrodes, separator

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Device
    from edl_fem.meshing.domain import Domain

WORKING_LAYER, COUNTER_LAYER, SEPARATOR_LAYER = range(3)


@dataclass(frozen=True)
class Shape:
    """What must be known of a device before it is meshed, in metres.

    `depths` are each layer's volume per area of the `interface`, where an electrode meets the
    separator. That area and those of the `collectors` are given per `footprint`.
    """

    dimension: int
    depths: tuple[float, ...]
    footprint: float = 1.0
    interface: float = 1.0
    collectors: tuple[float, ...] = (1.0, 1.0)


def sandwich_shape(device: Device) -> Shape:
    return Shape(1, tuple(layer.thickness for layer in (*electrodes(device), separator(device))))


def sandwich_vertices(shape: Shape, shares: Sequence[Sequence[float]]) -> np.ndarray:
    """`shares` place them in each electrode, from its collector, and in half of the separator,
    from its face."""
    working, counter, gap = shape.depths
    half = np.array(shares[SEPARATOR_LAYER]) / 2
    parts = (
        working * np.array(shares[WORKING_LAYER][:-1]),
        working + gap * np.concatenate([half, 1 - half[-2:0:-1]]),
        working + gap + counter * (1 - np.array(shares[COUNTER_LAYER][::-1])),
    )
    return np.concatenate(parts)


def build_sandwich(
    shape: Shape, shares: Sequence[Sequence[float]], unit: float, comm: MPI.Comm
) -> tuple[Domain, np.ndarray]:
    """The mesh, and each cell's layer."""
    from edl_fem.meshing.interval import interval_through

    domain = interval_through(sandwich_vertices(shape, shares) / unit, comm)
    working, counter, half = (len(each) - 1 for each in shares)
    layers = np.repeat(
        [WORKING_LAYER, SEPARATOR_LAYER, COUNTER_LAYER], [working, 2 * half, counter]
    )
    return domain, layers[domain.mesh.topology.original_cell_index]
