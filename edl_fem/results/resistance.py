"""Resistances from the drop in voltage at a step in current, or the reason why there is none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from edl_fem.results.readings import Readings, Segment
from edl_fem.results.style import in_lab_units
from edl_fem.results.undefined import RESOLVED, Undefined

# The ohmic drop approaches its full size as exp(-t / Debye time).
_SETTLING_DEBYE_TIMES = 15
# In units of RC. A porous electrode's slowest mode decays within 0.3 RC.
_STRAIGHT_PART = (1.5, 4.0)
_OHMIC_PART = 0.02
_OHMIC_DOUBT, _IEC_DOUBT = 0.03, 0.07


class _Step(NamedTuple):
    """The rows after a step in current: the time since, and the change in voltage per current."""

    elapsed: np.ndarray
    apparent: np.ndarray
    size: float
    voltage: float


def ohmic_resistance(readings: Readings, discharge: Segment) -> float:
    """The solver's own value if it probed one, else the drop carried back from the first rows."""
    cycle = int(readings.series["cycle"][discharge.last])
    if (probed := readings.ohmic_resistance.get(cycle, math.nan)) > 0:
        return probed
    step = _step(readings, discharge)
    too_late = Undefined("the rows after the reversal come too late to show the ohmic drop")
    settling = _SETTLING_DEBYE_TIMES * readings.relaxation_time
    # A first time step that leaps over the drop falls a little short, which the next few mend.
    mended = 4 * step.elapsed[0] if readings.simulated else 0.0
    first = int(np.searchsorted(step.elapsed, max(settling, mended)))
    if len(step.elapsed) - first < 4 or not step.elapsed[first] > 0:
        return too_late
    # Rows far apart keep their errors from being magnified.
    rows = np.searchsorted(step.elapsed, step.elapsed[first] * np.array([1, 3.5, 12]))
    rows = np.maximum.accumulate(rows - np.arange(3)) + np.arange(3)
    if rows[-1] >= len(step.elapsed):
        return too_late
    # Pores add a part that grows as the root of the time.
    roots, apparent = np.sqrt(step.elapsed[rows] / step.elapsed[first]), step.apparent[rows]
    with_pores = polynomial.polyfit(roots, apparent, 2)[0]
    slope = np.ptp(step.apparent[first:]) / np.ptp(step.elapsed[first:])
    if not step.elapsed[first] * slope <= _OHMIC_PART * with_pores:
        return too_late
    # The median third difference of rows with a normal scatter is three times that scatter.
    scatter = 0.0 if readings.simulated else np.median(abs(np.diff(step.apparent, 3))) / 3
    error = 3 * max(scatter, readings.tolerance * step.voltage / step.size)
    without = polynomial.polyfit(roots**2, apparent, 2)[0]
    if max(error, abs(without - with_pores)) > _OHMIC_DOUBT * with_pores:
        return Undefined("the first rows after the reversal do not point to one ohmic drop")
    return float(with_pores)


def iec_resistance(readings: Readings, discharge: Segment) -> float:
    """The drop to the straight part of the discharge, carried back to its start.

    The straight part is taken early, since a capacitance that varies with voltage bends the
    curve by far more than a small drop.
    """
    step = _step(readings, discharge)
    elapsed, apparent = step.elapsed, step.apparent
    too_short = Undefined("the discharge has no straight part: it is over within about 4 RC")
    if np.isnan(apparent[0]):
        return Undefined("the current hardly changes as the discharge begins")
    if len(elapsed) < 6:
        return Undefined("the discharge has too few rows to show its straight part")
    # A first guess, from the middle of the fall. A real load lets go towards the end.
    early, late = (np.argmax(apparent >= apparent.max() - np.ptp(apparent) * s) for s in (0.7, 0.3))
    slope = (apparent[late] - apparent[early]) / ((elapsed[late] - elapsed[early]) or np.inf)
    if not slope > 0:
        return too_short
    # The window depends on the resistance. Starting from the first row, both grow until they fit.
    resistance, rows = max(apparent[0], 0.0), slice(0)
    for _ in range(12):
        first, stop = np.searchsorted(elapsed, np.multiply(_STRAIGHT_PART, resistance / slope))
        earlier, rows = rows, slice(first, max(stop, first + 5))
        if rows == earlier:
            break
        if stop == len(elapsed) or rows.stop > len(elapsed):
            return too_short
        if not np.ptp(elapsed[rows]):
            return Undefined("the discharge has too few rows to show its straight part")
        resistance, slope = polynomial.polyfit(elapsed[rows], apparent[rows], 1)
        if not slope > 0:
            return Undefined("the voltage does not fall steadily after the drop")
    accuracy = RESOLVED * readings.tolerance * step.voltage
    if readings.simulated and abs(resistance) * step.size < accuracy:
        limit = in_lab_units(accuracy, "V", 2)
        return Undefined(f"the drop is below the run's accuracy of {limit}")
    shift, error = _shift_and_error(step, rows, resistance, slope)
    resistance -= shift
    if math.hypot(shift, 2 * error) > _IEC_DOUBT * resistance:
        return Undefined("the curve bends or scatters too much beside its drop")
    if discharge.before == 0 and not readings.simulated and apparent[:5].max() < resistance / 2:
        return Undefined("the rows begin after the current was switched on")
    return float(resistance)


def _step(readings: Readings, segment: Segment) -> _Step:
    time, voltage, current = (
        readings.series[name][segment.rows] for name in ("time_s", "voltage_V", "current_A_m2")
    )
    after = float(np.median(current[1:]))
    # A measured discharge may open with the last row before the step, yet carry its current.
    before = 0.0 if segment.before == 0 and not readings.simulated else current[0]
    size = before - after
    apparent = (voltage[0] - voltage[1:]) / (size if size > 0.1 * abs(after) else math.nan)
    return _Step(time[1:] - time[0], apparent, size, abs(voltage[0]))


def _shift_and_error(
    step: _Step, rows: slice, resistance: float, slope: float
) -> tuple[float, float]:
    """How far the curve's bend has moved the line's start, and how far its scatter may have."""
    elapsed = step.elapsed[rows]
    # The bend shows better over more rows, as far as the upper half of the voltage goes.
    upper = np.count_nonzero(step.apparent * step.size < step.voltage / 2)
    wider = slice(rows.start, max(rows.stop, min(3 * rows.stop, upper)))
    bend = polynomial.polyfit(step.elapsed[wider] / elapsed[-1], step.apparent[wider], 2)[2]
    shift = bend * polynomial.polyfit(elapsed, (elapsed / elapsed[-1]) ** 2, 1)[0]
    scatter = np.std(step.apparent[rows] - resistance - slope * elapsed, ddof=2)
    # The 1 is the scatter of the row before the step.
    error = scatter * math.sqrt(1 + (elapsed.mean() / elapsed.std()) ** 2 / len(elapsed))
    return shift, error
