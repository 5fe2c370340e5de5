"""The values that a lab quotes, from made-up measurements whose answers have closed forms."""

import numpy as np
import pytest
from pytest import approx
from rc_circuit import C, R, cycling, voltammetry

import edl_fem as edl
from edl_fem.plots.panels import terminal_panels
from edl_fem.results.headlines import headlines
from edl_fem.results.measured import measured_readings
from edl_fem.results.spectrum import nyquist_arc, spectra, spectrum_values

FARADS, OHMS, PORES, TOP = 25.0, 0.015, 0.03, 3.0


def pore_resistance(time):
    """Of a transmission line, after a step in current. It ends at a third of PORES."""
    modes = (np.pi * np.arange(1, 200)[:, None]) ** 2
    rise = 1 / 3 - (2 / modes * np.exp(-modes * time / (PORES * FARADS))).sum(axis=0)
    return PORES * rise


def discharge(current=3.0, interval=0.01, pores=True, bend=0.0, noise=0.0, end=0.3, **sizes):
    """One cycle, from the row before its discharge. C is FARADS (1 + bend (V − TOP))."""
    time = np.arange(0, FARADS * TOP * (1 - end) / current, interval)
    taken = current * time / FARADS
    fall = 2 * taken / (1 + np.sqrt(1 - 2 * bend * taken))
    early = time < 2 * PORES * FARADS
    inside = np.full(len(time), PORES / 3)
    inside[early] = pore_resistance(time[early])
    voltage = TOP - fall - current * (OHMS + pores * inside) * (time > 0)
    voltage += np.random.default_rng(len(time)).normal(0, noise, len(time))
    counters = {"segment": np.zeros(len(time), int), "cycle": np.ones(len(time), int)}
    series = {"time_s": time, "voltage_V": voltage, "current_A": -current * (time > 0), **counters}
    return measured_readings(series, {}, **sizes)


def only(readings, table="discharges"):
    return {name: values.item() for name, values in readings.tables()[table].items()}


def test_a_porous_cell_gives_its_iec_values():
    found = only(discharge())
    assert found["iec_capacitance_F"] == approx(FARADS, rel=1e-6)
    assert found["iec_resistance_ohm"] == approx(OHMS + PORES / 3, rel=1e-3)
    assert "iec_capacitance_F_m2" not in found


@pytest.mark.parametrize("pores", [False, True])
def test_rows_soon_after_the_step_give_the_ohmic_resistance(pores):
    found = only(discharge(interval=2e-4, pores=pores), "cycles")
    assert found["series_resistance_ohm"] == approx(OHMS, rel=1e-3)


def test_energy_and_power_are_those_of_a_resistor_and_a_capacitor():
    found = only(discharge(pores=False))
    mean_voltage = (TOP - 3 * OHMS + found["end_voltage_V"]) / 2
    assert found["power_W"] == approx(3 * mean_voltage, rel=1e-6)
    assert found["energy_J"] == approx(3 * mean_voltage * found["duration_s"], rel=1e-6)


def test_the_iec_capacitance_is_the_mean_from_80_to_40_percent():
    inner = 0.6 * TOP + 3 * OHMS
    found = only(discharge(pores=False, bend=0.1))
    assert found["iec_capacitance_F"] == approx(FARADS * (1 + 0.1 * (inner - TOP)), rel=1e-6)


def test_a_shallow_discharge_says_why_it_has_no_iec_capacitance():
    readings = discharge(end=0.5)
    assert np.isnan(only(readings)["iec_capacitance_F"])
    assert "ends above 40%" in dict(headlines(readings))["Discharge 1 IEC capacitance"]


def test_resistances_are_right_or_have_a_reason():
    rng = np.random.default_rng(3)
    given = {"iec_resistance_ohm": 0, "series_resistance_ohm": 0}
    for _ in range(150):
        current, pores = 10 ** rng.uniform(-1.5, 1.5), rng.random() < 0.7
        rows = 10 ** rng.uniform(1, 4.5)
        noise = rng.choice([0, 1e-5, 1e-3])
        readings = discharge(current, 50 / current / rows, pores, rng.uniform(-0.2, 0.2), noise)
        found = only(readings, "cycles")
        for name, right, margin in (
            ("iec_resistance_ohm", OHMS + pores * PORES / 3, 0.1),
            ("series_resistance_ohm", OHMS, 0.03),
        ):
            if np.isnan(found[name]):
                assert readings.undefined["cycles"][f"{name}_m2"]
            else:
                assert found[name] == approx(right, rel=margin), (name, current, rows, noise)
                given[name] += 1
    assert given["iec_resistance_ohm"] > 60 and given["series_resistance_ohm"] > 0


def test_rows_that_begin_under_load_give_no_resistance():
    series = discharge(pores=True).series
    late = {name: series[name][3:] for name in ("time_s", "voltage_V", "segment", "cycle")}
    readings = measured_readings(late | {"current_A": series["current_A_m2"][3:]}, {})
    assert np.isnan(only(readings)["iec_resistance_ohm"])
    assert np.isnan(only(readings, "cycles")["series_resistance_ohm"])


def test_values_per_mass_say_whose_they_are():
    readings = discharge(area=0.01, mass=1e-3)
    found, lines = only(readings), dict(headlines(readings))
    assert found["iec_capacitance_F_m2"] == approx(2500, rel=1e-6)
    # Two electrodes of 0.5 g and 50 F each, in series.
    assert found["electrode_capacitance_F_kg"] == approx(50 / 0.5e-3, rel=1e-6)
    assert found["cell_energy_J_kg"] == approx(found["energy_J"] / 1e-3)
    assert lines["Discharge 1 specific, cell"].startswith("25 F/g, per mass of both")
    assert lines["Discharge 1 specific, electrode"].startswith("100 F/g for one electrode")
    assert lines["Discharge 1 per mass"].startswith(f"{found['energy_J'] / 3.6:.4g} Wh/kg")


@pytest.mark.parametrize(("run", "first"), [(voltammetry, "Voltammogram"), (cycling, "Cell volt")])
def test_measured_rows_give_the_values_of_the_same_rows_simulated(run, first):
    record = run(rows=2000)
    names = ("time_s", "voltage_V", "current_A_m2", "segment", "cycle")
    readings = measured_readings({name: record.timeseries[name] for name in names}, {})
    simulated = edl.Result(record).cycles
    for name in ("integral_capacitance_F_m2", "energy_out_J_m2", "coulombic_efficiency"):
        assert readings.cycles[name] == approx(simulated[name].values, rel=1e-4)
    assert terminal_panels(readings)[0].title.startswith(first)


def test_a_leak_shows_in_the_coulombic_efficiency():
    current = np.r_[0, np.ones(100), np.zeros(10), -np.ones(90)]
    voltage = np.r_[np.linspace(0, 1, 101), np.ones(9), np.linspace(1, 0, 91)]
    segment = np.r_[np.zeros(101, int), np.ones(10, int), np.full(90, 2)]
    series = {"time_s": np.arange(201.0), "voltage_V": voltage, "current_A": current}
    readings = measured_readings(series | {"segment": segment, "cycle": np.ones(201, int)}, {})
    assert only(readings)["coulombic_efficiency"] == approx(0.9)
    assert only(readings, "cycles")["coulombic_efficiency"] == approx(0.9)
    assert only(readings, "cycles")["integral_capacitance_F"] == approx(95)


def spectrum(frequency, leak=np.inf):
    z = R + 1 / (2j * np.pi * frequency * C + 1 / leak)
    table = {"frequency_Hz": frequency, "Z_real_ohm_m2": z.real, "Z_imag_ohm_m2": z.imag}
    return measured_readings({}, table).impedance


@pytest.mark.parametrize("leak", [np.inf, 1e5 * R])
def test_the_complex_capacitance_is_that_of_a_resistor_and_a_capacitor(leak):
    frequency = np.geomspace(1e-2, 1e8, 31)
    table = spectrum(frequency, leak)
    turned = 2 * np.pi * frequency * R * C
    assert table["capacitance_real_F_m2"] == approx(C / (1 + turned**2), rel=1e-4)
    assert table["capacitance_imag_F_m2"][22] == approx(C / (1 / turned + turned)[22], rel=1e-3)
    found = spectrum_values(spectra(table)[0])
    assert found["relaxation_time_s"] == approx(2 * np.pi * R * C, rel=1e-3)
    real, imaginary = nyquist_arc(table["Z_real_ohm_m2"] + 1j * table["Z_imag_ohm_m2"])
    assert max(real.max(), imaginary.max()) < 4 * R


def test_a_spectrum_short_of_the_peak_has_no_relaxation_time():
    found = spectrum_values(spectra(spectrum(np.geomspace(1, 1e4, 9)))[0])
    assert "no peak" in found["relaxation_time_s"].reason
