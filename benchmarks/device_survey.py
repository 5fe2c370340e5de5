"""Run seeded random devices on defaults, and hold every row against a refined run.

./run python benchmarks/device_survey.py --seed 1 --cases 200

The refined run is that of `edl-fem run --verify`. An error is the largest difference in any row,
over the quantity's peak.
"""

from __future__ import annotations

import argparse
import json
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
from random_devices import random_device

import edl_fem as edl
from edl_fem.models.choice import setup_for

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
GROUPS = "Keep their salt", "May lose it", "Emptied by `equilibrate`"
WORST = {
    "voltage": ("voltage",),
    "charge": ("charge",),
    "current": ("current",),
    "ΔT": ("dT",),
    "electrode potential": ("potential",),
    "rate of entropy production": ("entropy_production",),
    "ion drift": ("ion_drift",),
}


def bar(name: str) -> float:
    return next(value for part, value in BARS.items() if part in name)


def errors_of(result: edl.Result) -> dict[str, float]:
    tables = result.summary["solver"]["verification"]["errors"]
    errors = {name: result.balances.get(name, 0.0) for name in ("ion_drift", "first_law_residual")}
    # A cell that passes no charge has no heat of its own to hold the gap in its energy against.
    if "heat_flow_residual" in result.balances:
        errors["first_law_residual"] = result.balances["heat_flow_residual"]
    for table in ("timeseries", "impedance", "capacitance"):
        for name, error in tables.get(table, {}).items():
            kind = "concentration" if name.startswith("ion") else name
            errors[kind] = max(errors.get(kind, 0.0), error)
    return errors


def examine(seed: int, index: int, patience: float) -> dict:
    case, salt_share = random_device(seed, index)
    outcome = {"seed": seed, "index": index, "salt_share": salt_share, "errors": {}}
    outcome["steps"] = "+".join(step.step for step in case.protocol)
    outcome["empties"] = setup_for(case).empties
    timer, start = (
        threading.Timer(patience, signal.raise_signal, [signal.SIGINT]),
        time.process_time(),
    )
    timer.start()
    try:
        result = edl.run(case, verify=True)
    except (edl.InputError, edl.SolveError, edl.Interrupted) as error:
        if isinstance(error, edl.Interrupted) and timer.is_alive():
            raise
        return outcome | {"failure": str(error)}
    finally:
        timer.cancel()
    outcome["empties"] |= result.summary["solver"]["unknowns"] != edl.check(case).unknowns
    keys = ("unknowns", "steps", "rejected_steps", "newton_failures")
    counts = [result.summary["solver"].get(key, 0) for key in keys]
    seconds = time.process_time() - start
    return outcome | {"errors": errors_of(result), "counts": counts, "seconds": seconds}


def misses(outcome: dict) -> list[str]:
    found = [f"{n} {e:.1e}" for n, e in outcome["errors"].items() if not e <= bar(n)]
    return [outcome["failure"]] if "failure" in outcome else found


def group_of(outcome: dict) -> str:
    if not outcome["empties"]:
        return GROUPS[0]
    return GROUPS[1 + (outcome["steps"].startswith("equilibrate") and outcome["salt_share"] > 1)]


def worst(outcome: dict, *parts: str) -> float:
    """Of the quantities whose names start with one of `parts`."""
    return max((e for name, e in outcome["errors"].items() if name.startswith(parts)), default=0.0)


def summarise(outcomes: list[dict]) -> None:
    main_ones = tuple(part for part, value in BARS.items() if value == TOLERANCE)
    counted = {
        "Cases": lambda _: True,
        "Both runs finished": lambda o: "failure" not in o,
        "Voltage, charge, ΔT, times and spectra within 1e-4": lambda o: (
            "failure" not in o and worst(o, *main_ones) <= TOLERANCE
        ),
        "The same within 1e-3": lambda o: (
            "failure" not in o and worst(o, *main_ones) <= 10 * TOLERANCE
        ),
        "Within 1e-4, every other column within 1e-3, and ion drift within 1e-9": lambda o: (
            not misses(o)
        ),
    }
    groups = [[o for o in outcomes if group_of(o) == name] for name in GROUPS]
    rows = {name: [sum(map(test, group)) for group in groups] for name, test in counted.items()}
    for name, parts in WORST.items():
        errors = (max((worst(o, *parts) for o in group), default=0) for group in groups)
        rows[f"Worst {name}"] = [f"{error:.2g}" for error in errors]
    seconds = [[o["seconds"] for o in group if "seconds" in o] or [np.nan] for group in groups]
    rows["Processor seconds of both runs: median, longest"] = [
        f"{np.median(each):.2g}, {max(each):.0f}" for each in seconds
    ]
    print(f"| | {' | '.join(GROUPS)} |\n" + "|---" * (1 + len(GROUPS)) + "|")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(map(str, cells))} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--only", type=int, nargs="+", help="run these case numbers alone")
    parser.add_argument("--patience", type=float, default=600, help="seconds for each case")
    parser.add_argument("--keep", type=Path, help="a file of outcomes, to stop and go on later")
    parser.add_argument("--verbose", action="store_true", help="print a line for every case")
    options = parser.parse_args()
    lines = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    known = {(outcome["seed"], outcome["index"]): outcome for outcome in map(json.loads, lines)}
    outcomes = []
    for index in options.only or range(options.cases):
        outcome = known.get((options.seed, index))
        if outcome is None:
            outcome = examine(options.seed, index, options.patience)
            if options.keep:
                with options.keep.open("a") as file:
                    print(json.dumps(outcome), file=file)
        outcomes.append(outcome)
        if misses(outcome) or options.verbose:
            print(
                f"case {index} ({outcome['steps']}, salt share {outcome['salt_share']:.2g}"
                f"{', may empty' * outcome['empties']}): {outcome.get('seconds', 0):.1f} s "
                f"{outcome.get('counts', '')} {', '.join(misses(outcome)) or 'passed'}",
                flush=True,
            )
    summarise(outcomes)
    return int(any(map(misses, outcomes)))


if __name__ == "__main__":
    sys.exit(main())
