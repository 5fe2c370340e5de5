"""What each array's name says: its unit, its meaning and its dimensions."""

from __future__ import annotations

import numpy as np

from edl_fem.results.record import Table

# Longer suffixes come before the shorter ones that they end in.
_UNITS = {
    "_mol_m2_s": "mol/(m^2 s)",
    "_mol_m3": "mol/m^3",
    "_ohm_m2": "ohm m^2",
    "_J_m2_K": "J/(m^2 K)",
    "_W_m2_K": "W/(m^2 K)",
    "_A_m2": "A/m^2",
    "_C_m2": "C/m^2",
    "_F_m2": "F/m^2",
    "_J_m2": "J/m^2",
    "_W_m2": "W/m^2",
    "_kg_m2": "kg/m^2",
    "_F_kg": "F/kg",
    "_J_kg": "J/kg",
    "_W_kg": "W/kg",
    "_A_kg": "A/kg",
    "_C_m3": "C/m^3",
    "_W_m3": "W/m^3",
    "_K_V": "K/V",
    "_K_s": "K/s",
    "_J_K": "J/K",
    "_K_W": "K/W",
    "_S_m": "S/m",
    "_ohm": "ohm",
    "_kg": "kg",
    "_Hz": "Hz",
    "_m2": "m^2",
    "_m3": "m^3",
    "_A": "A",
    "_C": "C",
    "_F": "F",
    "_J": "J",
    "_W": "W",
    "_K": "K",
    "_V": "V",
    "_m": "m",
    "_s": "s",
}

_LONG_NAMES = {
    "voltage_V": "cell voltage",
    "current_A_m2": "current density",
    "charge_C_m2": "charge on the working electrode",
    "current_A": "current",
    "charge_C": "charge on the working electrode",
    "potential_working_V": "working electrode against the mid-plane",
    "potential_counter_V": "counter electrode against the mid-plane",
    "heat_working_J_m2": "heat released in the working electrode",
    "heat_counter_J_m2": "heat released in the counter electrode",
    "Z_real_ohm": "impedance, real part",
    "Z_imag_ohm": "impedance, imaginary part",
    "dT_K": "temperature rise",
    "dT_working_K": "temperature rise at the working electrode",
    "dT_counter_K": "temperature rise at the counter electrode",
    "dT_midplane_K": "temperature rise at the mid-plane",
    "dT_mean_K": "mean temperature rise",
    "dT_net_K": "net temperature rise of the working electrode",
    "dT_swing_K": "temperature swing of the working electrode",
    "dT_working_real_K_V": "temperature response, real part",
    "dT_working_imag_K_V": "temperature response, imaginary part",
    "chi_K_s": "temperature slope",
    "Z_real_ohm_m2": "impedance, real part",
    "Z_imag_ohm_m2": "impedance, imaginary part",
    "work_J_m2": "electrical work",
    "capacitance_F_m2": "differential capacitance",
    "capacitance_real_F_m2": "complex capacitance, real part C′",
    "capacitance_imag_F_m2": "complex capacitance, loss part C″",
    "cell_capacitance_F_kg": "the cell's capacitance per mass of both electrodes",
    "electrode_capacitance_F_kg": "one electrode's capacitance per its mass, if both are alike",
    "cell_energy_J_kg": "the cell's energy per mass of both electrodes",
    "cell_power_W_kg": "the cell's power per mass of both electrodes",
    "heat_reversible_J_m2": "reversible heat of charging",
    "heat_irreversible_J_m2": "irreversible heat",
}

_CONCENTRATIONS = {
    "_working_mol_m3": "concentration at the working electrode",
    "_midplane_mol_m3": "concentration at the mid-plane",
    "_mol_m3": "concentration",
}

# The axes of each table, slowest first.
AXES = {
    "timeseries": ("time_s",),
    "profiles": ("time_s", "x_m"),
    "pore_profiles": ("time_s", "y_m"),
    "ragone": ("power_W",),
    "impedance": ("frequency_Hz",),
    "capacitance": ("voltage_V",),
    "maps": ("time_s", "y_m", "x_m"),
    "cycles": ("cycle",),
    "discharges": ("discharge",),
}


def split_unit(name: str) -> tuple[str, str]:
    """Split "charge_C_m2" into "charge" and "C/m^2". A pure number has the unit "1"."""
    for suffix, unit in _UNITS.items():
        if name.endswith(suffix):
            return name.removesuffix(suffix), unit
    return name, "1"


def attributes(name: str) -> dict[str, str]:
    """The `units` and `long_name` of an array."""
    stem, unit = split_unit(name)
    for suffix, meaning in _CONCENTRATIONS.items():
        if name.endswith(suffix):
            return {"units": unit, "long_name": f"{name.removesuffix(suffix)} {meaning}"}
    return {"units": unit, "long_name": _LONG_NAMES.get(name, stem.replace("_", " "))}


def dimensions(table_name: str, table: Table, name: str) -> tuple[str, ...]:
    """The axes along which an array of the named table runs."""
    axes = AXES[table_name]
    if table_name == "ragone" and "power_W" not in table:
        axes = ("power_W_m2",)
    return (name,) if name in axes else axes[: np.ndim(table[name])]


def row_count(table: Table) -> int:
    """The number of rows, or of snapshots in a table of fields."""
    return len(table["time_s"] if "time_s" in table else next(iter(table.values()), ()))


def rows_of_step(table: Table, step: int, order: str) -> Table:
    """One impedance or capacitance step's part of its table, sorted by the column `order`."""
    rows = np.flatnonzero(table["step"] == step)
    rows = rows[np.argsort(table[order][rows])]
    return {name: values[rows] for name, values in table.items()}
