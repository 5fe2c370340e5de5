"""Measured data from a resistor and a capacitor in series, whose values are known."""

import numpy as np
import pytest

import edl_fem as edl
from edl_fem.cli.entry import main
from edl_fem.errors import InputError
from edl_fem.measurements import Measurement
from edl_fem.studies.analyse import analyse

R, C = 0.03, 25.0
FREQUENCIES = np.geomspace(1e5, 1e-2, 71)


def measured(time, voltage, current, noise=1e-4):
    scatter = noise * np.random.default_rng(0).normal(size=(2, len(time)))
    return Measurement.from_arrays(
        time_s=time, voltage_V=voltage + scatter[0], current_A=current + scatter[1]
    )


def cycling(steps, start=0.0, interval=0.02):
    """Steps of (amps, seconds). With None for amps, the voltage is held."""
    time, voltage, current, inner = [0.0], [start], [0.0], start
    for amps, seconds in steps:
        elapsed = interval * np.arange(1, round(seconds / interval) + 1)
        if amps is None:
            flow = current[-1] * np.exp(-elapsed / (R * C))
            volts = np.full(len(elapsed), voltage[-1])
        else:
            flow = np.full(len(elapsed), amps)
            volts = inner + amps * (elapsed / C + R)
        inner = volts[-1] - R * flow[-1]
        time, voltage, current = (
            np.r_[time, time[-1] + elapsed],
            np.r_[voltage, volts],
            np.r_[current, flow],
        )
    return time, voltage, current


def sweeps(vertices, rate=0.05, interval=0.02):
    corners = np.r_[0, np.cumsum(abs(np.diff(vertices)))] / rate
    time = interval * np.arange(round(corners[-1] / interval) + 1)
    kinks = np.diff(np.r_[0, rate * np.sign(np.diff(vertices))])
    since = np.maximum(time[:, None] - corners[:-1], 0)
    return time, np.interp(time, corners, vertices), C * (1 - np.exp(-since / (R * C))) @ kinks


def spectrum(drift=0.0, noise=0.0, frequencies=FREQUENCIES):
    """A porous electrode, whose capacitance fades by `drift` as the frequency is swept down."""
    s, elapsed = 2j * np.pi * frequencies, np.cumsum(1 + 2 / frequencies)
    capacitance = 0.1 * (1 - drift * elapsed / elapsed[-1])
    z = 1 + 2e-7 * s + np.sqrt(3 / (s * capacitance)) / np.tanh(np.sqrt(3 * s * capacitance))
    z *= 1 + noise * ([1, 1j] @ np.random.default_rng(0).normal(size=(2, len(s))))
    return Measurement.from_arrays(frequency_Hz=frequencies, Z_real_ohm=z.real, Z_imag_ohm=z.imag)


@pytest.mark.parametrize("noise", [0, 1e-4, 1e-3])
def test_constant_current_cycles_give_the_closed_forms(noise):
    found = analyse(
        measured(*cycling([(3, 20), (-3, 20)] * 3 + [(3, 20), (-3, 5)]), noise), mass="5 g"
    )
    assert found.cycles.cycle.values.tolist() == [1, 2, 3]
    assert found.cycles.duration_s.values == pytest.approx(40)
    assert found.cycles.coulombic_efficiency.values == pytest.approx(1, abs=1e-3)
    assert found.cycles.efficiency.values == pytest.approx((1.2 - 0.09) / (1.2 + 0.09), rel=3e-3)
    whole = found.discharges.isel(discharge=slice(3))
    assert whole.iec_capacitance_F.values == pytest.approx(C, rel=3e-3)
    assert whole.iec_resistance_ohm.values == pytest.approx(R, rel=0.02)
    assert whole.electrode_capacitance_F_kg.values == pytest.approx(4 * C / 5e-3, rel=3e-3)


@pytest.mark.parametrize("interval", [0.02, 0.5])
def test_holds_and_rests_are_segments_of_their_cycle(interval):
    steps = [(-3, 5), *[(3, 20), (None, 10), (0, 5), (-3, 20), (0, 5)] * 2]
    found = analyse(measured(*cycling(steps, start=0.7, interval=interval)))
    series = found.timeseries
    ends = series.time_s.values[np.flatnonzero(np.diff(series.segment))]
    # A hold's current has died away before the rest begins, so nothing marks that.
    assert ends == pytest.approx([5, 25, 40, 60, 65, 85, 100, 120], abs=0.05)
    assert found.cycles.start_s.values.tolist() == pytest.approx([5, 65])
    assert found.discharges.iec_capacitance_F.values[1:] == pytest.approx(C, rel=3e-3)


@pytest.mark.parametrize(
    ("vertices", "cycles"),
    [([0, 2, 0, 2, 0], 2), ([2, 0, 2, 0, 2, 0, 1], 2), ([0, 1, -1, 1, -1, 1, -1, 0], 3)],
)
def test_a_voltammogram_gives_the_closed_form_wherever_it_starts(vertices, cycles):
    found = analyse(measured(*sweeps(vertices))).cycles
    assert found.duration_s.values == pytest.approx([80] * cycles, abs=0.05)
    lag = R * C * 0.05
    assert found.integral_capacitance_F[-1] == pytest.approx(C * (1 - 2 * lag / 2), rel=1e-3)


def test_a_load_that_gives_way_is_left_out(write):
    time, voltage, _ = cycling([(-3, 24)], start=3.0)
    time, voltage = np.r_[time, time[1:] + 24], np.r_[voltage, voltage[-1] * np.exp(-time[1:])]
    path = write(
        "t (s),U (V)\n" + "".join(f"{t},{v}\n" for t, v in zip(time, voltage, strict=True))
    )
    found = analyse(path, current="-3 A")
    assert found.discharges.duration_s[0] == pytest.approx(24, abs=0.6)
    assert "levels off" in found.notices[0]
    for keys, message in (({}, "has no current"), ({"current": "3 A"}, "against the current")):
        with pytest.raises(InputError, match=message):
            analyse(path, **keys)


@pytest.mark.parametrize(
    ("data", "verdict"),
    [
        (spectrum(), "consistent"),
        (spectrum(noise=0.002), "consistent"),
        (spectrum(drift=0.1), "inconsistent"),
        (spectrum(drift=-0.2, noise=0.002), "inconsistent"),
        (spectrum(noise=0.02), "noisy"),
        (spectrum(frequencies=FREQUENCIES[::5]), "not checked"),
    ],
)
def test_kramers_kronig(data, verdict):
    found = analyse(data)
    assert found.kramers_kronig == [verdict]
    assert f"{verdict}:" in str(found)


@pytest.mark.parametrize("points", [29, 71])
@pytest.mark.parametrize("time_constant", [1e-6, 0.0123, 25, 60])
@pytest.mark.parametrize("exponent", [0.5, 0.85, 1])
def test_true_spectra_stay_well_within_the_limit(points, time_constant, exponent):
    f = np.geomspace(1e-2, 1e5, points)
    z = 1 + 1000 / (1 + (2j * np.pi * f * time_constant) ** exponent)
    table = analyse(
        Measurement.from_arrays(frequency_Hz=f, Z_real_ohm=z.real, Z_imag_ohm=z.imag)
    ).impedance
    assert np.hypot(table.residual_real, table.residual_imag).max() < 0.005


def test_the_command_advises_in_flags_and_saves_tables_that_read_again(write, tmp_path, capsys):
    time, voltage, _ = cycling([(3, 20), (-3, 20)] * 2, interval=0.1)
    path = write("time,value\n" + "".join(f"{t},{v}\n" for t, v in zip(time, voltage, strict=True)))
    command = ["analyse", str(path), "--out", str(tmp_path / "out")]
    assert main(command) == 2
    assert "--columns voltage=value" in capsys.readouterr().err
    command += ["--columns", "voltage=2", "--units", "time=s", "--units", "voltage=V"]
    command += ["--current", "+-3A"]
    assert main(command) == 0
    assert "2 whole cycles" in capsys.readouterr().out
    assert "Cell voltage" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert main(command) == 2
    saved = tmp_path / "out" / "timeseries.csv"
    assert analyse(saved).discharges.iec_capacitance_F.values == pytest.approx(C)
    with pytest.raises(InputError, match="would be replaced"):
        analyse(saved).save(tmp_path / "out", force=True)


@pytest.mark.parametrize(
    "step",
    [
        edl.CV("0.5 V", "100 V/s", low="-0.5 V", start=0, cycles=2),
        edl.Cycling("14 mA/cm2", "1 V", cycles=2),
    ],
)
def test_a_simulations_own_table_gives_the_simulations_values(step, tmp_path):
    cell = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("2 um"))
    result = edl.simulate(cell, step, output=edl.Output(interval="4 us"))
    result.save(tmp_path)
    found = analyse(tmp_path / "timeseries.csv").cycles
    for name in ("duration_s", "integral_capacitance_F_m2", "energy_out_J_m2", "efficiency"):
        assert found[name].values == pytest.approx(result.cycles[name].values, rel=2e-3)
