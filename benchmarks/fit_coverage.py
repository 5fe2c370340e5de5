"""Print how often a fit's error bars cover the true values, over seeds of synthetic noise.

./run python benchmarks/fit_coverage.py [--seeds N] [--device-seeds N]

Most rows use a closed-form resistor and capacitor in place of the solver, which allows many seeds.
"""

import argparse
import sys
from pathlib import Path
from unittest.mock import patch

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / name) for name in ("demos/paper", "tests/fit")]

import circuit  # noqa: E402
import numpy as np  # noqa: E402
import pages  # noqa: E402

import edl_fem as edl  # noqa: E402
from edl_fem.studies.fit import runs  # noqa: E402


def misses(fit, true):
    return [abs(fit.values[key] - value) / fit.errors[key] for key, value in true.items()]


def circuit_misses(memory, seed):
    noise = 2e-3 * circuit.drifting(np.random.default_rng(seed), len(circuit.TIMES), memory)
    true = {key: circuit.TRUE[key] for key in (circuit.C, circuit.R)}
    with patch.object(runs, "answer", circuit.answer):
        experiment = circuit.cycle(noise, before=[])
        return misses(edl.fit(circuit.cell(0.21, 45.0), experiment, list(true), jobs=1), true)


def device_misses(seeds):
    """A discharge with 1 mV of noise and a spectrum with 0.5%, from a start that is 10% off."""
    case = edl.Case.load(ROOT / "edl_fem/case/templates/25F.toml")
    true = {"stern.capacitance": 0.05, "stern.creep": 0.04, "circuit.series_resistance": 0.015}
    times, hertz = np.linspace(0, 20, 1001), np.geomspace(0.01, 100, 21)
    steps = [edl.Impedance(hertz, "2.7 V"), edl.Equilibrate("2.7 V"), edl.Current("-3 A", "20 s")]
    clean = edl.simulate(case.replace(true).cell, steps, output=edl.Output(times=times))
    volts = np.interp(times, clean.timeseries["time_s"], clean.timeseries["voltage_V"])
    ohms = clean.impedance["Z_real_ohm"].values + 1j * clean.impedance["Z_imag_ohm"].values
    start = case.replace({key: 1.1 * value for key, value in true.items()}).cell
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        z = ohms * (1 + random.normal(0, 0.005, (len(hertz), 2)) @ [1, 1j])
        noisy = volts + random.normal(0, 1e-3, len(times))
        discharge = edl.Measurement.from_arrays(time_s=times, voltage_V=noisy, current_A=-3)
        spectrum = edl.Measurement.from_arrays(
            frequency_Hz=hertz, Z_real_ohm=z.real, Z_imag_ohm=z.imag, voltage_V=2.7
        )
        experiments = [edl.Experiment(discharge, "current", steps[1]), edl.Experiment(spectrum)]
        yield misses(edl.fit(start, experiments, list(true), jobs=1), true)


def row(label, found):
    found = np.ravel(list(found))
    return label, str(len(found)), f"{np.mean(found < 1):.0%}", f"{np.mean(found < 2):.0%}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--device-seeds", type=int, default=6)
    options = parser.parse_args()
    rows = [("Claimed", "", "68%", "95%")]
    if options.device_seeds:
        label = "25 F device: discharge and spectrum, independent noise"
        rows.append(row(label, device_misses(options.device_seeds)))
    for share in (0, 0.01, 0.05, 0.25) if options.seeds else ():
        kind = f"noise correlated over {share:.0%} of the record" if share else "independent noise"
        memory = share * len(circuit.TIMES)
        rows.append(
            row(f"Circuit: {kind}", (circuit_misses(memory, s) for s in range(options.seeds)))
        )
    print(pages.table(("Synthetic data", "Values", "Within one error", "Within two"), rows))
