"""The values of each cycle of voltammetry or galvanostatic cycling."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from edl_fem.results.discharges import SAME_VOLTAGE
from edl_fem.results.energy import energies
from edl_fem.results.readings import Readings, Segment
from edl_fem.results.record import Table
from edl_fem.results.resistance import ohmic_resistance
from edl_fem.results.transients import is_brief, settled_row
from edl_fem.results.turning import with_turning_rows
from edl_fem.results.undefined import RESOLVED, Undefined
from edl_fem.results.warming import net_heat, net_warming, reversible_heat

type Values = dict[str, float]

_FROM_DISCHARGE = {
    "discharge_time_s": "duration_s",
    "discharge_power_W_m2": "power_W_m2",
    "iec_capacitance_F_m2": "iec_capacitance_F_m2",
    "iec_resistance_ohm_m2": "iec_resistance_ohm_m2",
}
_NET_HEAT = ("heat_irreversible_J_m2", "dT_net_K", "chi_K_s")
_CARRIED_BACK = (
    "voltage_V",
    "current_A_m2",
    "charge_C_m2",
    "passed_C_m2",
    "work_J_m2",
    "heat_released_J_m2",
    "heat_irreversible_J_m2",
)

# Of a running total: a smaller rise is lost in its error.
_LEAST_SHARE = 1e-9


def cycle_rows(readings: Readings, discharges: dict[Segment, Values]) -> Iterator[Values]:
    """A row for each finished cycle."""
    earlier: Values = {}
    for number, segments in readings.by_cycle().items():
        cycle = readings.rows(slice(segments[0].before, segments[-1].last + 1))
        if number == readings.unfinished or not np.ptp(cycle["time_s"]):
            continue
        if earlier.get("step") != cycle["step"][-1]:
            earlier = {}
        jumped = not earlier and _leave_out_transient(readings, segments[0], cycle)
        if readings.simulated and segments[0].kind == "sweep":
            cycle = with_turning_rows(cycle)
        values = _electrical(cycle, _vertices(cycle, segments))
        values |= _of_discharge(readings, segments, discharges)
        if "dT_working_K" in cycle:
            values |= _thermal(readings, cycle, values, earlier)
            if jumped:
                swamped = Undefined("the heat of the transient that opens the cycle would swamp it")
                values |= {name: swamped for name in _NET_HEAT if name in values}
        yield values
        earlier = values


def _leave_out_transient(readings: Readings, first: Segment, cycle: Table) -> bool:
    """Put the sweep, carried back to its start, in place of a brief opening transient, if any."""
    settled = settled_row(readings, first)
    if settled is None or not is_brief(readings, first, settled):
        return False
    settled, last = settled - first.before, first.last - first.before
    elapsed = cycle["time_s"] - cycle["time_s"][0]
    spacing = max(elapsed[settled], 0.01 * elapsed[last])
    used = np.unique(np.searchsorted(elapsed, elapsed[settled] + spacing * np.arange(4)))
    used = used[used <= last]
    for name, values in cycle.items():
        start = values[0 if name == "time_s" else settled]
        if name in _CARRIED_BACK:
            degree = len(used) - 1 if readings.simulated else 0
            start += np.polyfit(elapsed[used] / spacing, values[used] - start, degree)[-1]
        cycle[name] = np.r_[start, values[settled:]]
    return True


def _vertices(cycle: Table, segments: list[Segment]) -> np.ndarray:
    """The rows at which the cycle turns. A hold or a rest goes with the charge that it ends."""
    rows = np.r_[0, np.flatnonzero(np.diff(cycle["segment"][1:])) + 1, len(cycle["time_s"]) - 1]
    if len({segment.kind for segment in segments}) == 1:
        return rows
    charge = cycle["passed_C_m2"][rows]
    return np.unique(rows[np.r_[0, np.argmax(charge), np.argmin(charge), -1]])


def _electrical(cycle: Table, vertices: np.ndarray) -> Values:
    time, moved = cycle["time_s"], np.diff(cycle["passed_C_m2"])
    duration = time[-1] - time[0]
    energy_in, energy_out = energies(cycle)
    return {
        "cycle": cycle["cycle"][-1],
        "step": cycle["step"][-1],
        "start_s": time[0],
        "duration_s": duration,
        "integral_capacitance_F_m2": _integral_capacitance(cycle, vertices),
        "energy_in_J_m2": energy_in,
        "energy_out_J_m2": energy_out,
        "efficiency": energy_out / energy_in if energy_in > 0 else math.nan,
        "coulombic_efficiency": _coulombic_efficiency(cycle["voltage_V"], moved),
        "mean_current_A_m2": abs(moved).sum() / duration,
    }


def _coulombic_efficiency(voltage: np.ndarray, moved: np.ndarray) -> float:
    taken = moved[moved > 0].sum()
    if not taken or abs(voltage[-1] - voltage[0]) > SAME_VOLTAGE * np.ptp(voltage):
        return Undefined("the cycle is no round trip, as it ends at another voltage")
    return 1 - moved.sum() / taken


def _integral_capacitance(cycle: Table, vertices: np.ndarray) -> float:
    """Charge moved between vertices per volt swept: for CV, loop area / (2 rate window)."""
    swept = np.diff(cycle["voltage_V"][vertices])
    moved = np.diff(cycle["passed_C_m2"][vertices])
    return float(moved @ np.sign(swept) / abs(swept).sum()) if swept.any() else math.nan


def _of_discharge(
    readings: Readings, segments: list[Segment], discharges: dict[Segment, Values]
) -> Values:
    """From the cycle's longest discharge. Voltammetry has none."""
    own = [segment for segment in segments if segment in discharges]
    longest = max(own, key=lambda segment: discharges[segment]["duration_s"], default=None)
    values = {
        name: math.nan if longest is None else discharges[longest][source]
        for name, source in _FROM_DISCHARGE.items()
    }
    # A cycle between negative voltages has a reversal, though no discharge in the usual sense.
    current = readings.series["current_A_m2"]
    reversals = [s for s in segments if s.kind == "current" and current[s.last] < 0]
    resistance = ohmic_resistance(readings, longest or reversals[0]) if reversals else math.nan
    return {"series_resistance_ohm_m2": resistance} | values


def _thermal(readings: Readings, cycle: Table, electrical: Values, earlier: Values) -> Values:
    values: Values = {}
    heat, tolerance = None, readings.tolerance
    if "heat_irreversible_J_m2" in cycle:
        irreversible = cycle["heat_irreversible_J_m2"][-1] - cycle["heat_irreversible_J_m2"][0]
        before = earlier.get("heat_irreversible_J_m2", math.nan)
        heat = net_heat(
            cycle, readings.temperature, math.isclose(irreversible, before, rel_tol=0.01)
        )
        energy_in = electrical["energy_in_J_m2"]
        if heat is not None and heat < RESOLVED * tolerance * energy_in:
            loss = energy_in - electrical["energy_out_J_m2"]
            if abs(loss - heat) < tolerance * energy_in:
                values = {"energy_out_J_m2": energy_in - heat, "efficiency": 1 - heat / energy_in}
        values["heat_reversible_J_m2"] = reversible_heat(cycle, tolerance)
        values["heat_irreversible_J_m2"] = irreversible
        if irreversible < _LEAST_SHARE * cycle["heat_irreversible_J_m2"][-1]:
            values["heat_irreversible_J_m2"] = Undefined(
                "it is below the accuracy of the heat released before this cycle"
            )
    net = net_warming(cycle, max(tolerance, readings.heat_error), heat)
    return values | {
        "dT_swing_K": np.ptp(cycle["dT_working_K"]),
        "dT_net_K": net,
        "chi_K_s": net if isinstance(net, Undefined) else net / electrical["duration_s"],
    }
