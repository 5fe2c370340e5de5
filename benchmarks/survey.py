"""Run seeded random planar cases on defaults, and hold each against a refined run.

./run python benchmarks/survey.py --seed 1 --cases 500 --jobs 2
"""

from __future__ import annotations

import argparse
import multiprocessing
import signal
import sys
import threading
import time
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
from random_cases import random_case

import edl_fem as edl

BARS = {
    "charge_C_m2": 1e-3,
    "voltage_V": 1e-3,
    "current_A_m2": 1e-3,
    "dT_working_K": 1e-3,
    "dT_mean_K": 1e-3,
    "time_s": 1e-3,
    "ion_drift": 1e-9,
    "first_law_residual": 1e-3,
}
# Five times tighter than the default, which also makes the mesh 1.5 times finer.
REFINED = edl.Solver(tolerance=2e-5)
# In kelvin. Round-off is about 1e-14 K, so a smaller peak cannot be held to the bar.
LEAST_WARMING = 1e-10
PATIENCE = 300  # seconds for both runs of a case, after which it counts as failed
# Where two runs are compared, as shares of each sweep or step.
SHARES = np.union1d(np.geomspace(1e-2, 1, 15), np.linspace(0.025, 1, 40))


@dataclass
class Outcome:
    index: int
    errors: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    seconds: float = 0.0
    counts: dict[str, float] = field(default_factory=dict)

    @property
    def missed(self) -> dict[str, float]:
        return {name: error for name, error in self.errors.items() if not error <= BARS[name]}


def sampled(result: edl.Result, name: str) -> np.ndarray:
    """Segments that end on a cut-off differ in length, so each is sampled on its own clock."""
    series = result.timeseries
    times, segment = series["time_s"].values, series["segment"].values
    ends = [0.0, *(times[segment == index][-1] for index in np.unique(segment))]
    at = np.concatenate([a + (b - a) * SHARES for a, b in pairwise(ends)])
    if isinstance(result.case.protocol[0], edl.Hold):
        # A cold step can be over within a tiny share of its hold.
        charging = min(edl.check(result.case).charging_time_s, ends[-1])
        at = np.append(at, np.geomspace(1e-3 * charging, ends[-1], 100))
    return np.interp(at * (1 - 1e-12), times, series[name].values)


def examine(seed: int, index: int) -> Outcome:
    case, outcome = random_case(seed, index), Outcome(index)
    patience = threading.Timer(PATIENCE, signal.raise_signal, [signal.SIGINT])
    patience.start()
    try:
        start = time.process_time()
        result = edl.simulate(case.cell, case.protocol, output=case.output)
        outcome.seconds, outcome.counts = time.process_time() - start, result.summary["solver"]
        refined = edl.simulate(case.cell, case.protocol, REFINED, case.output)
    except (edl.SolveError, edl.Interrupted) as error:
        outcome.failure = f"{'refined run: ' if outcome.counts else ''}{error}"
        return outcome
    finally:
        patience.cancel()
    for name in BARS:
        if name in result.balances:
            outcome.errors[name] = result.balances[name]
        else:
            peak = np.abs(refined.timeseries[name].values).max()
            peak = max(peak, LEAST_WARMING) if name.startswith("dT") else peak
            outcome.errors[name] = (
                np.abs(sampled(result, name) - sampled(refined, name)).max() / peak
            )
    return outcome


def summarise(outcomes: list[Outcome]) -> None:
    print("| Quantity | Median | Worst | Bar |\n|---|---|---|---|")
    for name, bar in BARS.items():
        if found := [outcome.errors[name] for outcome in outcomes if name in outcome.errors]:
            print(f"| `{name}` | {np.median(found):.1e} | {max(found):.1e} | {bar:.0e} |")
    seconds = np.percentile([outcome.seconds for outcome in outcomes], [50, 95, 100])
    print("CPU seconds on defaults: median {:.2f}, 95% {:.2f}, longest {:.1f}".format(*seconds))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--only", type=int, nargs="+", help="run these case numbers alone")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="print a line for every case")
    options = parser.parse_args()
    outcomes = []
    with multiprocessing.get_context("spawn").Pool(options.jobs) as pool:
        indices = options.only or range(options.cases)
        for outcome in pool.imap_unordered(partial(examine, options.seed), indices):
            outcomes.append(outcome)
            if outcome.failure or outcome.missed or options.verbose:
                missed = ", ".join(f"{name} {error:.1e}" for name, error in outcome.missed.items())
                keys = ("unknowns", "steps", "rejected_steps", "newton_failures")
                counts = [outcome.counts.get(key, 0) for key in keys]
                verdict = outcome.failure or missed or "passed"
                print(
                    f"case {outcome.index}: {outcome.seconds:.1f} s {counts} {verdict}", flush=True
                )
    summarise(outcomes)
    failed = sum(bool(outcome.failure or outcome.missed) for outcome in outcomes)
    print(f"{len(outcomes) - failed} of {len(outcomes)} cases passed on seed {options.seed}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
