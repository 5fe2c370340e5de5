"""Simulate the tutorial's sample file, and the temperature that the tutorial sets out to predict.

./run python demos/tutorial/make_sample.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import edl_fem as edl

HIDDEN = {
    "stern.capacitance": "4.4 uF/cm2",
    "stern.high_field_capacitance": "9 uF/cm2",
    "circuit.series_resistance": "24 mohm",
    "thermal.package.heat_capacity": "2.6 J/K",
    "thermal.package.thermal_resistance": "30 K/W",
}
TEST = [
    edl.Current("3 A", "22 s"),
    edl.Rest("10 s"),
    edl.Current("-3 A", "20 s"),
    edl.Rest("248 s"),
]
DUTY = edl.Cycling("4 A", high="2.7 V", low="1.35 V", cycles=20)

template = Path(edl.__file__).parent / "case/templates/25F.toml"
cell = edl.Case.load(template).replace(HIDDEN).cell

# Each change of current is logged just before and just after, as cyclers do.
changes = np.array([0, 22, 32, 52])
times = np.union1d(np.r_[np.arange(0, 60, 0.2), np.arange(60, 301, 2)].round(1), changes + 0.001)
rows = edl.simulate(cell, TEST, output=edl.Output(times=times)).timeseries
rows = rows.sel(time_s=times, method="nearest")
random = np.random.default_rng(1)
columns = {
    "Time (s)": times,
    "Voltage (V)": rows["voltage_V"] + random.normal(0, 0.5e-3, len(times)),
    "Current (A)": rows["current_A"],
    "Temperature (°C)": 25 + rows["dT_working_K"] + random.normal(0, 0.01, len(times)),
}
np.savetxt(
    Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent) / "simulated_3A.csv",
    np.column_stack(list(columns.values())),
    fmt=("%.3f", "%.4f", "%.3f", "%.3f"),
    delimiter=",",
    header="# Simulated with added noise by make_sample.py. This is not a measurement.\n"
    + ",".join(columns),
    comments="",
    encoding="utf-8",
)
rise = edl.simulate(cell, DUTY).timeseries["dT_working_K"].max().item()
print(f"The hidden cell warms by {rise:.2f} K in 20 cycles at 4 A.")
