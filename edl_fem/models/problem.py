"""What a model hands to a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from edl_fem.solver.problem import Problem

if TYPE_CHECKING:
    from edl_fem.models.ions.errors import IonErrors
    from edl_fem.models.ions.gauges import IonGauges
    from edl_fem.models.ions.system import IonSystem
    from edl_fem.models.ledger import Ledger
    from edl_fem.models.setup import Setup
    from edl_fem.results.record import Record, Table


class SnapshotKeeper(Protocol):
    """Every method is collective."""

    def take(self, seconds: float) -> None:
        """Keep the system's present state."""

    def state(self) -> Table:
        """What a checkpoint has to keep; the same on every rank."""

    def restore(self, state: Table) -> None:
        """Go back to a `state`, perhaps on another number of ranks."""

    def add_to(self, record: Record) -> None:
        """Fill in the record's fields."""


@dataclass(frozen=True)
class CellProblem(Problem):
    """The solver's problem, with what a run needs to report on it.

    `figures` (SI, named with units) describe the geometry.
    """

    system: IonSystem
    gauges: IonGauges
    errors: IonErrors
    ledger: Ledger
    snapshots: SnapshotKeeper
    figures: Mapping[str, Any]
    notices: Sequence[str] = ()

    def outgrown(self) -> Setup | None:
        """The set-up to start again with, if the run has turned out to need another mesh."""
        return None

    def closing_notices(self) -> Sequence[str]:
        """Of what the run has turned out to do."""
        return ()
