"""Error against processor time for edl_fem and PyBaMM, on the reference case device_cycle.

    ./run --benchmark python benchmarks/compare_device_peer.py

The error is the worst in voltage, concentration or ΔT, over its peak. "Whole" goes from the
parameters to the answer, and "solving" leaves out the model's set-up. Compiling is in neither.
"""

import os
import tempfile
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
from peers import device_volumes

import edl_fem as edl

CASE = Path(__file__).parents[1] / "tests/data/reference/device_cycle.toml"
REFERENCE = np.genfromtxt(CASE.with_suffix(".csv"), delimiter=",", names=True)
TIMES, EXPECTED = REFERENCE["time_s"], np.array([REFERENCE[n] for n in device_volumes.OUTPUTS])
# Cells in each electrode, nodes across a pore, and IDA's tolerance.
GRIDS = [(10, 4, 1e-3), (14, 4, 1e-4), (24, 4, 1e-4), (44, 4, 1e-5)]
TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4)
REPEATS = 3


def with_edl_fem(tolerance):
    changes = {"solver.tolerance": tolerance, "output": {"times": list(TIMES), "profiles": 0}}
    case, start = edl.Case.load(CASE).replace(changes), process_time()
    edl.check(case)
    before, start = process_time() - start, process_time()
    rows = edl.run(case).timeseries.sel(time_s=TIMES, method="nearest")
    whole = process_time() - start
    return np.array([rows[name] for name in device_volumes.OUTPUTS]), whole - before, whole


def with_pybamm(grid, compiled):
    start = process_time()
    solve = device_volumes.prepare(TIMES, *grid, compiled)
    solve()
    whole, start = process_time() - start, process_time()
    return solve(), process_time() - start, whole


def main():
    trials = {f"edl_fem, tolerance {t:g}": partial(with_edl_fem, t) for t in TOLERANCES}
    for compiled in (False, True):
        name = "PyBaMM, compiled" if compiled else "PyBaMM"
        trials |= {f"{name}, {grid}": partial(with_pybamm, grid, compiled) for grid in GRIDS}
    print("| Method | Error | Solving, s | Whole, s |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PYBAMM_CASADI_AOT_CACHE"] = cache
        for name, trial in trials.items():
            answers, solving, whole = zip(*(trial() for _ in range(REPEATS)), strict=True)
            errors = np.abs(answers[0] - EXPECTED).max(axis=1) / np.abs(EXPECTED).max(axis=1)
            row = f"| {name} | {errors.max():.1e} | {min(solving):.3f} | {min(whole):.3f} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
