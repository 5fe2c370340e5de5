"""How strong the resolved model's safeguards are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from edl_fem.physics.lattice import VANISHING_SHARE
from edl_fem.physics.parameters import NEGLIGIBLE_LAYER, packed_debye_length
from edl_fem.physics.stern import SternLayer

if TYPE_CHECKING:
    from edl_fem.models.forecast import Forecast
    from edl_fem.physics.parameters import Parameters, Value

# Densities below this many tolerances are not resolved, and move as if they were that large.
_FLOOR = 1e-4


@dataclass(frozen=True)
class Guards:
    """The forms read these at run time. The system sets the two drags at each stage."""

    # Without it the electrochemical potential of an ion that has left a region is undetermined.
    floor: Value = 1e-12
    easing: Value = 1.0  # 0 turns it off
    fading: Value = 0.0
    ion_drag: Value = 0.0
    heat_drag: Value = 0.0

    @classmethod
    def of(cls, given: Parameters, forecast: Forecast, tolerance: float) -> Guards:
        """The fading is near zero unless a gradient could push a vanishing ion noticeably."""
        medium = given.medium
        imposed = abs(given.working.log_temperature) + abs(given.counter.log_temperature)
        heat_flux = forecast.fastest_current * (1 + 10 * abs(medium.permittivity_slope))
        gradient = heat_flux / medium.conductivity + imposed
        push = 0.1 * gradient / (VANISHING_SHARE * (1 - medium.solvent_fraction))
        return cls(
            floor=_FLOOR * min(tolerance, 0.1 * tolerance + 9e-4),
            fading=30 * push**4 / (push**4 + 0.02**4),
        )


def with_some_stern_layer(given: Parameters, forecast: Forecast, tolerance: float) -> Parameters:
    """In place of none, one that takes a negligible share of the voltage."""
    field_reach = forecast.voltage / forecast.largest_charge
    # An analysis measures the double layer itself, however little charge it holds.
    longest = 1.0 if forecast.analysed else 100.0
    shortest = max(min(field_reach, longest), min(map(packed_debye_length, given.ions)))
    # Any thinner, it would only add round-off.
    thinnest = shortest * min(NEGLIGIBLE_LAYER, max(tolerance / 10, NEGLIGIBLE_LAYER / 30))
    if given.medium.stern_thickness >= thinnest:
        return given
    return replace(given, stern=SternLayer.dielectric(thinnest, given.stern.slope))
