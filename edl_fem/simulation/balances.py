"""Whether a finished run's balances let it stand."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from edl_fem.errors import SolveError

if TYPE_CHECKING:
    from edl_fem.models.setup import Setup


def judged(balances: Mapping[str, float], setup: Setup) -> Iterator[str]:
    """Gives notices, and raises `SolveError` if the run is under-resolved."""
    tolerance = setup.tolerance
    if (share := balances.get("safeguard_heat", 0.0)) > tolerance:
        yield (
            f"Numerical safeguards gave off {share:.1g} of the heat, which is more than the "
            "tolerance. The temperatures may be too high by that share."
        )
    if (share := balances.get("safeguard_warming", 0.0)) > 10 * tolerance:
        yield (
            f"The temperatures are uncertain by up to {min(share, 1.0):.1%} of their peak: a "
            "scarce species carries so much heat in the envara model that it had to be limited. "
            'Set thermal.model = "field_work".'
        )
    residual = balances.get("heat_flow_residual", balances.get("first_law_residual", 0.0))
    if residual > min(max(100 * tolerance, 1e-3), 0.2):
        found = f"The energy balance is off by {residual:.2g} of the heat released"
        if setup.case.solver.time_step is None:
            raise SolveError(f"{found}, so the run is under-resolved. Tighten solver.tolerance.")
        yield f"{found}: solver.time_step is too long for an accurate temperature."
