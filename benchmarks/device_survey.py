"""Run seeded random devices on defaults, and hold every row against a refined run.

./run python benchmarks/device_survey.py --seed 1 --cases 200

The refined run is that of `edl-fem run --verify`. An error is the largest difference in any row,
over the quantity's peak.
"""

from __future__ import annotations

import argparse
import signal
import sys
import threading
import time
from collections import defaultdict

import numpy as np
from random_devices import random_device

import edl_fem as edl

TOLERANCE = 1e-4
# A quantity takes the bar of the first of these that its name contains.
BARS = {
    "voltage": TOLERANCE,
    "charge": TOLERANCE,
    "dT": TOLERANCE,
    "time": TOLERANCE,
    "capacitance": TOLERANCE,
    "Z": TOLERANCE,
    "ion_drift": 1e-9,
    "": 10 * TOLERANCE,
}


def bar(name: str) -> float:
    return next(value for part, value in BARS.items() if part in name)


def errors_of(result: edl.Result) -> dict[str, float]:
    tables = result.summary["solver"]["verification"]["errors"]
    errors = {name: result.balances.get(name, 0.0) for name in ("ion_drift", "first_law_residual")}
    for table in ("timeseries", "impedance", "capacitance"):
        for name, error in tables.get(table, {}).items():
            kind = name.split("_", 1)[1] if name.startswith("ion") else name
            kind = f"concentration ({kind})" if name.startswith("ion") else kind
            errors[kind] = max(errors.get(kind, 0.0), error)
    return errors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--only", type=int, nargs="+", help="run these case numbers alone")
    parser.add_argument("--patience", type=float, default=300, help="seconds for each case")
    parser.add_argument("--verbose", action="store_true", help="print a line for every case")
    options = parser.parse_args()
    indices = options.only or range(options.first, options.first + options.cases)
    found, starved, finished, passed = defaultdict(list), 0, 0, 0
    for index in indices:
        case, salt_share = random_device(options.seed, index)
        starved += salt_share > 1
        start, steps = time.process_time(), "+".join(step.step for step in case.protocol)
        label = f"case {index} ({steps}, salt share {salt_share:.2g})"
        patience = threading.Timer(options.patience, signal.raise_signal, [signal.SIGINT])
        patience.start()
        try:
            result = edl.run(case, verify=True)
        except (edl.InputError, edl.SolveError, edl.Interrupted) as error:
            print(f"{label}: {error}", flush=True)
            continue
        finally:
            patience.cancel()
        errors = errors_of(result)
        for name, error in errors.items():
            found[name].append(error)
        missed = [f"{name} {error:.1e}" for name, error in errors.items() if not error <= bar(name)]
        finished, passed = finished + 1, passed + (not missed)
        if missed or options.verbose:
            keys = ("unknowns", "steps", "rejected_steps", "newton_failures")
            counts = [result.summary["solver"].get(key, 0) for key in keys]
            verdict = ", ".join(missed) or "passed"
            print(f"{label}: {time.process_time() - start:.1f} s {counts} {verdict}", flush=True)
    print("| Quantity | Median | Worst | Bar | Misses |\n|---|---|---|---|---|")
    for name, errors in found.items():
        misses = sum(not error <= bar(name) for error in errors)
        print(
            f"| {name} | {np.median(errors):.1e} | {max(errors):.1e} | {bar(name):.0e} | {misses} |"
        )
    print(
        f"Of {len(indices)} cases on seed {options.seed}, {starved} were starved, {finished} "
        f"finished and {passed} met every bar."
    )
    return int(passed < len(indices))


if __name__ == "__main__":
    sys.exit(main())
