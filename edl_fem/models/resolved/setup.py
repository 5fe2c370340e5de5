"""What the resolved model decides before a mesh is built: scales, tolerance and resolution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from edl_fem.case import Impedance, Planar
from edl_fem.case.protocol import leaves
from edl_fem.models.forecast import Forecast
from edl_fem.models.plan import Plan
from edl_fem.models.resolved.lengths import resolution_for
from edl_fem.models.setup import DEFAULT_TOLERANCE, MeshSize, Setup
from edl_fem.physics.double_layer import ChargeCurve
from edl_fem.physics.lattice import VANISHING_SHARE
from edl_fem.physics.parameters import (
    NEGLIGIBLE_LAYER,
    Parameters,
    packed_debye_length,
    scaled_parameters,
)
from edl_fem.physics.scales import Scales

if TYPE_CHECKING:
    from mpi4py import MPI

    from edl_fem.case import Case
    from edl_fem.meshing.domain import Domain
    from edl_fem.meshing.resolution import Resolution

# Densities below this many tolerances are not resolved, and move as if they were that large.
_FLOOR = 1e-4


@dataclass(frozen=True)
class ResolvedSetup(Setup):
    resolution: Resolution
    given: Parameters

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
        given = scaled_parameters(case.cell, scales, axisymmetric, _FLOOR * min(tolerance, 1e-3))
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
            abs(given.working.log_temperature - given.counter.log_temperature),
        )
        degree = case.solver.degree or 2
        refinement = case.solver.mesh_refinement
        if dimension == 1 and any(isinstance(step, Impedance) for step, _ in leaves(case.protocol)):
            refinement /= 0.7  # each value counts, not only the peak
        resolution = resolution_for(given, forecast, scales.length, tolerance, degree, refinement)
        stern = max(given.medium.stern_thickness, _thinnest_stern_layer(given, forecast))
        medium = replace(given.medium, stern_thickness=stern, fading=_fading(given, forecast))
        given = replace(given, medium=medium)
        return cls(case, dimension, tolerance, plan, forecast, resolution, given)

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


def _thinnest_stern_layer(given: Parameters, forecast: Forecast) -> float:
    """It takes a negligible share of the voltage. Any thinner, it would only add round-off."""
    field_reach = forecast.voltage / forecast.largest_charge
    # An analysis measures the double layer itself, however little charge it holds.
    longest = 1.0 if forecast.analysed else 100.0
    return NEGLIGIBLE_LAYER * max(
        min(field_reach, longest), min(map(packed_debye_length, given.ions))
    )


def _fading(given: Parameters, forecast: Forecast) -> float:
    """Near zero unless the temperature gradient could push a vanishing ion noticeably."""
    medium = given.medium
    imposed = abs(given.working.log_temperature) + abs(given.counter.log_temperature)
    heat_flux = forecast.fastest_current * (1 + 10 * abs(medium.permittivity_slope))
    gradient = heat_flux / medium.conductivity + imposed
    push = 0.1 * gradient / (VANISHING_SHARE * (1 - medium.solvent_fraction))
    return 30 * push**4 / (push**4 + 0.02**4)
