"""Put the device model's parts together for one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.models.device.errors import DeviceErrors
from edl_fem.models.device.fronts.profiles import MovingProfiles
from edl_fem.models.device.fronts.system import MovingErrors, MovingSystem
from edl_fem.models.device.gauges import DeviceGauges, DeviceLedger
from edl_fem.models.device.grading import SHARP_FRONTS
from edl_fem.models.device.profiles import SandwichProfiles
from edl_fem.models.device.system import DeviceSystem
from edl_fem.models.ions.errors import Sizes
from edl_fem.models.problem import CellProblem, SnapshotKeeper

if TYPE_CHECKING:
    from collections.abc import Sequence
    from pathlib import Path

    from mpi4py import MPI

    from edl_fem.models.device.setup import DeviceSetup

_EMPTY = 1e-3  # of the conductivity


class _OnFixedMesh(CellProblem):
    def closing_notices(self) -> Sequence[str]:
        """The forecast may not have seen this coming."""
        return (SHARP_FRONTS,) * (self.errors.peaks.poorest < _EMPTY)


def device_problem(setup: DeviceSetup, comm: MPI.Comm, folder: Path | None) -> CellProblem:
    domain, layers = setup.build_domain(comm)
    moves = bool(setup.resolution.span)
    system = (MovingSystem if moves else DeviceSystem)(setup, domain, layers)
    gauges, sizes = DeviceGauges(system, setup), _sizes(setup, system)
    # Nearly empty voids magnify errors in time.
    tolerance = setup.tolerance * (0.4 if setup.empties else 1.0)
    return (CellProblem if moves else _OnFixedMesh)(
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
    return Sizes(
        charge=0.3 * forecast.charge,
        ionic_charge=0.3 * forecast.charge,
        voltage=forecast.voltage / 2,
        resistance=setup.resistances[0],
        heat_capacity=system.heat_capacity / system.area,
        lattice_sites=system.given.medium.site_density * liquid,
        charge_noise=liquid,
        thermal_charge=setup.curve.charge(2.0),
    )


def _snapshot_keeper(
    setup: DeviceSetup, system: DeviceSystem, folder: Path | None
) -> SnapshotKeeper:
    if setup.dimension == 1:
        return (MovingProfiles if setup.resolution.span else SandwichProfiles)(setup, system)
    from edl_fem.models.device.fields import DeviceFields

    return DeviceFields(setup, system, folder)
