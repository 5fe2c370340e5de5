"""Find where within the newest step a limit was reached."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from edl_fem.errors import SolveError
from edl_fem.solver.gauges import CURRENT, VOLTAGE

if TYPE_CHECKING:
    from edl_fem.solver.control import ErrorControl
    from edl_fem.solver.drive import Limit
    from edl_fem.solver.history import History

_MAX_TRIALS = 60
_PATIENCE = 3
_LAXEST = 1e2  # times what is bearable, if trial after trial misses that
_RETRIES = 5  # of a trial that fails, each nearer to the earlier end


def passed(limit: Limit, history: History) -> bool:
    """A gauge that is past its limit but on its way back has not."""
    beyond = limit.overshoot(history.reading)
    if beyond < 0 or limit.gauge == CURRENT:
        return beyond >= 0
    return beyond > limit.overshoot(history.readings[history.slots[1]])


def land_on(
    limit: Limit, history: History, step_to: Callable[[float], bool], errors: ErrorControl
) -> None:
    """Take the newest step again until it ends on the limit: false position, by Illinois's rule."""
    slack = bearable = 1e-2 * errors.tolerance * abs(limit.level)
    if limit.gauge == VOLTAGE:
        # What is left of the voltage would drive a current in a hold that follows.
        drop = abs(history.reading[CURRENT]) * errors.resistance
        bearable = 1e-4 * errors.tolerance * errors.peaks.voltage
        slack = min(0.1 * errors.tolerance * drop, bearable)
    times = history.times[1::-1]
    misses = [limit.overshoot(history.readings[slot]) for slot in history.slots[1::-1]]
    for trial in range(_MAX_TRIALS):
        if abs(misses[1]) <= slack or misses[0] * misses[1] >= 0:
            return
        time = times[1] - misses[1] * (times[1] - times[0]) / (misses[1] - misses[0])
        if time in times:
            return
        history.pop()
        for _ in range(_RETRIES):
            if step_to(time):
                break
            time = (time + min(times)) / 2
        else:
            break
        miss = limit.overshoot(history.reading)
        if miss * misses[1] < 0:
            times[0], misses[0] = times[1], misses[1]
        else:
            misses[0] /= 2
        times[1], misses[1] = time, miss
        # The gauge's own noise can be larger than the slack.
        if trial >= _PATIENCE and abs(miss) <= bearable * min(4.0 ** (trial - _PATIENCE), _LAXEST):
            return
    raise SolveError("The time of the cut-off could not be located")
