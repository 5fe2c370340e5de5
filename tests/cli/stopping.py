"""Signal a run from within once it is 40% done, so that tests do not depend on timing.

python stopping.py SIGNAL ARGUMENT...   runs `edl-fem ARGUMENT... --quiet` in that way.
"""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

from edl_fem.cli import main
from edl_fem.jobs.progress import Progress

SMALL_CASE = """
[electrolyte]
preset = "paper"
[geometry]
kind = "planar"
gap = "200 nm"
[[protocol]]
step = "cv"
high = "0.3 V"
scan_rate = "1e5 V/s"
[solver]
tolerance = 1e-2
"""


@contextmanager
def part_way(action, share=0.4):
    pending = [action]

    def update(_, done, detail):
        if done >= share and pending:
            pending.pop()()

    with patch.object(Progress, "update", update):
        yield


def signalled(number, share=0.4):
    return part_way(lambda: os.kill(os.getpid(), number), share)


def python(*arguments, ranks=1):
    mpirun = Path(sys.executable).with_name("mpirun")
    launcher = [mpirun if mpirun.exists() else "mpirun", "-n", ranks] if ranks > 1 else []
    command = [str(part) for part in (*launcher, sys.executable, *arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=280
    )


def assert_same(result, unbroken, within=1e-6):
    """Row for row, relative to each output's peak."""
    assert result.status == "complete"
    assert result.summary["steps"] == unbroken.summary["steps"]
    for table in ("timeseries", "profiles", "impedance"):
        found, expected = getattr(result, table), getattr(unbroken, table)
        assert dict(found.sizes) == dict(expected.sizes)
        for name in ("time_s", "voltage_V", "charge_C_m2", "work_J_m2", "dT_working_K", "dT_K"):
            if name in expected.variables:
                values = expected[name].values
                assert np.abs(found[name].values - values).max() <= within * np.abs(values).max()


if __name__ == "__main__":
    with signalled(signal.Signals[sys.argv[1]]):
        sys.exit(main([*sys.argv[2:], "--quiet"]))
