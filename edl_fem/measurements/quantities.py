"""Sort the columns of a measurement into a time series and spectra."""

import numpy as np

from edl_fem.errors import InputError
from edl_fem.measurements import series
from edl_fem.measurements.choice import best, choose, listed, missing
from edl_fem.measurements.headings import VARIABLES, Column
from edl_fem.measurements.source import Rows, Source

type Arrays = dict[str, np.ndarray]

# An input with no probe on it reads 0 °C, or far outside this range, in kelvin.
_PROBE_RANGE = (150.0, 600.0)
WRONG_SIGN = "The voltage moves against the current, but a positive current must charge the cell."


def read_quantities(source: Source) -> tuple[list[Column], Arrays, Arrays]:
    """The columns that were used, the time series and the spectra. Either table may be empty."""
    kinds = {column.kind for column in source.columns}
    if "frequency" in kinds and any(str(kind).startswith("Z_") for kind in kinds):
        return _with_spectra(source)
    time, voltage, current = (_column(source, kind) for kind in ("time", "voltage", "current"))
    if voltage is None and (current is None or time is None or source.options.current):
        raise missing("voltage", source.columns)
    needed = [column for column in (time, voltage, current) if column]
    optional = _optional(source, "temperature")
    rows = source.take(needed, optional).of_curve(source.options.curve)
    table = _timeseries(source, rows, [*needed, *optional])
    return [column for column in (*needed, *optional) if column.kind in rows.values], table, {}


def _column(source: Source, kind: str) -> Column | None:
    column = choose(source.columns, kind, source.options)
    if column is None and kind in source.options.units:
        raise missing(kind, source.columns)
    return column


def _optional(source: Source, *kinds: str) -> list[Column]:
    """A doubt about a column that the user may not care for does not stop the reading."""
    columns = []
    for kind in kinds:
        found = best(source.columns, kind)
        if len(found) > 1 and kind == "temperature":
            source.table.notices.append(
                f"No temperature is read, as there are several: {listed(found)}. "
                f"Choose with columns = {{temperature = {found[0].index + 1}}}, for example."
            )
        elif len(found) == 1 and (column := _column(source, kind)):
            if column.size or kind == "time":
                columns.append(column)
            elif kind == "temperature":
                source.table.notices.append(
                    f"No temperature is read, as {listed(found)} has no unit. "
                    'Give units = {temperature = "°C"}, for example.'
                )
    return columns


def _timeseries(source: Source, rows: Rows, columns: list[Column]) -> Arrays:
    options, values, notices = source.options, rows.values, source.table.notices
    if "time" not in values:
        if not (scan_rate := options.scan_rate or source.table.scan_rate):
            advice = 'For a voltammogram without times, give scan_rate = "5 mV/s", for example.'
            raise InputError(f"{missing('time', source.columns)} {advice}")
        values["time"] = series.sweep_times(values["voltage"], scan_rate)
    elif options.scan_rate:
        raise InputError("has its own times. Leave out scan_rate.")
    rows.require_order()
    if "temperature" in values and not _is_connected(values["temperature"]):
        if "temperature" in options.columns:
            raise InputError("the temperatures are not those of a cell. Check the column and unit.")
        del values["temperature"]
    table = {"time_s": values["time"]} | {
        column.variable: values[column.kind]
        for column in columns
        if column.kind in values and column.kind in ("voltage", "current", "temperature")
    }
    current = values.get("current")
    if current is not None and options.current:
        raise InputError("has its own current column. Leave out current.")
    if current is None and (constant := options.current or source.table.current):
        current = series.set_currents(constant, values["voltage"])
        current = table[constant.variable] = -current if "current" in options.negate else current
    voltage = values.get("voltage")
    if voltage is not None and current is not None and series.opposes(current, voltage):
        fix = "Reverse the current's sign" if options.current else 'Give negate = "current"'
        notices.append(f"{WRONG_SIGN} {fix}.")
    return table


def _is_connected(temperature: np.ndarray) -> bool:
    read = temperature[np.isfinite(temperature)]
    low, high = _PROBE_RANGE
    return bool(len(read) and low < np.median(read) < high and (read != 273.15).any())


def _with_spectra(source: Source) -> tuple[list[Column], Arrays, Arrays]:
    kinds = {column.kind for column in source.columns}
    polar = {"Z_modulus", "Z_phase"} <= kinds and not {"Z_real", "Z_imag"} <= kinds
    needed = []
    for kind in ("frequency", *(("Z_modulus", "Z_phase") if polar else ("Z_real", "Z_imag"))):
        if (column := _column(source, kind)) is None:
            raise missing(kind, source.columns)
        needed.append(column)
    optional = _optional(source, "time", "voltage", "current", "temperature")
    rows = source.take(needed, optional)
    frequency = rows.values["frequency"]
    for line in rows.lines[frequency < 0][:1]:
        raise InputError(f"line {line}: the frequency is negative. Check the columns.")
    if not polar and needed[1].unit != needed[2].unit:
        raise InputError(f"of {listed(needed[1:])}, only one is per area. Check their units.")
    # Between its spectra, an instrument logs the direct current at a frequency of zero.
    direct = rows.where(frequency == 0)
    logged = [direct.values.get(kind, np.array([np.nan])) for kind in ("time", "voltage")]
    has_series = len(direct.lines) > 1 and all(np.isfinite(values).all() for values in logged)
    table = _timeseries(source, direct, optional) if has_series else {}
    spectra = _spectra(source, rows, needed[1].unit) if frequency.any() else {}
    if not table and not spectra:
        raise InputError("has no frequency above zero. Check the columns.")
    used = [c for c in optional if c.kind in direct.values and (table or c.kind == "voltage")]
    return [*needed, *used], table, spectra


def _spectra(source: Source, rows: Rows, unit: str) -> Arrays:
    alternating = rows.values["frequency"] > 0
    after_pause = np.r_[False, ~alternating[:-1]][alternating]
    rows = rows.where(alternating)
    rows.curves = spectrum_numbers(rows.values["frequency"], rows.curves + np.cumsum(after_pause))
    rows = rows.of_curve(source.options.curve)
    values = rows.values
    if "Z_modulus" in values:
        z = values["Z_modulus"] * np.exp(1j * values["Z_phase"])
        values["Z_real"] = z.real
        values["Z_imag"] = -z.imag if "Z_imag" in source.options.negate else z.imag
    table = {"frequency_Hz": values["frequency"]}
    table |= {VARIABLES[kind][unit]: values[kind] for kind in ("Z_real", "Z_imag")}
    table["step"] = rows.curves - rows.curves[0]
    if "voltage" in values and np.isfinite(values["voltage"]).all():
        table["voltage_V"] = values["voltage"]
    slower = values["frequency"] <= np.median(values["frequency"])
    if (values["Z_imag"][slower] > 0).mean() > 0.8:
        source.table.notices.append(
            "Z_imag is positive at the low frequencies, where a capacitor's is negative. "
            'If the column holds −Z″, give negate = "Z_imag".'
        )
    return table


def spectrum_numbers(frequency: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Count from 1. A new spectrum starts where the frequency turns back, or with a new curve."""
    numbers, direction = [1], 0.0
    for change, is_new in zip(np.diff(np.log(frequency)), np.diff(curves), strict=True):
        # A point that is measured again may come out at a slightly different frequency.
        moved = np.sign(change) if abs(change) > 0.01 else 0.0
        is_new = bool(is_new or moved * direction < 0)
        direction = 0.0 if is_new else direction or moved
        numbers.append(numbers[-1] + is_new)
    return np.array(numbers)
