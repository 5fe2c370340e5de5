"""From rows to the values that a lab quotes: per cycle, per discharge and per frequency."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from edl_fem.case import CV, Repeat
from edl_fem.case.derived import species
from edl_fem.results.basis import Basis
from edl_fem.results.cycles import cycle_rows
from edl_fem.results.discharges import discharge_rows
from edl_fem.results.readings import Kind, Readings, Segment, segment_bounds
from edl_fem.results.record import Record, Table
from edl_fem.results.spectrum import complex_capacitance
from edl_fem.results.transients import peaks
from edl_fem.results.undefined import tabulated

_USUAL_TOLERANCE = 1e-4
_KINDS: dict[str, Kind] = {
    "cv": "sweep",
    "hold": "hold",
    "cycling": "current",
    "current": "current",
    "rest": "rest",
    "equilibrate": "rest",
    "power": "power",
    "load": "load",
}


def derive(readings: Readings) -> Readings:
    """The readings with their cycles, discharges and complex capacitance."""
    basis, by_segment = readings.basis, discharge_rows(readings)
    discharges, discharge_reasons = tabulated(list(by_segment.values()))
    cycles, cycle_reasons = tabulated(list(cycle_rows(readings, by_segment)))
    reasons = {"cycles": cycle_reasons, "discharges": discharge_reasons}
    of_cycles = ("integral_capacitance_F_m2", "energy_out_J_m2", "discharge_power_W_m2")
    of_discharges = ("iec_capacitance_F_m2", "energy_J_m2", "power_W_m2")
    return replace(
        readings,
        cycles=basis.with_totals(cycles) | basis.per_mass(cycles, *of_cycles),
        discharges=basis.with_totals(discharges) | basis.per_mass(discharges, *of_discharges),
        impedance=basis.with_totals(readings.impedance | complex_capacitance(readings.impedance)),
        undefined={table: found for table, found in reasons.items() if found},
    )


def completed(record: Record) -> Record:
    """The record with what follows from its rows. Whatever was saved with it stays as it was."""
    if record.cycles is not None and record.discharges is not None:
        return record
    readings = derive(readings_of(record))
    if record.cycles is not None:
        # Version 1 had no discharges.
        reasons = {key: found for key, found in readings.undefined.items() if key != "cycles"}
        return replace(record, discharges=readings.discharges, undefined=reasons)
    return replace(
        record,
        cycles=readings.cycles,
        discharges=readings.discharges,
        impedance=readings.impedance,
        ragone=record.ragone | _ragone_per_mass(record.ragone, readings.basis.mass),
        peaks=peaks(readings),
        undefined=readings.undefined,
    )


def readings_of(record: Record) -> Readings:
    """What the run's terminals show, with as much as the record has of the derived tables."""
    series, geometry = record.timeseries, record.geometry
    stopped = record.status != "complete"
    if series:
        passed = series["charge_C_m2"] + series.get("charge_leaked_C_m2", 0.0)
        series = series | {"passed_C_m2": passed}
    steps = list(islice(_unrolled(record.case.protocol), len(record.steps)))
    kinds: list[Kind] = [
        "replay" if getattr(step, "control", "") == "voltage" else _KINDS.get(step.step, "other")
        for step in steps
    ]
    segments = [
        Segment(kinds[series["step"][last]], before, last)
        for before, last in segment_bounds(series)
    ]
    ions = species(record.case.electrolyte)
    slowest = min(ion.diffusivity for ion in ions if ion.charge and ion.concentration)
    return Readings(
        series,
        segments,
        record.impedance,
        Basis(geometry.get("reference_area_m2"), geometry.get("electrode_mass_kg")),
        tolerance=record.solver.get("tolerance", _USUAL_TOLERANCE),
        heat_error=float(np.nan_to_num(record.balances.get("first_law_residual") or 0.0)),
        temperature=record.case.thermal.temperature,
        unfinished=_unfinished_cycle(series, steps) if segments and stopped else 0,
        stopped=stopped,
        relaxation_time=geometry.get("debye_length_m", 0.0) ** 2 / slowest,
        ohmic_resistance=record.ohmic_resistance,
        cycles=record.cycles or {},
        discharges=record.discharges or {},
        undefined=record.undefined or {},
    )


def _ragone_per_mass(ragone: Table, mass: float | None) -> Table:
    if not mass or "power_W" not in ragone:
        return {}
    return {
        "cell_power_W_kg": ragone["power_W"] / mass,
        "cell_energy_J_kg": ragone["energy_J"] / mass,
    }


def _unfinished_cycle(series: Table, steps: list[Any]) -> int:
    """The cycle that a run stopped in, or 0 if it stopped outside one or just as one closed."""
    time, cycle, step = series["time_s"], series["cycle"], steps[series["step"][-1]]
    if not cycle[-1]:
        return 0
    window = step.high - step.low
    if isinstance(step, CV):
        duration = time[-1] - time[max(int(np.argmax(cycle == cycle[-1])) - 1, 0)]
        ended = math.isclose(duration, 2 * window / step.scan_rate, rel_tol=1e-9)
    else:
        at_low = series["voltage_V"][-1] <= step.low + 1e-6 * window
        ended = at_low and series["current_A_m2"][-1] < 0
    return 0 if ended else int(cycle[-1])


def _unrolled(protocol: Iterable[Any]) -> Iterator[Any]:
    for step in protocol:
        if isinstance(step, Repeat):
            for _ in range(step.times):
                yield from _unrolled(step.steps)
        else:
            yield step
