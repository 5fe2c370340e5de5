"""Put the device model's parts together for one run."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from edl_fem.case.limits import LEAST_WARMING
from edl_fem.models.device.errors import DeviceErrors
from edl_fem.models.device.fronts.profiles import MovingProfiles
from edl_fem.models.device.fronts.system import MovingErrors, MovingSystem
from edl_fem.models.device.gauges import DeviceGauges, DeviceLedger
from edl_fem.models.device.grading import SHARP_FRONTS
from edl_fem.models.device.profiles import SandwichProfiles
from edl_fem.models.device.setup import DeviceSetup
from edl_fem.models.device.system import DeviceSystem
from edl_fem.models.ions.errors import Sizes
from edl_fem.models.problem import CellProblem, SnapshotKeeper

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from pathlib import Path

    from mpi4py import MPI

# Shares of the conductivity, left at the poorest place.
_STEEP, _EMPTY = 0.03, 1e-3
EMPTY_MIDPLANE = (
    "The voids lost all their salt. With three species or more, the electrodes' potentials can be "
    "off by several per cent while the mid-plane, against which they are taken, has none. The "
    "cell's voltage is not affected."
)


@dataclass(frozen=True, kw_only=True)
class _OnFixedMesh(CellProblem):
    """The forecast may not have seen that the voids will empty."""

    setup: DeviceSetup

    def outgrown(self) -> DeviceSetup | None:
        if self.errors.peaks.poorest > _STEEP or self.setup.dimension > 1:
            return None
        return self._on_moving_mesh

    @cached_property
    def _on_moving_mesh(self) -> DeviceSetup:
        return DeviceSetup.of(self.setup.case, emptied=True)

    def closing_notices(self) -> Sequence[str]:
        return (SHARP_FRONTS,) * (self.errors.peaks.poorest < _EMPTY)


class _OnMovingMesh(CellProblem):
    def closing_notices(self) -> Sequence[str]:
        mixed = len(self.system.given.ions) > 2
        return (EMPTY_MIDPLANE,) * (mixed and self.errors.peaks.poorest < _EMPTY)


def device_problem(setup: DeviceSetup, comm: MPI.Comm, folder: Path | None) -> CellProblem:
    domain, layers = setup.build_domain(comm)
    moves = bool(setup.resolution.span)
    system = (MovingSystem if moves else DeviceSystem)(setup, domain, layers)
    gauges, sizes = DeviceGauges(system, setup), _sizes(setup, system)
    # Nearly empty voids and nearly full pores magnify errors in time.
    tolerance = setup.tolerance * (0.15 if setup.empties or setup.fills else 0.5)
    kind: Callable[..., CellProblem] = (
        _OnMovingMesh if moves else partial(_OnFixedMesh, setup=setup)
    )
    return kind(
        system,
        gauges,
        (MovingErrors if moves else DeviceErrors)(system, gauges, tolerance, sizes),
        setup.circuit,
        DeviceLedger(system, gauges, (0.0, 0.0, sizes.heat_capacity), sizes, setup.tolerance),
        _snapshot_keeper(setup, system, folder),
        {**domain.figures, "pore_nodes": setup.resolution.pore_nodes},
        domain.notices,
    )


def _sizes(setup: DeviceSetup, system: DeviceSystem) -> Sizes:
    """A forecast is an upper bound."""
    forecast, liquid = setup.forecast, system.liquid / system.area
    capacity, current = system.heat_capacity / system.area, forecast.fastest_current
    lost = system.heat_conductance * forecast.charge / current if current else 0.0
    return Sizes(
        charge=0.3 * forecast.charge,
        ionic_charge=0.3 * forecast.charge,
        voltage=forecast.voltage / 2,
        resistance=setup.resistances[0],
        heat_capacity=capacity,
        lattice_sites=system.given.medium.site_density * liquid,
        charge_noise=liquid,
        thermal_charge=setup.curve.charge(2.0),
        kept=min(Sizes.kept, capacity / (capacity + lost)),
        warming=LEAST_WARMING / setup.scales.temperature if setup.stalls else math.inf,
    )


def _snapshot_keeper(
    setup: DeviceSetup, system: DeviceSystem, folder: Path | None
) -> SnapshotKeeper:
    if setup.dimension == 1:
        return (MovingProfiles if setup.resolution.span else SandwichProfiles)(setup, system)
    from edl_fem.models.device.fields import DeviceFields

    return DeviceFields(setup, system, folder)
