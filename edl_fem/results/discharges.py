"""The values of each discharge at a constant current or power, or through a load."""

from __future__ import annotations

import math

import numpy as np

from edl_fem.results.energy import energies
from edl_fem.results.readings import Readings, Segment
from edl_fem.results.record import Table
from edl_fem.results.resistance import iec_resistance
from edl_fem.results.undefined import Undefined

# IEC 62391-1, as shares of the voltage before the discharge.
_UPPER, _LOWER = 0.8, 0.4
SAME_VOLTAGE = 0.05  # of the window


def discharge_rows(readings: Readings) -> dict[Segment, dict[str, float]]:
    """Each discharge's row of the table, by its segment."""
    series, emptied = readings.series, 0
    found: dict[Segment, dict[str, float]] = {}
    for segment in readings.segments:
        kind, before, last = segment
        gives = series["passed_C_m2"][last] < series["passed_C_m2"][before]
        falls = series["voltage_V"][before] > max(series["voltage_V"][last], 0)
        takes_time = series["time_s"][last] > series["time_s"][before] * (1 + 1e-11)
        cycle = series["cycle"][last]
        at_stop = readings.stopped and last == readings.segments[-1].last
        cut_short = at_stop and cycle in (0, readings.unfinished)
        if kind in ("current", "power", "load") and gives and falls and takes_time:
            if not cut_short:
                number = {"discharge": len(found) + 1}
                found[segment] = number | _values(readings, segment, emptied)
            emptied = last
        elif readings.simulated and kind == "rest" and not takes_time:
            # The charge of a start from equilibrium did not pass the terminals.
            emptied = last
    return found


def _values(readings: Readings, segment: Segment, emptied: int) -> dict[str, float]:
    rows = readings.rows(segment.rows)
    time, voltage, charge = rows["time_s"], rows["voltage_V"], rows["passed_C_m2"]
    duration, given, energy = time[-1] - time[0], charge[0] - charge[-1], energies(rows)[1]
    constant = segment.kind == "current"
    return {
        "step": rows["step"][-1],
        "cycle": rows["cycle"][-1],
        "start_s": time[0],
        "duration_s": duration,
        "start_voltage_V": voltage[0],
        "end_voltage_V": voltage[-1],
        "mean_current_A_m2": given / duration,
        "charge_C_m2": given,
        "energy_J_m2": energy,
        "power_W_m2": energy / duration,
        "coulombic_efficiency": _coulombic_efficiency(readings.series, segment, emptied),
        "iec_capacitance_F_m2": _iec_capacitance(voltage, charge) if constant else math.nan,
        "iec_resistance_ohm_m2": iec_resistance(readings, segment) if constant else math.nan,
    }


def _iec_capacitance(voltage: np.ndarray, charge: np.ndarray) -> float:
    upper, lower = _UPPER * voltage[0], _LOWER * voltage[0]
    # The margin lets a cut-off at 40% count.
    if voltage.min() > lower * (1 + 1e-6):
        return Undefined("the discharge ends above 40% of the voltage that it starts from")
    if voltage[1] <= upper:
        return Undefined("the first row of the discharge is already below 80% of the voltage")

    def charge_at(level: float) -> float:
        after = int(np.argmax(voltage <= max(level, voltage.min())))
        return float(np.interp(level, voltage[[after, after - 1]], charge[[after, after - 1]]))

    return (charge_at(upper) - charge_at(lower)) / (upper - lower)


def _coulombic_efficiency(series: Table, segment: Segment, emptied: int) -> float:
    """Charge given over charge taken since the row on which the cell was last `emptied`."""
    earlier, top, end = series["voltage_V"][[emptied, segment.before, segment.last]]
    empty, full, left = series["passed_C_m2"][[emptied, segment.before, segment.last]]
    if full <= empty or abs(end - earlier) > SAME_VOLTAGE * (top - end):
        return Undefined("the cell was not charged from the voltage that the discharge ends at")
    return (full - left) / (full - empty)
