"""Processor time of the reference devices, and time and memory of a long run of cycles.

./run python benchmarks/device_speed.py [--cycles 1000]

The long run is device_cycle's cell in the can of device_25F, at 3 A between 1.35 and 2.7 V, with
checkpoints and saved results.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import edl_fem as edl

FOLDER = Path(__file__).parents[1] / "tests" / "data" / "reference"
NAMES = ("device_cycle", "device_25F", "device_depleted")


def timed(case: edl.Case, folder: str | None = None) -> tuple[float, int]:
    start = time.process_time()
    result = edl.run(case, folder, force=True)
    return time.process_time() - start, result.summary["solver"]["steps"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=1000)
    cycles = parser.parse_args().cycles
    cases = {name: edl.Case.load(FOLDER / f"{name}.toml") for name in NAMES}
    for name, case in cases.items():
        seconds, steps = min(timed(case) for _ in range(4))
        print(f"{name:16}{seconds:8.2f} s{steps:8,} steps", flush=True)
    protocol = [edl.Cycling("3 A", low="1.35 V", high="2.7 V", cycles=cycles)]
    changes = {"protocol": protocol, "thermal": cases["device_25F"].thermal}
    with tempfile.TemporaryDirectory() as folder:
        seconds, steps = timed(cases["device_cycle"].replace(changes), folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    megabytes = peak * (1 if sys.platform == "darwin" else 1024)
    print(f"{f'{cycles:,} cycles':16}{seconds:8.2f} s{steps:8,} steps{megabytes:6.0f} MB at most")


if __name__ == "__main__":
    main()
