"""Records of a resistor and a capacitor in series, whose every figure has a closed form."""

import numpy as np

import edl_fem as edl
from edl_fem.results.record import Record

R, C = 4e-6, 0.4
HEAT_CAPACITY = 5.0  # J/(m² K)
REVERSIBLE = 0.2  # reversible heat over charge squared
DEBYE_LENGTH, DEBYE_TIME = 3e-10, 4e-10
RATE, CURRENT = 2e4, 5e3


def case_with(protocol, geometry=None):
    ions = [
        edl.Ion(name=name, charge=charge, concentration="1 M", diffusivity="1.7e-10 m^2/s")
        for name, charge in (("Na⁺", 1), ("Cl-", -1))
    ]
    return edl.Case(
        electrolyte=edl.Electrolyte.preset("paper", ions=ions),
        geometry=geometry or edl.Planar(gap="2 um"),
        protocol=protocol,
    )


def voltammetry(cycles=3, rows=100, low=0.0, high=1.0):
    """A triangular voltage, after a jump if `low` is not zero."""
    t = np.linspace(0, (high - low) / RATE, rows + 1)[1:]
    segments, charge = [], 0.0
    for index in range(2 * cycles):
        start, rate = (high, -RATE) if index % 2 else (low, RATE)
        lag = (start - charge / C) / R - rate * C
        current = rate * C + lag * np.exp(-t / (R * C))
        voltage = start + rate * t
        charges = C * (voltage - R * current)
        decay = R * C * -np.expm1(-t / (R * C))
        joule = R * ((rate * C) ** 2 * t + 2 * rate * C * lag * decay)
        joule += R * lag**2 * R * C / 2 * -np.expm1(-2 * t / (R * C))
        segments.append((t, voltage, current, charges, joule))
        charge = charges[-1]
    return _record(edl.CV(high=high, low=low, scan_rate=RATE, cycles=cycles), "cv", segments)


def cycling(cycles=3, rows=100):
    """Constant current between 0 and 1 V. The iR drop takes a Debye time to develop."""
    segments, charge, before = [], 0.0, 0.0
    for index in range(2 * cycles):
        limit, current = (0.0, -CURRENT) if index % 2 else (1.0, CURRENT)
        duration = (C * (limit - R * current) - charge) / current
        early = DEBYE_TIME * np.array([0.1, 0.3, 1, 3, 10, 30, 100])
        t = np.r_[early, np.linspace(0, duration, rows + 1)[1:]]
        charges = charge + current * t
        voltage = charges / C + R * (current + (before - current) * np.exp(-t / DEBYE_TIME))
        segments.append((t, voltage, np.full_like(t, current), charges, R * current**2 * t))
        charge, before = charges[-1], current
    return _record(edl.Cycling(current=CURRENT, high=1.0, cycles=cycles), "cycling", segments)


def everything(cycles=2, rows=20, points=12):
    """A record with every table filled in."""
    record = voltammetry(cycles, rows)
    record.notices = ["A step was skipped."]
    record.steps += ["impedance", "capacitance"]
    frequency = np.geomspace(1e3, 1e8, points)
    record.impedance = {
        "frequency_Hz": frequency,
        "Z_real_ohm_m2": np.full(points, R),
        "Z_imag_ohm_m2": -1 / (2 * np.pi * frequency * C),
        "voltage_V": np.full(points, 0.5),
        "step": np.full(points, 1),
        "dT_working_real_K_V": 1 / (1 + frequency * R * C) / 70,
        "dT_working_imag_K_V": np.zeros(points),
    }
    voltage = np.linspace(0, 1, points)
    record.capacitance = {
        "voltage_V": voltage,
        "charge_C_m2": C * voltage,
        "capacitance_F_m2": np.full(points, C),
        "step": np.full(points, 2),
    }
    snapshots = slice(rows // 2, None, rows // 2)
    time, voltage = (record.timeseries[name][snapshots] for name in ("time_s", "voltage_V"))
    half = np.r_[0, np.geomspace(3e-11, 1e-6, points)]
    x = np.r_[half, 2e-6 - half[-2::-1]]
    layer = voltage[:, None] * (np.exp(-x / DEBYE_LENGTH) - np.exp((x - 2e-6) / DEBYE_LENGTH))
    record.profiles = {
        "time_s": time,
        "x_m": x,
        "voltage_V": voltage,
        "potential_V": layer / 4,
        "dT_K": 1e-3 * voltage[:, None] * (1 + (x / 1e-6 - 1) ** 2),
        "Na⁺_mol_m3": 1e3 * np.exp(-layer),
        "Cl-_mol_m3": 1e3 * np.exp(layer),
        "charge_density_C_m3": -2e8 * np.sinh(layer),
        "current_density_A_m2": 8e3 * (1 - abs(layer)),
        "field_work_W_m3": 1e12 * layer**2,
        "pressure_work_W_m3": -1e11 * layer**2,
    }
    across = np.linspace(0, 5e-10, 6)
    pore = voltage[:, None] * np.cosh(across / DEBYE_LENGTH) / 20
    record.pore_profiles = {
        "time_s": time,
        "y_m": across,
        "potential_V": pore,
        "Cl-_mol_m3": 1e3 * np.exp(pore),
    }
    x, y = np.linspace(0, 2e-7, points), np.linspace(0, 1e-8, 4)
    solid = (y[:, None] > 5e-9) & (abs(x - 1e-7) > 5e-8)
    shape = voltage[:, None, None] * np.where(solid, np.nan, 0.5 - x / 2e-7)
    record.maps = {"time_s": time, "x_m": x, "y_m": y, "potential_V": shape, "dT_K": shape**2}
    return record


def stopped(record, rows):
    """The record of the same run, interrupted after `rows` rows."""
    record.timeseries = {name: values[:rows] for name, values in record.timeseries.items()}
    record.status, record.message = "interrupted", "Stopped by Ctrl-C."
    return record


def _record(step, kind, segments):
    columns, elapsed, heat = [np.zeros((6, 1))], 0.0, 0.0
    for index, (t, voltage, current, charge, joule) in enumerate(segments):
        columns.append([elapsed + t, voltage, current, charge, heat + joule, 0 * t + index])
        elapsed, heat = elapsed + t[-1], heat + joule[-1]
    time, voltage, current, charge, joule, segment = np.hstack(columns)
    released = joule + REVERSIBLE * charge**2
    timeseries = {
        "time_s": time,
        "voltage_V": voltage,
        "current_A_m2": current,
        "charge_C_m2": charge,
        **{f"dT_{at}_K": released / HEAT_CAPACITY for at in ("working", "counter", "mean")},
        "step": np.zeros(len(time), int),
        "segment": segment.astype(int),
        "cycle": np.where(time > 0, segment.astype(int) // 2 + 1, 0),
        "work_J_m2": joule + charge**2 / (2 * C),
        "heat_released_J_m2": released,
        "heat_irreversible_J_m2": joule,
        "heat_lost_J_m2": 0 * time,
        "Cl-_working_mol_m3": 1e3 * np.exp(charge),
    }
    return Record(
        case=case_with([step]),
        steps=[kind],
        timeseries=timeseries,
        balances={"ion_drift": 1e-13, "first_law_residual": 2e-6, "entropy_produced_J_m2_K": 1e-4},
        geometry={"dimension": 1, "debye_length_m": DEBYE_LENGTH, "stern_thickness_m": 3.4e-10},
        solver={"time_steps": 120, "wall_time_s": 0.25},
    )
