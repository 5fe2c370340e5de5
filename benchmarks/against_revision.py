"""This checkout's speed over that of an earlier revision, on default settings.

    ./run python benchmarks/against_revision.py bffe178 [--cases planar slits pillars]

Each timing is the least processor time of several runs in a process of its own, with the forms
compiled. The two revisions take turns, so that a change in the machine's load falls on both.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Turns, and runs in each.
EFFORT = {"planar": (3, 10), "lab": (3, 10), "slits": (2, 2), "deep": (1, 1), "pillars": (1, 1)}


def measure(name: str) -> None:
    """Runs in the child process, with either revision."""
    import edl_fem as edl

    paper, quick = edl.Electrolyte.preset("paper"), edl.CV("1 V", "1e5 V/s")
    deep = edl.SlitPores("2 nm", "50 um", "4 nm", "25 um", stern_relative_permittivity=3)
    cell, sweep = {
        "planar": (edl.Cell(paper, edl.Planar("2 um")), edl.CV("1 V", "2e4 V/s")),
        "lab": (edl.Cell(paper, edl.Planar("100 um")), edl.CV("1 V", "100 mV/s")),
        "slits": (edl.Cell(paper, edl.SlitPores("10 nm", "50 nm", "20 nm", "100 nm")), quick),
        "deep": (edl.Cell(paper, deep, edl.Thermal("field_work")), edl.CV("2.5 V", "20 mV/s")),
        "pillars": (edl.Cell(paper, edl.Pillars("10 nm", "30 nm", "20 nm", "60 nm")), quick),
    }[name]
    edl.simulate(cell, edl.Hold("1 mV", "1 ps"), edl.Solver(0.1, 0.1, time_step="1 ps"))
    seconds = []
    for _ in range(EFFORT[name][1]):
        start = time.process_time()
        result = edl.simulate(cell, sweep)
        seconds.append(time.process_time() - start)
    print(json.dumps([min(seconds), result.summary["solver"]["steps"]]))


def launch(tree: Path, name: str) -> list[float]:
    command = [sys.executable, __file__, "--child", name]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return json.loads(subprocess.check_output(command, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision")
    parser.add_argument("--cases", nargs="+", choices=EFFORT, default=list(EFFORT))
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.child:
        return measure(given.revision)
    print("| Case | Then (s) | Now (s) | Speed-up | Steps then | Steps now |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", given.revision, "edl_fem"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name in given.cases:
            turns = [
                [launch(tree, name) for tree in (Path(folder), ROOT)]
                for _ in range(EFFORT[name][0])
            ]
            (then, old_steps), (now, steps) = (min(each) for each in zip(*turns, strict=True))
            cells = name, f"{then:.3g}", f"{now:.3g}", f"{then / now:.2f}", old_steps, steps
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
