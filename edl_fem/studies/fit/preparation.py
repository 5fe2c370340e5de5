"""Read the experiments' data, choose the rows that count, and build the steps to repeat."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from edl_fem.case import Equilibrate, Impedance, Thermal, Waveform
from edl_fem.case.amounts import Amount
from edl_fem.case.experiment import Experiment
from edl_fem.case.totals import per_area
from edl_fem.errors import InputError
from edl_fem.measurements import READING_KEYS, Measurement, noise_of, read_measurement, simplify
from edl_fem.parsing.messages import shown
from edl_fem.parsing.quantity import UnitError, to_si
from edl_fem.studies.fit.replay import Replay
from edl_fem.studies.fit.responses import Response, Spectrum, Temperature, rms
from edl_fem.studies.fit.subject import Subject

# Past this, evenly spaced rows stand for the rest.
MAX_ROWS = 50_000
_CURRENTS = {"current_A": "A", "current_A_m2": "A/m^2", "current_A_kg": "A/kg"}
# Spectra whose biases are closer than this, in volts, count as repeats of one.
_SAME_BIAS = 0.01
_MANY_CORNERS = 2000
_OTHER_AMBIENT = 5.0  # K
# The share of the charge that may be in doubt without a notice.
_DOUBTFUL_CHARGE = 2e-3


def replays(subject: Subject) -> list[Replay]:
    if not subject.experiment:
        raise InputError(
            "There is no experiment. Add an [[experiment]] table with its file, "
            "or in Python give a list of Experiment."
        )
    found = []
    for index, name in enumerate(_names(subject.experiment)):
        try:
            replay = _replay(subject, index, name)
            per_area(Amount(1.0, replay.needs), subject, _area(subject))
            replay.question(subject)
        except InputError as error:
            raise InputError(f"experiment[{index}]: {error}") from None
        found.append(replay)
    return found


def _area(subject: Subject) -> float | None:
    return 1.0 if subject.geometry.kind == "device_mesh" else subject.geometry.area


def _names(experiments: tuple[Experiment, ...]) -> list[str]:
    files = [e.file.path if isinstance(e.file, Measurement) else e.file for e in experiments]
    names = [one.name or file.name for one, file in zip(experiments, files, strict=True)]
    return [f"{n} ({i + 1})" if names.count(n) > 1 else n for i, n in enumerate(names)]


def _replay(subject: Subject, index: int, name: str) -> Replay:
    experiment = subject.experiment[index]
    data = experiment.file
    if not isinstance(data, Measurement):
        options = {key: getattr(experiment, key) for key in READING_KEYS}
        data = read_measurement(data, **{k: v for k, v in options.items() if v is not None})
    series, spectra = data.tables["timeseries"], data.tables["impedance"]
    if spectra and not (series and experiment.control):
        return _of_spectrum(index, name, experiment, data)
    if experiment.window.frequency or experiment.voltage is not None:
        raise InputError(
            f"{name} is a time series, and voltage and window.frequency are for spectra. "
            "Use before to set the starting voltage, or window.time or window.voltage."
        )
    return _of_series(index, name, experiment, data, subject.thermal)


def _within(values: np.ndarray, ends: Mapping[str, float] | None) -> np.ndarray:
    low, high = (ends or {}).get("low", -np.inf), (ends or {}).get("high", np.inf)
    # A limit that was copied from the file includes its row, whatever the rounding.
    slack = 1e-9 * np.abs(values)
    return (values >= low - slack) & (values <= high + slack)


def _of_spectrum(index: int, name: str, experiment: Experiment, data: Measurement) -> Replay:
    table, window = data.tables["impedance"], experiment.window
    if window.time:
        raise InputError(f"{name} is a spectrum, and has no time. Use window.frequency.")
    frequencies = table["frequency_Hz"]
    biases = table.get("voltage_V", np.zeros(len(frequencies)))
    unit = "ohm" if "Z_real_ohm" in table else "ohm_m2"
    impedance = table[f"Z_real_{unit}"] + 1j * table[f"Z_imag_{unit}"]
    kept = _within(frequencies, window.frequency) & _within(biases, window.voltage)
    rows = np.flatnonzero(kept & (impedance != 0))
    if not len(rows):
        raise InputError(
            f"window: leaves no row of {name}, which runs from {frequencies.min():.4g} to "
            f"{frequencies.max():.4g} Hz. Widen it."
        )
    rows = rows[np.argsort(frequencies[rows], kind="stable")]
    steps = table["step"][rows]
    levels = [float(np.median(biases[rows][steps == step])) for step in np.unique(steps)]
    if np.ptp(levels) > _SAME_BIAS:
        raise InputError(
            f"{name} has {len(levels)} spectra, from {min(levels):.3g} to {max(levels):.3g} V. "
            "Give an experiment for each, with curve = 1, 2 and so on."
        )
    notices = list(data.notices)
    if "voltage_V" not in table and experiment.voltage is None and not experiment.before:
        notices.append("The file gives no bias, so it is taken as 0 V. Set another with voltage.")
    return Replay(
        index,
        name,
        Impedance(frequencies[rows].tolist(), float(np.mean(levels))),
        {"frequency_Hz": frequencies[rows]},
        [Spectrum(f"Z_{unit}", impedance[rows], experiment.weight)],
        unit.replace("_m2", " m^2"),
        notices=notices,
    )


def _of_series(
    index: int, name: str, experiment: Experiment, data: Measurement, thermal: Thermal
) -> Replay:
    table, notices = data.tables["timeseries"], list(data.notices)
    current = next((column for column in _CURRENTS if column in table), None)
    if current is None or "voltage_V" not in table:
        raise InputError(
            f"{name} needs both a voltage and a current. Name the missing one in columns, "
            'or give a constant current, such as current = "-3 A".'
        )
    if (control := experiment.control or data.control) is None:
        raise InputError(
            f"control: is missing, and {name} does not say what the instrument set. Give "
            '"voltage" for a voltammogram or a hold, or "current" for a charge or discharge.'
        )
    given, answering = (current, "voltage_V") if control == "current" else ("voltage_V", current)
    unit = _CURRENTS.get(given, "V")
    times = table["time_s"] - table["time_s"][0]
    rows = _counted_rows(name, experiment, times, table["voltage_V"])
    at, values = simplify(
        times[: rows[-1] + 1], table[given][: rows[-1] + 1], _noise(experiment, unit)
    )
    step = Waveform(control=control, times=at, values=values, unit=_CURRENTS.get(given))
    if len(at) > _MANY_CORNERS:
        notices.append(f"Its {control} has {len(at):,} corners, so runs are slow. Raise noise.")
    if control == "current":
        notices += _unseen_switches(times[: rows[-1] + 1], table[given][: rows[-1] + 1])

    first = float(table["voltage_V"][0] if control == "current" else values[0])
    scatter = noise_of(times, table["voltage_V"])
    start = (Equilibrate(first),) if abs(first) > 4 * scatter else ()
    guessed = experiment.before is None and control == "current"
    if guessed and abs(table[current][0]) > 0.05 * np.abs(table[current]).max():
        notices.append(
            f"The cell is taken to be at rest at {first:.4g} V, the first row's voltage. If the "
            "current was already flowing, or the cell had not settled, give its history as before."
        )
    shifted = guessed and bool(start)
    responses = [Response(answering, table[answering][rows], experiment.weight, shifted)]
    if responses[0].size == 0:
        raise InputError(f"{answering} is zero throughout {name}. Check columns and control.")
    if "temperature_K" in table:
        responses += _temperature(experiment, table["temperature_K"][rows], thermal, notices)
    kept = {"time_s": times[rows], **{column: table[column][rows] for column in (given, answering)}}
    return Replay(index, name, step, kept, responses, _CURRENTS[current], start, notices)


def _unseen_switches(times: np.ndarray, current: np.ndarray) -> list[str]:
    """A current that was switched between two rows is replayed as a ramp from one to the other."""
    changes, gaps = np.abs(np.diff(current)), np.diff(times)
    doubts = np.where(changes > 0.3 * np.abs(current).max(), changes * gaps / 2, 0.0)
    swing = np.ptp(cumulative_trapezoid(current, times, initial=0))
    if not swing or doubts.max() < _DOUBTFUL_CHARGE * swing:
        return []
    return [
        f"The current switches between rows that are {gaps[doubts.argmax()]:.3g} s apart, which "
        f"leaves {doubts.max() / swing:.1%} of the charge in doubt. Log a row at each switch."
    ]


def _counted_rows(
    name: str, experiment: Experiment, times: np.ndarray, voltages: np.ndarray
) -> np.ndarray:
    window = experiment.window
    # The first row, and the second of two at one time, may be on either side of a jump.
    later = np.diff(times, prepend=0.0) > 0
    rows = np.flatnonzero(later & _within(times, window.time) & _within(voltages, window.voltage))
    if len(rows) < 2:
        raise InputError(
            f"fewer than two rows of {name} count. It lasts {times[-1]:.4g} s from its first row, "
            f"and runs from {voltages.min():.4g} to {voltages.max():.4g} V. Widen window."
        )
    return rows[:: -(-len(rows) // MAX_ROWS)]


def _noise(experiment: Experiment, unit: str) -> Any:
    try:
        return "auto" if experiment.noise == "auto" else to_si(experiment.noise, unit)[0]
    except UnitError:
        raise InputError(
            f"noise: {shown(experiment.noise)} does not suit the controlled quantity. "
            f"Give its noise in {unit}."
        ) from None


def _temperature(
    experiment: Experiment, kelvin: np.ndarray, thermal: Thermal, notices: list[str]
) -> list[Response]:
    rows = np.flatnonzero(np.isfinite(kelvin))
    if len(rows) < 2 or not rms(np.diff(kelvin[rows])):
        return []
    if thermal.model == "isothermal":
        notices.append("Its temperature is not used, since thermal.model is isothermal.")
        return []
    weight = experiment.weight * experiment.temperature_weight
    absolute = experiment.temperature is not None
    if not absolute and abs(kelvin[rows[0]] - thermal.temperature) > _OTHER_AMBIENT:
        notices.append(
            f"Its temperature starts at {kelvin[rows[0]]:.1f} K, and the cell's is "
            f"{thermal.temperature:.1f} K. Only changes are compared. If the ambient differed, "
            "give the experiment's temperature."
        )
    return [Temperature("temperature_K", kelvin[rows], weight, rows=rows, absolute=absolute)]
