"""Run seeded random cases on defaults, and hold each to a refined run and to thermodynamics.

./run python benchmarks/survey.py --seed 1 --planar 0:150 --porous 0:40

Each case's outcome is appended to a file, and a case that is there already is not run again.
"""

from __future__ import annotations

import argparse
import json
import math
import re
import signal
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from random_cases import FAMILIES, random_case
from survey_checks import closed_cycle, slow_charging

import edl_fem as edl
from edl_fem.results.record import Record
from edl_fem.studies.verify import Finding, findings, refined_case

# By dimension. These make the mesh 1.5 and 1.3 times finer.
TIGHTER = {1: 5, 2: 3}
TOLERANCES = 10  # that a check may be off by
MOST_DRIFT = 1e-9
FLAG = re.compile("temperatures (may be too high|are uncertain)")
COUNTS = ("unknowns", "steps", "rejected_steps", "newton_failures")


def examine(case: edl.Case, patience: float) -> dict:
    """A case fails if its two runs take more than `patience` seconds of processor time."""
    outcome: dict = {"findings": [], "failure": ""}
    signal.signal(signal.SIGPROF, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.setitimer(signal.ITIMER_PROF, patience)
    start = time.process_time()
    try:
        record = edl.run(case)._record
        outcome["seconds"] = time.process_time() - start
        outcome["counts"] = [record.solver.get(key, 0) for key in COUNTS]
        outcome["notices"] = record.notices
        outcome["rows"] = len(record.timeseries["time_s"])
        outcome["findings"] = own_findings(record)
        refined = edl.run(refined_case(record, TIGHTER[record.geometry["dimension"]]))._record
        outcome["findings"] += findings(record, refined)
    except (edl.SolveError, KeyboardInterrupt) as error:
        stopped = not isinstance(error, edl.SolveError)
        if stopped and time.process_time() - start < 0.95 * patience:
            raise
        cause = f"not done in {patience:g} s" if stopped else error
        outcome["failure"] = f"{'refined run: ' * ('rows' in outcome)}{cause}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return outcome | {"all_seconds": time.process_time() - start}


def own_findings(record: Record) -> list[Finding]:
    """From the checks that need no refined run."""
    limit, balances = TOLERANCES * record.solver["tolerance"], record.balances
    found = [Finding("balances", "ion_drift", balances["ion_drift"], MOST_DRIFT)]
    # A run whose own heat is masked by the walls' or by round-off gives the second in its place.
    for name in ("first_law_residual", "heat_flow_residual"):
        if math.isfinite(balances.get(name, math.nan)):
            found.append(Finding("balances", name, balances[name], limit))
    for check in (slow_charging, closed_cycle):
        found += [Finding(check.__name__, *entry, limit) for entry in check(record).items()]
    return found


def misses(outcome: dict) -> list[str]:
    found = (Finding(*entry) for entry in outcome["findings"])
    return [*filter(None, [outcome["failure"]]), *(str(f) for f in found if f.missed)]


def line(outcome: dict) -> str:
    effort = f"{outcome.get('seconds', math.nan):.1f} s {outcome.get('counts', '')}"
    verdict = "; ".join(misses(outcome)) or "passed"
    if misses(outcome) and any(FLAG.search(notice) for notice in outcome.get("notices", ())):
        verdict += " (the run's own notice warns of it)"
    return f"{outcome['family']} {outcome['index']}: {effort} {verdict}"


def summarise(family: str, outcomes: list[dict]) -> None:
    errors = defaultdict(lambda: defaultdict(float))
    for outcome in outcomes:
        for table, output, error, limit in outcome["findings"]:
            # Ions differ from case to case, and count as one output.
            name = re.sub(r"^ion\d", "concentration", output)
            by_case = errors[table, name, limit]
            by_case[outcome["index"]] = max(by_case[outcome["index"]], error)
    print(f"\n| {family} | Output | Cases | Median | Worst | Limit | Misses |\n{'|---' * 7}|")
    for (table, name, limit), by_case in sorted(errors.items()):
        found = np.array(list(by_case.values()))
        cells = f"{len(found)} | {np.median(found):.1e} | {found.max():.1e} | {limit:g}"
        print(f"| {table} | {name} | {cells} | {(found > limit).sum()} |")
    print(*(line(outcome) for outcome in outcomes if misses(outcome)), sep="\n")
    seconds = np.percentile([outcome.get("seconds", 0) for outcome in outcomes], [50, 100])
    print("Processor seconds on defaults: median {:.2f}, longest {:.1f}".format(*seconds))
    passed = sum(not misses(outcome) for outcome in outcomes)
    rows = sum(outcome.get("rows", 0) for outcome in outcomes)
    print(f"{passed} of {len(outcomes)} {family} cases passed, with {rows:,} rows")


def numbers(text: str) -> range:
    first, _, stop = text.partition(":")
    return range(int(first), int(stop or int(first) + 1))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    for family in FAMILIES:
        about = "case numbers, and ranges such as 0:40"
        parser.add_argument(f"--{family}", type=numbers, nargs="+", default=[], help=about)
    parser.add_argument("--file", type=Path, help="default: results/survey-SEED.jsonl")
    parser.add_argument("--patience", type=float, default=180, help="processor seconds for a case")
    parser.add_argument("--seconds", type=float, default=math.inf, help="begin no case after this")
    options = parser.parse_args()
    file = options.file or Path("results", f"survey-{options.seed}.jsonl")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.touch()
    deadline = time.monotonic() + options.seconds

    def kept(family: str) -> dict[int, dict]:
        outcomes = map(json.loads, file.read_text().splitlines())
        return {
            o["index"]: o for o in outcomes if (o["seed"], o["family"]) == (options.seed, family)
        }

    for family in FAMILIES:
        for index in (index for span in getattr(options, family) for index in span):
            if index not in kept(family) and time.monotonic() < deadline:
                outcome = {"seed": options.seed, "family": family, "index": index}
                outcome |= examine(random_case(options.seed, family, index), options.patience)
                with file.open("a") as lines:
                    lines.write(json.dumps(outcome) + "\n")
                print(line(outcome), flush=True)
    failed = False
    for family in FAMILIES:
        if outcomes := [outcome for _, outcome in sorted(kept(family).items())]:
            summarise(family, outcomes)
            failed |= any(map(misses, outcomes))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
