"""A run that is stopped inside any step goes on to the result of an unbroken one."""

import signal
from itertools import count
from unittest.mock import patch

import numpy as np
import pytest
from conservation import peak_error
from ideal_cells import ROOM, amps, behind_a_resistor

import edl_fem as edl
from edl_fem.jobs.progress import Progress


def every_step(cell):
    size, time = 0.2 / cell.resistance, cell.time
    ramp = {"control": "current", "times": [0, 9 * time], "values": [amps(0), amps(3 * size)]}
    steps = [
        edl.Equilibrate(0.2),
        edl.Waveform(**ramp, high=0.9),
        edl.Hold(1, until=amps(size / 2)),
        edl.Ragone(1, 0.5, [0.1 * size, 0.3 * size]),
        edl.Power(-0.3 * size, until=0.01),
        edl.Load(cell.resistance, until=0.1),
        edl.CV(0.5, 0.2 / time, direction="down"),
        edl.Hold(1, 1e4 * time, max_temperature=ROOM + 10 * cell.capacitance / cell.heat_capacity),
        edl.Rest(time),
    ]
    case = cell.case(steps, edl.Package(1.5), leakage_resistance=30 * cell.series)
    return case.replace({"solver.tolerance": 1e-3})


@behind_a_resistor
def test_a_run_that_is_stopped_again_and_again(cell, tmp_path):
    case, updates = every_step(cell), count(1)
    with patch.object(Progress, "update", lambda *_: next(updates)):
        unbroken = edl.run(case)
    apart, updates, stopped_in = next(updates) // 12, count(1), set()

    def update(*_):
        if next(updates) % apart == 0:
            signal.raise_signal(signal.SIGINT)

    # Writing the report at each stop would take most of the time.
    with patch.object(Progress, "update", update), patch.object(edl.Result, "report"):
        for attempt in range(40):
            try:
                result = edl.resume(tmp_path) if attempt else edl.run(case, tmp_path)
                break
            except edl.Interrupted as stop:
                stopped_in.add(int(stop.result.timeseries["step"][-1]))
        else:
            pytest.fail("The run does not get past one of its steps.")

    assert stopped_in >= {1, 2, 4, 5, 6, 7}
    assert result.notices == unbroken.notices and len(result.notices) == 3
    assert result.summary["steps"] == unbroken.summary["steps"]
    for name in ("time_s", "voltage_V", "current_A", "charge_C", "dT_mean_K"):
        assert peak_error(result.timeseries[name], unbroken.timeseries[name]) < 1e-6, name
    np.testing.assert_allclose(result.ragone["energy_J"], unbroken.ragone["energy_J"], rtol=1e-6)
    assert result.balances["first_law_residual"] < 1e-2
