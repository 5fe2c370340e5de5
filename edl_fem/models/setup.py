"""What a model decides about a case before any mesh is built."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from edl_fem.case import limits
from edl_fem.errors import InputError

if TYPE_CHECKING:
    from edl_fem.case import Case
    from edl_fem.models.forecast import Forecast
    from edl_fem.models.plan import Plan, Segment
    from edl_fem.physics.scales import Scales
    from edl_fem.solver.circuit import Circuit

DEFAULT_TOLERANCE = {1: 1e-4, 2: 1e-3, 3: 1e-2}


class MeshSize(NamedTuple):
    cells: int
    nodes: int
    per_node: int  # unknowns
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setup(ABC):
    """Making one needs neither DOLFINx nor communication.

    `resolution` is a dataclass of numbers and tuples that fixes the discretisation. A checkpoint
    and the runs of one difference keep it, so a field that is added must default to no change.
    """

    case: Case
    dimension: int
    tolerance: float
    plan: Plan
    forecast: Forecast
    resolution: Any

    @classmethod
    @abstractmethod
    def of(cls, case: Case) -> Self: ...

    @abstractmethod
    def mesh_size(self) -> MeshSize:
        """It refuses whatever a run would refuse. Needs neither DOLFINx nor communication."""

    @property
    def scales(self) -> Scales:
        return self.plan.scales

    @property
    def circuit(self) -> Circuit:
        return self.plan.circuit

    @property
    def ohmic_time(self) -> float:
        """Scaled: so short that the cell is little more than its ohmic resistance."""
        return 1.0

    def segments(self) -> Iterator[Segment]:
        return self.plan.segments()

    def refuse_too_many(self, unknowns: int) -> None:
        if unknowns > limits.MAX_UNKNOWNS:
            raise InputError(
                f"solver: the mesh would have {unknowns:,} unknowns, above the limit of "
                f"{limits.MAX_UNKNOWNS:,}. Lower mesh_refinement or loosen tolerance."
            )
