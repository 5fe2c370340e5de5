"""What the terminals of a cell show, simulated or measured, and the values that follow."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from edl_fem.results.basis import Basis
from edl_fem.results.columns import row_count
from edl_fem.results.record import Table

# "replay" is any other prescribed voltage; "other" is whatever is left.
type Kind = Literal["sweep", "hold", "replay", "current", "rest", "power", "load", "other"]


class Segment(NamedTuple):
    """Rows under one drive. `before` is the row on which the one before it ended."""

    kind: Kind
    before: int
    last: int

    @property
    def rows(self) -> slice:
        return slice(self.before, self.last + 1)


@dataclass
class Readings:
    """Tables per m², named as in a `Record`. A measurement has no heat, and a `tolerance` of 0.

    `series` also has `passed_C_m2`, the charge that a potentiostat counts, any leak included.
    `temperature` is the one at the start. A run that `stopped` early may leave one cycle
    `unfinished`. The ohmic drop takes `relaxation_time` to develop. `undefined` gives, by table
    and column, the reason for a NaN.
    """

    series: Table
    segments: list[Segment]
    impedance: Table
    basis: Basis
    tolerance: float = 0.0
    temperature: float = math.nan
    unfinished: int = 0
    stopped: bool = False
    relaxation_time: float = 0.0
    ohmic_resistance: dict[int, float] = field(default_factory=dict)
    cycles: Table = field(default_factory=dict)
    discharges: Table = field(default_factory=dict)
    undefined: dict[str, dict[str, str]] = field(default_factory=dict)
    heat_error: float = 0.0  # what the first law shows of it, over the heat

    @property
    def simulated(self) -> bool:
        return self.tolerance > 0

    def rows(self, which: slice | np.ndarray) -> Table:
        return {name: values[which] for name, values in self.series.items()}

    def by_cycle(self) -> dict[int, list[Segment]]:
        """The segments of each cycle, finished or not."""
        cycles: dict[int, list[Segment]] = {}
        for segment in self.segments:
            if number := int(self.series["cycle"][segment.last]):
                cycles.setdefault(number, []).append(segment)
        return cycles

    def tables(self) -> dict[str, Table]:
        """The derived tables as users get them."""
        tables = {"cycles": self.cycles, "discharges": self.discharges, "impedance": self.impedance}
        return {name: self.basis.for_users(table) for name, table in tables.items()}


def segment_bounds(series: Table) -> list[tuple[int, int]]:
    """`before` and `last` of each segment. The first row only says how the cell began."""
    if (count := row_count(series)) < 2:
        return []
    changes = sum(np.diff(series[name][1:]) != 0 for name in ("segment", "step", "cycle"))
    ends = [*(np.flatnonzero(changes) + 1).tolist(), count - 1]
    return list(zip([0, *ends], ends, strict=False))
