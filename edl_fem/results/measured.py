"""Measured tables as `Readings`, so that they get the values and plots of a simulation."""

from __future__ import annotations

from typing import Literal

import numpy as np

from edl_fem.results.basis import Basis
from edl_fem.results.columns import row_count
from edl_fem.results.derived import derive
from edl_fem.results.readings import Kind, Readings, Segment, segment_bounds
from edl_fem.results.record import Table

type Control = Literal["voltage", "current"] | None

_NO_CURRENT = 1e-4  # of the greatest
_STEADY = 0.03


def measured_readings(
    timeseries: Table,
    impedance: Table,
    area: float | None = None,
    mass: float | None = None,
    control: Control = None,
) -> Readings:
    """Either table may be empty, and may be in amps and ohms or per m².

    `timeseries` has `time_s`, `voltage_V`, a current and the integers `segment` and `cycle`, and
    perhaps `charge_C` and `temperature_K`. `control` is what the instrument prescribed.
    """
    in_totals = "current_A" in timeseries or "Z_real_ohm" in impedance
    basis = Basis(1.0, mass, per_area=False) if in_totals and not area else Basis(area, mass)
    series, segments = _series(timeseries, basis.area or 1.0, control)
    return derive(Readings(series, segments, _impedance(impedance, basis.area or 1.0), basis))


def _series(table: Table, area: float, control: Control) -> tuple[Table, list[Segment]]:
    if not row_count(table) or not {"current_A", "current_A_m2"} & set(table):
        return {}, []
    time, voltage = table["time_s"], table["voltage_V"]
    current = table["current_A"] / area if "current_A" in table else table["current_A_m2"]
    series = {"time_s": time, "voltage_V": voltage, "current_A_m2": current}
    series |= {
        key: table.get(key, np.zeros(len(time), int)) for key in ("step", "segment", "cycle")
    }
    if "temperature_K" in table and np.isfinite(kelvin := table["temperature_K"]).any():
        series["dT_working_K"] = kelvin - kelvin[np.isfinite(kelvin)][0]

    floor, window = _NO_CURRENT * abs(current).max(), np.ptp(voltage)
    segments = []
    mean_current, mean_voltage = ((v[1:] + v[:-1]) / 2 for v in (current, voltage))
    for before, last in segment_bounds(series):
        own = slice(before + 1, last + 1)
        kind = _kind(time[own], voltage[own], current[own], floor, window, control)
        segments.append(Segment(kind, before, last))
        if kind in ("current", "rest"):
            # The current stepped as the segment began, and the voltage with it.
            mean_current[before], mean_voltage[before] = current[before + 1], voltage[before + 1]
    moved = (
        np.diff(table["charge_C"]) / area if "charge_C" in table else mean_current * np.diff(time)
    )
    series["charge_C_m2"] = series["passed_C_m2"] = np.r_[0.0, np.cumsum(moved)]
    series["work_J_m2"] = np.r_[0.0, np.cumsum(mean_voltage * moved)]
    return series, segments


def _kind(
    time: np.ndarray,
    voltage: np.ndarray,
    current: np.ndarray,
    floor: float,
    window: float,
    control: Control,
) -> Kind:
    """An ideal capacitor has a level current and a straight voltage: the truer one was set."""
    level = float(np.median(current))
    if abs(current).mean() <= floor:
        return "rest"
    if not np.ptp(time):
        return "other"
    unlevel = np.quantile(abs(current - level), 0.9) / (abs(level) or floor)
    ramp = np.interp(time, time[[0, -1]], voltage[[0, -1]])
    bent = np.quantile(abs(voltage - ramp), 0.9) / (np.ptp(voltage) or np.inf)
    if control != "voltage" and unlevel < _STEADY and (control or unlevel <= 3 * bent + 1e-12):
        return "current"
    if np.quantile(abs(voltage - np.median(voltage)), 0.9) < 0.1 * _STEADY * window:
        return "hold"
    if control != "current" and bent < _STEADY:
        return "sweep"
    return "replay" if control == "voltage" else "other"


def _impedance(table: Table, area: float) -> Table:
    if not row_count(table):
        return {}
    spectrum = {"frequency_Hz": table["frequency_Hz"]}
    for total in ("Z_real_ohm", "Z_imag_ohm"):
        spectrum[f"{total}_m2"] = table[total] * area if total in table else table[f"{total}_m2"]
    if "voltage_V" in table:
        spectrum["voltage_V"] = table["voltage_V"]
    return spectrum | {"step": table.get("step", np.zeros(row_count(spectrum), int))}
