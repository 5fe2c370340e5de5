"""The lengths that a mesh must resolve, from the forecast of a protocol."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from edl_fem.meshing.resolution import Resolution
from edl_fem.physics.parameters import packed_debye_length

if TYPE_CHECKING:
    from edl_fem.models.forecast import Forecast
    from edl_fem.physics.parameters import Parameters, Species

# Cell size over the length that it resolves, with quadratic elements at a tolerance of 1e-4.
_FINENESS = 0.3


def _fineness(tolerance: float, degree: int) -> float:
    """The outputs are integrals or values at vertices, which converge at twice the degree."""
    at_default = _FINENESS * (0.1 if degree == 1 else degree / 2)
    return at_default * (tolerance / 1e-4) ** (1 / (2 * degree))


def resolution_for(
    given: Parameters,
    forecast: Forecast,
    debye_length: float,
    tolerance: float,
    degree: int,
    refinement: float,
) -> Resolution:
    ions = [ion for ion in given.ions if ion.charge]
    ionic = min(forecast.largest_charge, forecast.curve.supply)
    layers = {_packed_layer(ion, given, forecast, ionic) for ion in ions}
    (screening, packed), *fronts = sorted(layers, key=lambda layer: (-layer[1], layer[0]))

    # Charging strips a slab of its salt, unless diffusion refills the slab faster (Sand's time).
    slab = ionic / sum(ion.charge * ion.density for ion in ions if ion.charge > 0)
    slowest = min(ion.diffusivity for ion in ions)
    quickest = ionic / max(forecast.fastest_current, 1e-300)
    refilled = math.sqrt(slowest * quickest)
    depleted = (
        min(slab, forecast.length / 2) if slab > 0.3 * min(refilled, forecast.length) else 0.0
    )
    # The field sweeps each ion out of a slab of its own, which is far thicker for a fast trace.
    for ion in ions:
        reach = min(abs(ion.charge) * ion.diffusivity * ionic, forecast.length / 2)
        blur = math.sqrt(ion.diffusivity * quickest)
        if reach > blur:
            fronts.append((max(blur / 2, reach / 8), reach))
    # A layer that is not packed is steepest at the wall, where most of its error arises.
    steepest = min(length / 2 + thickness for length, thickness in layers)
    # In a very short pulse the ions pile up in a layer thinner than any screening length.
    piled = 0.3 * math.sqrt(slowest * forecast.longest_drive) or math.inf
    if forecast.jumps:
        # So they do just after a jump. The current then errs by the first cell's share of the gap.
        piled = min(piled, 30 * tolerance * forecast.length)
    return Resolution(
        debye_length=debye_length,
        screening_length=debye_length * screening,
        packed_thickness=debye_length * packed,
        depleted_thickness=debye_length * depleted,
        fineness=_fineness(tolerance, degree) / refinement,
        degree=degree,
        curved_sides_first=True,
        wall_length=debye_length * min(steepest, max(piled, 1e-3)),
        fronts=tuple((debye_length * a, debye_length * b) for a, b in fronts),
    )


def _packed_layer(
    ion: Species, given: Parameters, forecast: Forecast, ionic: float
) -> tuple[float, float]:
    """The width of the front at its edge, and how far from the wall that front can get."""
    peers = [other for other in given.ions if other.charge * ion.charge > 0]
    inside = [other for other in peers if _pull(other) >= _pull(ion)]
    # Ions with more charge per volume lie nearer the wall. At worst they arrive last.
    left, thickness = ionic, 0.0
    for other in sorted(inside, key=_pull):
        held = min(left, abs(other.charge) * other.density * forecast.length)
        left -= held
        thickness += held / abs(other.charge) * other.fraction / other.density
    # The front is the sharper, the larger the particles that it squeezes out.
    largest = max(1.0, *(other.size for other in given.ions))
    crowded = packed_debye_length(ion) * (ion.size / largest) ** 0.25
    # A counter-ion decays over the Gouy-Chapman length, until crowding stops it.
    return min(1.0, max(1 / (abs(ion.charge) * forecast.largest_charge), crowded)), thickness


def _pull(ion: Species) -> float:
    return abs(ion.charge) / ion.size
