"""Put the resolved model's parts together for one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.case.derived import species
from edl_fem.models.ions.errors import IonErrors, Sizes
from edl_fem.models.ledger import Ledger
from edl_fem.models.problem import CellProblem, SnapshotKeeper
from edl_fem.models.resolved.gauges import ResolvedGauges
from edl_fem.models.resolved.profiles import Profiles
from edl_fem.models.resolved.system import ResolvedSystem

if TYPE_CHECKING:
    from pathlib import Path

    from edl_fem.meshing.domain import Domain
    from edl_fem.models.resolved.setup import ResolvedSetup


def resolved_problem(setup: ResolvedSetup, domain: Domain, folder: Path | None) -> CellProblem:
    system = ResolvedSystem(
        domain, setup.given, setup.resolution.degree, setup.guards, setup.package
    )
    names = [ion.name for ion in species(setup.case.electrolyte)]
    gauges, sizes = ResolvedGauges(system, setup.scales, names), _sizes(setup, system)
    # A depleted cell conducts through its last few ions, which magnifies errors in time.
    tolerance = setup.tolerance * (0.3 if setup.resolution.depleted_thickness else 1.0)
    given = system.given
    walls = [wall.heat_capacity - wall.in_mean for wall in (given.working, given.counter)]
    capacities = (*walls, given.medium.heat_capacity * system.thermal_depth)
    return CellProblem(
        system,
        gauges,
        IonErrors(system, gauges, tolerance, sizes),
        setup.circuit,
        Ledger(system, gauges, capacities, sizes, setup.tolerance),
        _snapshot_keeper(setup, system, folder),
        domain.figures,
        domain.notices,
    )


def _sizes(setup: ResolvedSetup, system: ResolvedSystem) -> Sizes:
    """A forecast is an upper bound. Pores or a depleted layer can keep a run far below it."""
    forecast, given, depth = setup.forecast, system.given, system.depth
    medium, walls = given.medium, given.working.heat_capacity + given.counter.heat_capacity
    share = 0.05 if setup.resolution.depleted_thickness or setup.dimension > 1 else 0.3
    # Within the Debye time, most of the charge is the bare field's.
    ionic = min(forecast.charge, forecast.curve.supply) * min(forecast.longest_drive or 1.0, 1.0)
    return Sizes(
        charge=share * forecast.charge,
        ionic_charge=share * ionic,
        voltage=forecast.voltage / 2,
        resistance=depth,
        heat_capacity=medium.heat_capacity * depth + walls,
        lattice_sites=medium.site_density * depth,
        produced=0.3 * depth * ionic**2 / (forecast.longest_drive or 1.0),
        charge_noise=depth + 10 * given.stern.capacitance,
    )


def _snapshot_keeper(
    setup: ResolvedSetup, system: ResolvedSystem, folder: Path | None
) -> SnapshotKeeper:
    if setup.dimension == 1:
        return Profiles(setup, system)
    from edl_fem.models.resolved.pictures import PorePictures

    return PorePictures(setup, system, folder)
