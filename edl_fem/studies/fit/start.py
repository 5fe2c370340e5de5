"""Bring a start that is far off to the data's capacitance and resistance.

Each experiment is reduced to a resistor and a capacitor. Their logarithms are
nearly linear in the keys, and cost one equilibrium each, which cannot run into a voltage limit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import lsq_linear

from edl_fem.case import Impedance, limits
from edl_fem.errors import SolveError
from edl_fem.results.record import Table
from edl_fem.studies.fit.objective import Misfit
from edl_fem.studies.fit.replay import Replay
from edl_fem.studies.fit.responses import Spectrum, rms
from edl_fem.studies.fit.search import Point

# A rough resistance counts for less than the capacitance.
_RESISTANCE_WEIGHT = 0.3
_MATCHED = 0.1
# Keeps a key that barely matters from making up for what the others cannot.
_DAMPING = 0.1
_LONGEST_STEP, _STEPS = 2.5, 8


@dataclass(frozen=True)
class _Sizes(Spectrum):
    """The capacitance at the first frequency, and at the last the resistance, if above zero."""

    def residuals(self, table: Table) -> np.ndarray:
        model, data = self.model(table), self.measured
        # A start with next to no resistance must not outweigh all else.
        resistance = np.log(abs(model[-1].real) / data[-1].real + 0.01) if data[-1].real > 0 else 0
        reactance = np.log(abs(model[0].imag / data[0].imag))
        return np.array([[reactance], [_RESISTANCE_WEIGHT * resistance]])


def ohms_of(replays: Sequence[Replay], area: float | None) -> float:
    """The size of the data's voltage over that of its current."""
    sizes = []
    for replay in replays:
        if isinstance(replay.step, Impedance):
            size = float(np.median(np.abs(replay.responses[0].measured)))
        else:
            size = rms(replay.data["voltage_V"]) / (rms(_current(replay.data)) or np.inf)
        sizes.append(size / (area or 1.0) if replay.needs.endswith("m^2") else size)
    return float(np.median([size for size in sizes if size] or [1.0]))


def _current(data: Table) -> np.ndarray:
    return next(values for name, values in data.items() if name.startswith("current"))


def _series_circuit(data: Table) -> tuple[float, float, float] | None:
    """1/C and R of the best V = V₀ + Q/C + R I, and the time to charge; None if it fits badly."""
    voltage, current = data["voltage_V"], _current(data)
    charge = cumulative_trapezoid(current, data["time_s"], initial=0)
    if not np.ptp(charge) or not np.ptp(voltage):
        return None
    # A steady current cannot show a resistance.
    shown = [charge, current] if current.std() > 0.1 * rms(current) else [charge]
    columns = np.column_stack([(values - values.mean()) / values.std() for values in shown])
    found = np.linalg.lstsq(columns, voltage - voltage.mean())[0]
    if rms(columns @ found - voltage + voltage.mean()) > 0.4 * voltage.std():
        return None
    resistance = found[1] / current.std() if len(found) > 1 else 0.0
    return found[0] / charge.std(), resistance, np.ptp(charge) / np.abs(current).max()


def is_reversed(replay: Replay) -> bool:
    """Whether the data have a negative capacitance, as a wrong sign gives."""
    if isinstance(replay.step, Impedance):
        lowest = replay.responses[0].measured[0]
        return bool(lowest.imag > abs(lowest.real))
    circuit = _series_circuit(replay.data)
    return circuit is not None and circuit[0] < 0


def reduced(replay: Replay) -> Replay | None:
    """The experiment as one or two points of a spectrum, if it can be."""
    response = replay.responses[0]
    if isinstance(replay.step, Impedance):
        name, impedance = response.name, response.measured[[0, -1]]
        hertz = replay.step.frequencies
        step = Impedance([hertz[0], hertz[-1]], replay.step.voltage)
    elif replay.needs != "A/kg" and (circuit := _series_circuit(replay.data)):
        elastance, resistance, duration = circuit
        frequency = np.clip(0.3 / duration, limits.MIN_FREQUENCY, limits.MAX_FREQUENCY)
        name = "Z_ohm" if replay.needs == "A" else "Z_ohm_m2"
        impedance = np.array([resistance + elastance / (2j * np.pi * frequency)])
        step = Impedance(float(frequency), float(np.median(replay.data["voltage_V"])))
    else:
        return None
    if impedance[0].imag >= 0 or not response.weight:
        return None
    return replace(replay, step=step, data={}, responses=[_Sizes(name, impedance, 1.0)])


def scaled_start(sizes: Misfit) -> np.ndarray:
    """The smallest change of the keys that matches the sizes, as far as they can be matched."""
    point, (low, high) = None, sizes.bounds
    try:
        point = sizes.at(sizes.start)
        for _ in range(_STEPS):
            residuals = _flat(point)
            if np.abs(residuals).max() < _MATCHED:
                break
            slopes = np.vstack([values[:, 0] for values in sizes.slopes(point)])
            step = lsq_linear(
                np.vstack([slopes, _DAMPING * np.eye(len(low))]),
                np.append(-residuals, np.zeros(len(low))),
                (np.fmax(low - point.x, -_LONGEST_STEP), np.fmin(high - point.x, _LONGEST_STEP)),
            ).x
            if rms(residuals + slopes @ step) > 0.9 * rms(residuals):
                break
            point = _better(sizes, point, step)
    except SolveError:
        pass  # the search goes on from as far as this came
    return sizes.start if point is None else point.x


def _better(sizes: Misfit, point: Point, step: np.ndarray) -> Point:
    for share in (1, 0.3, 0.1):
        try:
            trial = sizes.at(point.x + share * step)
        except SolveError:
            continue
        if rms(_flat(trial)) < rms(_flat(point)):
            return trial
    raise SolveError("No step matches the sizes better.")


def _flat(point: Point) -> np.ndarray:
    return np.concatenate([values.ravel() for values in point.residuals])
