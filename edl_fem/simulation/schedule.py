"""When the snapshots of a segment are due."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case import Hold
from edl_fem.simulation.rows import tidy

if TYPE_CHECKING:
    from edl_fem.models.plan import Segment
    from edl_fem.models.setup import Setup

# A long run takes its automatic snapshots in this many segments at each end.
_PICTURED_SEGMENTS = 12


def snapshot_count(setup: Setup, segment: Segment) -> int:
    """Of the automatic ones. The last is taken when the segment ends."""
    from_end = setup.forecast.segments - 1 - segment.index
    pictured = min(segment.index, from_end) < _PICTURED_SEGMENTS
    return setup.case.output.profiles if pictured else 0


def snapshot_times(setup: Setup, segment: Segment, start: float, duration: float) -> list[float]:
    """In seconds: the automatic ones before the segment's end, and all later requested ones."""
    count = snapshot_count(setup, segment)
    shares = np.arange(1, count) / max(count, 1)
    if isinstance(segment.source, Hold) and count > 1:
        # A hold is often far longer than the charging that it is meant to show.
        first = setup.forecast.charging_time * setup.scales.time / duration / 2
        shares = np.minimum(shares, np.geomspace(first, 1, count)[:-1])
    times = {tidy(start + duration * share) for share in shares}
    times.update(setup.case.output.profile_times)
    return sorted(time for time in times if time > start * (1 + 1e-9))
