"""What the resolved model decides before a mesh is built: scales, tolerance and resolution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from edl_fem.case import Impedance, Planar
from edl_fem.case.protocol import leaves
from edl_fem.models.forecast import Forecast
from edl_fem.models.plan import Plan
from edl_fem.models.resolved.guards import Guards, with_some_stern_layer
from edl_fem.models.resolved.lengths import resolution_for
from edl_fem.models.setup import DEFAULT_TOLERANCE, MeshSize, Setup
from edl_fem.physics.double_layer import ChargeCurve
from edl_fem.physics.parameters import (
    Contact,
    Parameters,
    package_contact,
    scaled_parameters,
)
from edl_fem.physics.scales import Scales

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Case
    from edl_fem.meshing.domain import Domain
    from edl_fem.meshing.resolution import Resolution


@dataclass(frozen=True)
class ResolvedSetup(Setup):
    resolution: Resolution
    given: Parameters
    guards: Guards
    package: Contact | None

    @classmethod
    def of(cls, case: Case) -> Self:
        scales, area = Scales.of(case.cell), case.geometry.area
        geometry: Any = case.geometry
        if isinstance(geometry, Planar):
            dimension, depth, length, axisymmetric = 1, geometry.gap, geometry.gap, False
        else:
            from edl_fem.meshing.porous import extent

            sizes = extent(geometry)
            dimension, depth, length = sizes.dimension, sizes.volume_per_area, sizes.length
            axisymmetric, area = sizes.axisymmetric, area and area * sizes.wetted_per_footprint
        tolerance = case.solver.tolerance or DEFAULT_TOLERANCE[dimension]
        given = scaled_parameters(case.cell, scales, axisymmetric)
        packaged, package = given, package_contact(case.cell, scales, area)
        if package is not None:
            walls = [wall.plus(package, 0.5) for wall in (given.working, given.counter)]
            packaged = replace(given, working=walls[0], counter=walls[1])
        plan, depth, length = (
            Plan(case, scales, area),
            depth / scales.length,
            length / scales.length,
        )
        forecast = Forecast(
            plan,
            ChargeCurve(given, depth, length),
            (min(depth, length), length**2 / depth),
            length,
            abs(packaged.working.log_temperature - packaged.counter.log_temperature),
        )
        degree = case.solver.degree or 2
        refinement = case.solver.mesh_refinement
        if dimension == 1 and any(isinstance(step, Impedance) for step, _ in leaves(case.protocol)):
            refinement /= 0.7  # each value counts, not only the peak
        resolution = resolution_for(given, forecast, scales.length, tolerance, degree, refinement)
        given = with_some_stern_layer(given, forecast, tolerance)
        guards = Guards.of(packaged, forecast, tolerance)
        return cls(case, dimension, tolerance, plan, forecast, resolution, given, guards, package)

    def mesh_size(self) -> MeshSize:
        geometry: Any = self.case.geometry
        per_node = len(self.given.ions) + 2
        if isinstance(geometry, Planar):
            cells = self.resolution.cells_across(geometry.gap)
            size = MeshSize(cells, cells * self.resolution.degree + 1, per_node)
        else:
            from edl_fem.meshing.porous import plain_mesh

            mesh = plain_mesh(geometry, self.resolution)
            size = MeshSize(mesh.figures["cells"], mesh.figures["nodes"], per_node, mesh.notices)
        self.refuse_too_many(size.nodes * per_node)
        return size

    def build_domain(self, comm: MPI.Comm) -> Domain:
        geometry: Any = self.case.geometry
        if isinstance(geometry, Planar):
            from edl_fem.meshing.interval import build_interval

            self.mesh_size()
            return build_interval(geometry.gap, self.resolution, comm)
        from edl_fem.meshing.porous import build_porous

        domain = build_porous(geometry, self.resolution, comm)
        self.refuse_too_many(domain.figures["nodes"] * (len(self.given.ions) + 2))
        return domain
