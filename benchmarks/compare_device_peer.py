"""Error against time for edl_fem and PyBaMM, on the reference case device_cycle.

    ./run --benchmark python benchmarks/compare_device_peer.py

The error is the worst in voltage, concentration or ΔT, over its peak. "Solving" is the time
integration alone. "Whole" goes from the parameters to the answer, so PyBaMM builds its model anew.
Compiling is in neither.
"""

import os
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from compare_peers import TARGETS, Trial, time_to_target
from peers import device_volumes

import edl_fem as edl

CASE = Path(__file__).parents[1] / "tests/data/reference/device_cycle.toml"
REFERENCE = np.genfromtxt(CASE.with_suffix(".csv"), delimiter=",", names=True)
TIMES, EXPECTED = REFERENCE["time_s"], np.array([REFERENCE[n] for n in device_volumes.OUTPUTS])
# Cells in each electrode, nodes across a pore, and IDA's tolerance.
GRIDS = [(10, 4, 1e-3), (14, 4, 1e-4), (24, 4, 1e-4), (50, 4, 1e-5)]
TOLERANCES = (1e-2, 5e-3, 3e-3, 1e-3, 5e-4, 3e-4, 1e-4)
REPEATS = 5


def with_edl_fem(tolerance):
    changes = {"solver.tolerance": tolerance, "output": {"times": list(TIMES), "profiles": 0}}
    case, start = edl.Case.load(CASE).replace(changes), perf_counter()
    result = edl.run(case)
    rows = result.timeseries.sel(time_s=TIMES, method="nearest")
    answer = np.array([rows[name] for name in device_volumes.OUTPUTS])
    return answer, result.summary["solver"]["solve_time_s"], perf_counter() - start


def with_pybamm(grid, compiled):
    start = perf_counter()
    solve = device_volumes.prepare(TIMES, *grid, compiled)
    solve()
    whole, start = perf_counter() - start, perf_counter()
    return solve(), perf_counter() - start, whole


def best(name, setting, runs):
    answers, solving, whole = zip(*runs, strict=True)
    error = (np.abs(answers[0] - EXPECTED).max(axis=1) / np.abs(EXPECTED).max(axis=1)).max()
    print(f"| {name} | {setting} | {error:.1e} | {min(solving):.4f} | {min(whole):.3f} |")
    return Trial(setting, error, min(solving), min(whole), whole[0])


def main():
    methods = {
        "edl_fem": (with_edl_fem, TOLERANCES),
        "PyBaMM": (partial(with_pybamm, compiled=False), GRIDS),
        "PyBaMM, compiled": (partial(with_pybamm, compiled=True), GRIDS),
    }
    print("| Method | Setting | Error | Solving (s) | Whole (s) |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PYBAMM_CASADI_AOT_CACHE"] = cache
        # The methods take turns, so that a change in the machine's load falls on all.
        turns = [
            {(name, one): run(one) for name, (run, settings) in methods.items() for one in settings}
            for _ in range(REPEATS)
        ]
    results = {
        name: [best(name, one, [turn[name, one] for turn in turns]) for one in settings]
        for name, (_, settings) in methods.items()
    }
    print("\n| Error | Method | Solving (s) | Over edl_fem | Whole (s) | Over edl_fem |")
    print("|---" * 6 + "|")
    for target in TARGETS:
        times = {
            name: [time_to_target(trials, clock, target) for clock in ("solving", "repeat")]
            for name, trials in results.items()
        }
        for name, found in times.items():
            pairs = zip(found, times["edl_fem"], strict=True)
            cells = " | ".join(f"{seconds:.3g} | {seconds / ours:.2g}" for seconds, ours in pairs)
            print(f"| {target:g} | {name} | {cells} |")


if __name__ == "__main__":
    main()
