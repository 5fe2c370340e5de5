"""Check measured data that the user gives as arrays."""

from collections.abc import Mapping

import numpy as np

from edl_fem.errors import InputError
from edl_fem.measurements.headings import VARIABLES
from edl_fem.measurements.quantities import Arrays, spectrum_numbers
from edl_fem.parsing.messages import suggestion

_IN_SERIES = ("time_s", "voltage_V", *VARIABLES["current"].values(), "temperature_K")
_PARTS = [{VARIABLES[kind][unit] for kind in ("Z_real", "Z_imag")} for unit in VARIABLES["Z_real"]]
_IN_SPECTRUM = ("frequency_Hz", *sorted(_PARTS[0]), *sorted(_PARTS[1]), "voltage_V")


def checked_tables(given: Mapping[str, object]) -> dict[str, Arrays]:
    known = _IN_SPECTRUM if "frequency_Hz" in given else _IN_SERIES
    for name in given:
        if name not in known:
            raise InputError(f"{name}: is not known here. {suggestion(name, known)}")
    if known[0] not in given or len(given) < 2:
        raise InputError("Give time_s with voltage_V or current_A, or frequency_Hz with Z.")
    rows = np.size(np.asarray(given[known[0]], object))
    table = {name: _column(name, given[name], rows) for name in known if name in given}
    if "time_s" in table:
        if rows < 2 or (np.diff(table["time_s"]) < 0).any():
            raise InputError("time_s: must have at least two times, in order.")
        return {"timeseries": table, "impedance": {}}
    if {name for name in table if name.startswith("Z")} not in _PARTS:
        raise InputError("Give Z_real_ohm and Z_imag_ohm, or both in ohm_m2.")
    if not rows or (table["frequency_Hz"] <= 0).any():
        raise InputError("frequency_Hz: must be greater than zero.")
    table["step"] = spectrum_numbers(table["frequency_Hz"], np.zeros(rows)) - 1
    return {"timeseries": {}, "impedance": table}


def _column(name: str, values: object, rows: int) -> np.ndarray:
    advice = f"Give one finite number in SI units, or one for each of the {rows} rows."
    try:
        if hasattr(values, "m_as") or np.iscomplexobj(np.asarray(values)):
            raise TypeError
        column = np.broadcast_to(np.asarray(values, float), rows).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name}: cannot be used. {advice}") from None
    if np.isinf(column).any() or (name != "temperature_K" and np.isnan(column).any()):
        raise InputError(f"{name}: has a value that is not finite. {advice}")
    return column
