"""Which plots suit an experiment, and in which order."""

from __future__ import annotations

from edl_fem.plots.analysis_panels import capacitance_panels, impedance_panels, ragone_panels
from edl_fem.plots.chart import Chart, FieldMap
from edl_fem.plots.field_panels import map_panels
from edl_fem.plots.profile_panels import profile_panels
from edl_fem.plots.time_panels import time_panels, trend_panels
from edl_fem.results.derived import readings_of
from edl_fem.results.readings import Readings
from edl_fem.results.record import Record


def panels(record: Record) -> list[Chart | FieldMap]:
    """Every plot that a completed record has data for, the most telling first."""
    readings = readings_of(record)
    analyses: list[Chart | FieldMap] = [
        *ragone_panels(record.ragone),
        *impedance_panels(readings),
        *capacitance_panels(record.capacitance, readings.basis),
    ]
    in_time: list[Chart | FieldMap] = [*time_panels(readings), *profile_panels(record)]
    in_time += map_panels(record)
    ordered = _ordered(readings, in_time, analyses)
    return [*ordered, *trend_panels(readings)]


def terminal_panels(readings: Readings) -> list[Chart]:
    """The plots that need nothing but voltage and current, as for a measurement."""
    ordered = _ordered(readings, [*time_panels(readings)], [*impedance_panels(readings)])
    return [*ordered, *trend_panels(readings)]


def _ordered[T](readings: Readings, in_time: list[T], analyses: list[T]) -> list[T]:
    """Holds and rests only prepare the cell for an analysis."""
    preparing = all(segment.kind in ("hold", "rest") for segment in readings.segments)
    return analyses + in_time if preparing else in_time[:2] + analyses + in_time[2:]
