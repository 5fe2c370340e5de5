"""Why a drive is not begun, ends early or can never end, in the user's words."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from edl_fem.case import Waveform, limits
from edl_fem.errors import SolveError
from edl_fem.models.ions.gauges import WARMINGS
from edl_fem.solver.drive import Drive, Limit
from edl_fem.solver.gauges import CURRENT, VOLTAGE

if TYPE_CHECKING:
    import numpy as np

    from edl_fem.models.plan import Segment
    from edl_fem.models.problem import CellProblem
    from edl_fem.models.setup import Setup

_LONGEST_WAIT = 1e9  # seconds, for a cut-off


class Endings:
    def __init__(self, setup: Setup, problem: CellProblem) -> None:
        self._scales, self._problem = setup.scales, problem

    def limited(self, segment: Segment, drive: Drive) -> Drive:
        """With the step's limit on the temperatures that the time series shows."""
        if (kelvin := getattr(segment.source, "max_temperature", None)) is None:
            return drive
        warming = kelvin / self._scales.temperature - 1
        factors = zip(WARMINGS, self._problem.gauges.warming_factors, strict=True)
        hot = (Limit(gauge, warming / factor, rising=True) for gauge, factor in factors)
        return replace(drive, limits=(*drive.limits, *hot))

    def already_met(self, drive: Drive, reading: np.ndarray) -> Limit | None:
        """The current is not known until a drive has begun."""
        errors, ahead = self._problem.errors, reading.copy()
        if drive.control == "voltage":
            ahead[VOLTAGE] = drive.start
        for limit in drive.limits:
            slack = 1e-3 * errors.tolerance * errors.peaks.voltage if limit.gauge == VOLTAGE else 0
            # A waveform that starts on one of its cut-offs may move away from it.
            leaving = limit.gauge == VOLTAGE and _heads_away(drive, limit)
            if limit.gauge != CURRENT and limit.overshoot(ahead) >= -slack and not leaving:
                return limit
        return None

    def skipped(self, segment: Segment, limit: Limit, reading: np.ndarray) -> str:
        if limit.gauge != VOLTAGE:
            return f"{segment.key} was skipped: the cell had already reached its max_temperature."
        volts = f"{reading[VOLTAGE] * self._scales.voltage:.4g} V"
        return f"{segment.key} was skipped: the voltage, {volts}, had already reached its cut-off."

    def early(
        self, segment: Segment, limit: Limit | None, seconds: float, reading: np.ndarray
    ) -> str | None:
        """The notice if `limit`, or with None a lack of power, ends the whole step."""
        ended = f"{segment.key} ended early, at {seconds:.6g} s"
        volts = f"{reading[VOLTAGE] * self._scales.voltage:.4g} V"
        if limit is None:
            return f"{ended} and {volts}: the cell cannot give that power. Ask for less."
        if limit.gauge in WARMINGS:
            return f"{ended}: the cell reached its max_temperature."
        if isinstance(segment.source, Waveform):
            return f"{ended}: the voltage reached its cut-off, at {volts}."
        return None

    def refuse_endless(self, drive: Drive, wait: float) -> None:
        """`wait` is how long the drive is expected to take, or has taken."""
        if not math.isinf(drive.duration):
            return
        circuit, limit = self._problem.circuit, drive.limits[0]
        level = drive.start if drive.control == "voltage" else limit.level
        leak = circuit.leak(circuit.resting_voltage(level))[0]
        if drive.control == "voltage":
            stuck = abs(leak) >= limit.level
        else:
            stuck = (
                drive.control != "load"
                and 0 < drive.current(0.0, level or 1.0) * level <= leak * level
            )
        if stuck:
            raise SolveError(
                "The cut-off can never be reached, because of the current through "
                "circuit.leakage_resistance. Give a duration, or a larger current or resistance"
            )
        if (seconds := wait * self._scales.time) > _LONGEST_WAIT:
            raise SolveError(
                f"The cut-off would take about {seconds:.1g} s to reach, past the "
                f"limit of {_LONGEST_WAIT:g} s. Raise the current or give a duration"
            )

    def refuse_overvoltage(self, reading: np.ndarray) -> None:
        if abs(reading[VOLTAGE]) * self._scales.voltage > limits.MAX_VOLTAGE * (1 + 1e-9):
            raise SolveError(
                f"The voltage passed the limit of {limits.MAX_VOLTAGE:g} V. "
                "Give the step a cut-off, or less current or time"
            )


def _heads_away(drive: Drive, limit: Limit) -> bool:
    if drive.control not in ("voltage", "current"):
        return False
    push = drive.slope if drive.control == "voltage" else drive.start or drive.slope
    return push <= 0 if limit.rising else push >= 0
