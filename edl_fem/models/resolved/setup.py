"""Everything that is decided before a mesh is built: scales, tolerance and resolution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from edl_fem.case import CylindricalPores, Impedance, Planar, limits
from edl_fem.case.protocol import leaves
from edl_fem.errors import InputError
from edl_fem.models.plan import segments
from edl_fem.models.resolved.forecast import Forecast
from edl_fem.models.resolved.lengths import resolution_for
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

DEFAULT_TOLERANCE = {1: 1e-4, 2: 1e-3, 3: 1e-2}
# Densities below this many tolerances are not resolved, and move as if they were that large.
_FLOOR = 1e-4


@dataclass(frozen=True)
class Setup:
    case: Case
    dimension: int
    tolerance: float
    scales: Scales
    given: Parameters
    forecast: Forecast
    resolution: Resolution

    @classmethod
    def of(cls, case: Case) -> Setup:
        """Needs neither DOLFINx nor communication."""
        scales, geometry = Scales.of(case.cell), case.geometry
        if isinstance(geometry, Planar):
            dimension, depth, length = 1, geometry.gap, geometry.gap
        else:
            from edl_fem.meshing.porous import extent

            sizes = extent(geometry)
            dimension, depth, length = sizes.dimension, sizes.volume_per_area, sizes.length
        tolerance = case.solver.tolerance or DEFAULT_TOLERANCE[dimension]
        axisymmetric = isinstance(geometry, CylindricalPores)
        given = scaled_parameters(case.cell, scales, axisymmetric, _FLOOR * min(tolerance, 1e-3))
        plan = segments(case.protocol, scales)
        forecast = Forecast(plan, given, scales, depth / scales.length, length / scales.length)
        degree = case.solver.degree or 2
        refinement = case.solver.mesh_refinement
        if dimension == 1 and any(isinstance(step, Impedance) for step, _ in leaves(case.protocol)):
            refinement /= 0.7  # each value counts, not only the peak
        resolution = resolution_for(given, forecast, scales.length, tolerance, degree, refinement)
        stern = max(given.medium.stern_thickness, _thinnest_stern_layer(given, forecast))
        medium = replace(given.medium, stern_thickness=stern, fading=_fading(given, forecast))
        given = replace(given, medium=medium)
        return cls(case, dimension, tolerance, scales, given, forecast, resolution)

    def build_domain(self, comm: MPI.Comm) -> Domain:
        geometry = self.case.geometry
        if isinstance(geometry, Planar):
            from edl_fem.meshing.interval import build_interval

            cells = self.resolution.cells_across(geometry.gap)
            self.refuse_too_many(cells * self.resolution.degree + 1)
            return build_interval(geometry.gap, self.resolution, comm)
        from edl_fem.meshing.porous import build_porous

        domain = build_porous(geometry, self.resolution, comm)
        self.refuse_too_many(domain.figures["nodes"])
        return domain

    def refuse_too_many(self, nodes: int) -> None:
        unknowns = nodes * (len(self.given.ions) + 2)
        if unknowns > limits.MAX_UNKNOWNS:
            raise InputError(
                f"solver: the mesh would have {unknowns:,} unknowns, above the limit of "
                f"{limits.MAX_UNKNOWNS:,}. Lower mesh_refinement or loosen tolerance."
            )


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
