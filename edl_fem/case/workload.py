"""Refuse a protocol that asks for more than the stated limits, before any of it runs."""

import math
from collections.abc import Sequence

from edl_fem.case import limits
from edl_fem.case.protocol import (
    CV,
    Capacitance,
    Cycling,
    Equilibrate,
    Impedance,
    Ragone,
    Repeat,
    Step,
    leaves,
)
from edl_fem.case.settings import Output, Solver
from edl_fem.case.waveform import Waveform
from edl_fem.parsing.messages import KeyProblem


def total_duration(protocol: Sequence[Step]) -> float | None:
    """The longest that a protocol lasts, or None if only a cut-off ends one of its steps."""
    total = 0.0
    for step, runs in leaves(protocol):
        if (seconds := _planned_duration(step)) is None:
            return None
        total += seconds * runs
    return total


def _planned_duration(step: Step) -> float | None:
    """The longest that a step other than a repeat lasts, or None if only a cut-off ends it."""
    match step:
        case CV():
            return 2 * (step.high - step.low) / step.scan_rate * step.cycles
        case Waveform():
            return step.times[-1]
        case Impedance() | Capacitance() | Equilibrate() | Ragone():
            return 0.0
    return getattr(step, "duration", None)


def check_workload(protocol: Sequence[Step], solver: Solver, output: Output) -> None:
    runs = list(leaves(protocol))
    duration = sum((_planned_duration(step) or 0.0) * count for step, count in runs)
    if not math.isfinite(duration):
        raise KeyProblem("never ends. Check the scan rates and durations.", "protocol")

    fewer = "Use fewer cycles or repeats."
    _refuse(sum(map(_cycles, protocol)), limits.MAX_CYCLES, "cycles", fewer, "protocol")
    _refuse(sum(count for _, count in runs), limits.MAX_STEPS, "steps", fewer, "protocol")
    points = sum(_points(step) * count for step, count in runs)
    _refuse(points, limits.MAX_ROWS, "rows", "Use fewer points or repeats.", "protocol")

    longer = f"Make it longer: the protocol lasts {duration:g} s."
    if output.interval:
        _refuse(duration / output.interval, limits.MAX_ROWS, "rows", longer, "output", "interval")
    if solver.time_step:
        steps = duration / solver.time_step
        _refuse(steps, limits.MAX_FIXED_TIME_STEPS, "time steps", longer, "solver", "time_step")
    profiles = len(output.profile_times)
    _refuse(profiles, limits.MAX_PROFILES, "profiles", "List fewer.", "output", "profile_times")


def _cycles(step: Step) -> int:
    """A pass through a repeat counts as one cycle, unless it has cycles of its own."""
    if isinstance(step, Repeat):
        return step.times * max(1, sum(map(_cycles, step.steps)))
    return step.cycles if isinstance(step, CV | Cycling) else 0


def _points(step: Step) -> int:
    match step:
        case Waveform():
            return len(step.times)
        case Impedance():
            return len(step.frequencies)
        case Capacitance():
            return step.points
        case Ragone():
            return len(step.powers)
    return 0


def _refuse(count: float, limit: int, noun: str, fix: str, *keys: str) -> None:
    if count > limit:
        amount = f"{count:,.0f}" if count < 1e12 else f"{count:.3g}"
        raise KeyProblem(f"makes {amount} {noun}, above the limit of {limit:,}. {fix}", *keys)
