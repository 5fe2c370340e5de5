"""All that the solver is told."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edl_fem.solver.circuit import Circuit
    from edl_fem.solver.control import ErrorControl
    from edl_fem.solver.gauges import Gauges
    from edl_fem.solver.system import System


@dataclass(frozen=True)
class Problem:
    """Something with two terminals, in units that make a voltage of 1 a moderate one.

    system
        Its storage, transport, constraint and charge, on a mesh.
    gauges
        The numbers to keep from every step.
    errors
        The sizes against which errors count.
    circuit
        The resistors between it and its terminals.
    """

    system: System
    gauges: Gauges
    errors: ErrorControl
    circuit: Circuit
