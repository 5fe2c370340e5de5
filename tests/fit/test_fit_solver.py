"""Fits through the real solver."""

import sys
from pathlib import Path

import numpy as np
import pytest

import edl_fem as edl
from edl_fem import theory
from edl_fem.studies.fit.answer import answer
from edl_fem.studies.fit.preparation import replays

sys.path.append(str(Path(__file__).parents[1] / "cli"))
from stopping import python

H, R, D = "geometry.stern_thickness", "circuit.series_resistance", "electrolyte.conductivity"
HERTZ = np.geomspace(1e4, 1e9, 16)


def planar(stern=1e-9, conductivity=1.0, ohms=0.0):
    return edl.Cell(
        edl.Electrolyte.preset("paper", conductivity=conductivity),
        edl.Planar("200 nm", stern_thickness=stern, area=1e-6),
        edl.Thermal("isothermal"),
        circuit=edl.Circuit(ohms),
    )


def closed_form_spectrum():
    z = theory.impedance(planar(), HERTZ) / 1e-6 + 0.1
    data = edl.Measurement.from_arrays(frequency_Hz=HERTZ, Z_real_ohm=z.real, Z_imag_ohm=z.imag)
    return edl.Experiment(data, voltage=0)


def test_worker_processes_recover_a_cell_from_its_closed_form_spectrum():
    fit = edl.fit(planar(2e-8, 3.0), closed_form_spectrum(), [H, D, R], jobs=2)
    # Passing the runs' traces around must not start PETSc, which would take over Ctrl-C.
    question = replays(fit._subject)[0].question(fit._subject)
    assert isinstance(answer(question).trace, bytes)
    assert fit.values == pytest.approx({H: 1e-9, D: 1.0, R: 0.1}, rel=2e-3, abs=0)


def test_a_noisy_voltammogram_and_a_discharge_give_back_their_cell():
    rng, true = np.random.default_rng(0), planar()
    times = np.linspace(0, 2e-6, 401)

    def sampled(protocol, start):
        rows = edl.simulate(true, protocol, output=edl.Output(times=start + times)).timeseries
        rows = rows.sel(time_s=start + times, method="nearest")
        return rows["voltage_V"].values, rows["current_A"].values

    volts, amps = sampled(edl.CV("0.5 V", "5e5 V/s"), 0.0)
    amps = amps + rng.normal(0, 1e-3, len(times))
    sweep = edl.Measurement.from_arrays(time_s=times, voltage_V=volts, current_A=amps)
    history = [edl.Hold("0.5 V", "1 us")]
    volts, _ = sampled([*history, edl.Current("-40 mA", "2 us")], 1e-6)
    volts = volts + rng.normal(0, 1e-3, len(times))
    discharge = edl.Measurement.from_arrays(time_s=times, voltage_V=volts, current_A=-0.04)
    experiments = [edl.Experiment(sweep, "voltage"), edl.Experiment(discharge, "current", history)]
    fit = edl.fit(planar(1.1e-9, 0.9), experiments, [H, D], solver=edl.Solver(1e-3), jobs=1)
    for key, value in {H: 1e-9, D: 1.0}.items():
        assert abs(fit.values[key] - value) < 3 * fit.errors[key] < 0.1 * value
    assert fit.rms == pytest.approx([1e-3, 1e-3], rel=0.1)


def test_ranks_share_the_runs_and_the_errors(tmp_path):
    script = f"""
import sys
sys.path.append({str(Path(__file__).parent)!r})
from test_fit_solver import *
fit = edl.fit(planar(1.2e-9, ohms=0.1), closed_form_spectrum(), [H, D], out={str(tmp_path)!r})
try:
    edl.fit(planar(), edl.Experiment("absent.csv"), H)
except edl.InputError:
    sys.stdout.write(f"{{1e9 * fit.values[H]:.2f}}\\n")
"""
    done = python("-c", script, ranks=2)
    assert done.stdout.split() == ["1.00", "1.00"], done.stderr
    assert edl.Case.load(tmp_path / "fitted.toml").fit.free == (H, D)
