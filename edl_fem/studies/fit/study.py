"""A comparison and a fit from start to end, on the first rank."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case import FitSettings
from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.jobs.progress import Progress
from edl_fem.studies.fit.answer import Answer
from edl_fem.studies.fit.comparison import Comparison
from edl_fem.studies.fit.findings import errors_and_correlation, findings
from edl_fem.studies.fit.keys import FreeKey, free_keys
from edl_fem.studies.fit.objective import Misfit, Refused
from edl_fem.studies.fit.overlay import Overlay
from edl_fem.studies.fit.preparation import replays
from edl_fem.studies.fit.replay import Replay
from edl_fem.studies.fit.responses import rms
from edl_fem.studies.fit.result import Fit, Found
from edl_fem.studies.fit.runs import Solve
from edl_fem.studies.fit.search import Point, Search
from edl_fem.studies.fit.start import is_reversed, ohms_of, reduced, scaled_start
from edl_fem.studies.fit.subject import Subject

if TYPE_CHECKING:
    from edl_fem.results.record import Status

# In shares of the responses' size: a start that misses by more is scaled, and a fit is poor.
_FAR, _POOR = 0.1, 0.1


def compared(subject: Subject, solve: Solve) -> Comparison:
    ready = replays(subject)
    answers = solve([replay.question(subject) for replay in ready])
    for replay, found in zip(ready, answers, strict=True):
        if found.failure:
            kind = InputError if found.refused else SolveError
            raise kind(f"{replay.name}: {found.failure}{_sign_advice([replay])}")
    return Comparison(subject, _overlays(ready, answers), _notices(ready, answers))


def fitted(
    subject: Subject,
    settings: FitSettings,
    tables: dict[str, Any],
    progress: Progress,
    solve: Solve,
) -> Fit:
    """`tables` are the case's others, which the fitted case keeps."""
    ready = replays(subject)
    keys = free_keys(subject, settings, ohms_of(ready, subject.geometry.area))
    misfit = Misfit(subject, keys, ready, solve)
    _require_enough(ready, keys)
    misfit.require_movable()
    sizes = [one for one in map(reduced, ready) if one] if settings.scale_start else []
    start = _start(misfit, Misfit(subject, keys, sizes, solve) if sizes else None, ready)

    def on_step() -> None:
        misses = "; ".join(one.misses_text for one in _overlays(ready, search.best.runs)[:6])
        progress.say(f"Iteration {search.iterations}: residuals {misses}")

    search = Search(misfit, start, on_step)
    status: Status = "failed"
    try:
        search.run(settings.max_iterations)
        if not np.array_equal(search.best.x, search.best.anchor):
            # What is reported comes from a run that chose its own mesh and time steps.
            search.best = misfit.at(search.best.x)
        status, message = ("complete", "") if search.converged else (status, _why(search, settings))
    except Interrupted as interruption:
        status, message = "interrupted", str(interruption)
    except SolveError as error:
        message = str(error)

    best, count = search.best, len(keys)
    errors, correlation = np.full(count, np.nan), np.full((count, count), np.nan)
    notes = _start_notices(keys, misfit.start, start.x)
    if search.linear:
        errors, correlation = errors_and_correlation(keys, best.x, search.linear)
        notes = findings(keys, best.x, search.linear) + notes
    if status == "complete" and _miss(best) > _POOR:
        notes.append(
            f"The fit misses by {_miss(best):.0%} of the signal. Look at the residuals: the model "
            "may lack something, or the search may have ended in a local minimum."
        )
    values = [key.value(at) for key, at in zip(keys, best.x, strict=True)]
    found = Found(
        keys, values, errors, correlation, status, message, search.iterations, misfit.runs
    )
    notes += _notices(ready, best.runs)
    return Fit(misfit.subject_at(best.x), _overlays(ready, best.runs), notes, found, tables)


def _require_enough(ready: list[Replay], keys: list[FreeKey]) -> None:
    counted = [one.measured for replay in ready for one in replay.counted]
    numbers = sum(len(values) * (1 + np.iscomplexobj(values)) for values in counted)
    if numbers <= len(keys):
        raise InputError(
            f"fit.free: has {len(keys)} keys, and only {numbers} measured numbers count. "
            "Free fewer keys, widen the windows, or raise the weights."
        )


def _start(misfit: Misfit, sizes: Misfit | None, ready: list[Replay]) -> Point:
    """The user's start, or the scaled one if that is closer to the data."""
    points, failure = [], None
    try:
        points.append(misfit.at(misfit.start))
    except Refused as error:
        raise InputError(f"At the start of the fit, {error}") from None
    except SolveError as error:
        failure = error
    if sizes and not (points and _miss(points[0]) < _FAR):
        scaled = scaled_start(sizes)
        misfit.runs += sizes.runs
        if not np.array_equal(scaled, misfit.start):
            with suppress(SolveError):
                points.append(misfit.at(scaled))
    if not points:
        raise SolveError(
            f"The fit cannot start. {failure} Start from a cell nearer to the measured one, or "
            f"free a key that sets its size, such as geometry.area.{_sign_advice(ready)}"
        )
    return min(points, key=_miss)


def _miss(point: Point) -> float:
    """Of the electrical responses and the temperatures alike."""
    return float(np.mean([rms(values) * len(values) ** 0.5 for values in point.residuals]))


def _why(search: Search, settings: FitSettings) -> str:
    if search.iterations >= settings.max_iterations:
        return (
            f"The search had not settled after {search.iterations} iterations. Fit again from "
            "these values, raise fit.max_iterations, or free fewer keys."
        )
    if search.blocked_by:
        return f"The search is held back by values that fail. Bound the keys. {search.blocked_by}"
    return "No step lowers the residuals, though one should. Tighten solver.tolerance."


def _start_notices(keys: list[FreeKey], given: np.ndarray, used: np.ndarray) -> list[str]:
    notes = [
        f"{key.name} had no value within its bounds, so it started at "
        f"{key.shown_in(key.start).show(key.start)}."
        for key in keys
        if key.guessed
    ]
    if not np.array_equal(given, used):
        notes.append("The start was first scaled to the data's capacitance and resistance.")
    return notes


def _overlays(ready: list[Replay], answers: Sequence[Answer]) -> list[Overlay]:
    return [Overlay(replay, found.table) for replay, found in zip(ready, answers, strict=True)]


def _notices(ready: list[Replay], answers: Sequence[Answer]) -> list[str]:
    """Each once, under the names of the experiments that it concerns."""
    names: dict[str, list[str]] = {}
    for replay, found in zip(ready, answers, strict=True):
        for notice in (*replay.notices, *found.notices, _sign_advice([replay]).strip()):
            names.setdefault(notice, []).append(replay.name)
    return [f"{', '.join(where)}: {notice}" for notice, where in names.items() if notice]


def _sign_advice(ready: list[Replay]) -> str:
    for replay in filter(is_reversed, ready):
        quantity = "current" if "time_s" in replay.data else "Z_imag"
        return (
            f" The data have a negative capacitance. If the sign of {quantity} is reversed, "
            f'give negate = "{quantity}".'
        )
    return ""
