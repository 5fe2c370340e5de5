"""Who keeps the fields when a snapshot is due."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from edl_fem.models.resolved.profiles import Profiles

if TYPE_CHECKING:
    from pathlib import Path

    from edl_fem.models.resolved.setup import Setup
    from edl_fem.results.record import Record, Table
    from edl_fem.solver.system import System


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


def snapshot_keeper(setup: Setup, system: System, folder: Path | None) -> SnapshotKeeper:
    if setup.dimension == 1:
        return Profiles(setup, system)
    from edl_fem.models.resolved.porous_fields import PorousFields

    return PorousFields(setup, system, folder)
