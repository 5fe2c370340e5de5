"""The clock by which a moving mesh sets its speed."""

from __future__ import annotations

from dataclasses import dataclass

# A step that is this short against the time since the last event is a new one, which is dated back
# by so many steps. Changed more often, the speed would be noise.
_SUDDEN, _STEPS_SINCE = 3e-5, 300
_CALM = 40  # steps between events, since a change of speed shortens them itself


@dataclass
class EventClock:
    """An event is a kink, or the start of something sudden, in the present drive's own time."""

    event: float = 0.0
    latest: float = 0.0  # the time from then to the newest state
    calm_steps: int = 0

    def since(self, time: float) -> float:
        """A stage outside the time steps has a length and no time, and goes by that."""
        return time - self.event if time > self.event else time

    def note(self, time: float, stage: float) -> None:
        """A voltage that soars late in a long drive would leave a slow mesh behind."""
        self.calm_steps += 1
        if self.calm_steps > _CALM and stage < _SUDDEN * self.since(time):
            self.event, self.calm_steps = time - _STEPS_SINCE * stage, 0
        self.latest = self.since(time)

    def kink(self, gentle: bool, duration: float) -> None:
        """A gentle one is no event: the mesh would rush over a front that cannot yet move."""
        self.event = -min(self.latest, duration) if gentle else 0.0
