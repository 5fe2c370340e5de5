"""How far a protocol has come."""

from __future__ import annotations

from dataclasses import dataclass, field

_MAX_NOTICES = 100


@dataclass
class Cursor:
    """With what the run has gathered besides rows and snapshots."""

    segment: int = 0
    drive: int = 0
    clock: float = 0.0  # at the start of the drive, in seconds
    snapshot_times: list[float] = field(default_factory=list)  # still to come in this segment
    steps: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    impedance: list[dict[str, float]] = field(default_factory=list)
    capacitance: list[dict[str, float]] = field(default_factory=list)
    ragone: list[dict[str, float]] = field(default_factory=list)
    resistances: list[tuple[int, float]] = field(default_factory=list)  # by cycle, in Ω m²
    ended_step: int = -1  # the last step that a limit ended early
    broken_cycles: list[int] = field(default_factory=list)  # which such a limit cut short
    pictured_start: bool = False
    solve_time: float = 0.0

    def notify(self, notice: str) -> None:
        if notice not in self.notices and len(self.notices) < _MAX_NOTICES:
            self.notices.append(notice)
