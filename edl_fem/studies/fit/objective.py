"""The residuals of some experiments as a function of the free keys."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edl_fem.errors import InputError, SolveError
from edl_fem.studies.fit.answer import Answer
from edl_fem.studies.fit.keys import FreeKey
from edl_fem.studies.fit.linear import DIFFERENCE
from edl_fem.studies.fit.replay import Replay
from edl_fem.studies.fit.runs import Solve
from edl_fem.studies.fit.search import Point
from edl_fem.studies.fit.subject import Subject


class Refused(SolveError):
    """The case is not valid at these values. At the user's own values, that is bad input."""


class Misfit:
    def __init__(
        self, subject: Subject, keys: Sequence[FreeKey], replays: Sequence[Replay], solve: Solve
    ) -> None:
        self._subject, self._keys, self._replays, self._solve = subject, keys, replays, solve
        self.terms = [one.term for replay in replays for one in replay.counted]
        self.start = np.array([key.coordinate(key.start) for key in keys])
        self.bounds = (
            np.array([key.coordinate(key.low) for key in keys]),
            np.array([key.coordinate(key.high) for key in keys]),
        )
        self.runs = 0

    def subject_at(self, x: np.ndarray) -> Subject:
        return self._subject.changed(
            {key.name: key.value(at) for key, at in zip(self._keys, x, strict=True)}
        )

    def at(self, x: np.ndarray, like: Point | None = None) -> Point:
        (point,) = self._points([x], like)
        if isinstance(point, SolveError):
            if like is None:
                raise point
            return self.at(x)
        return point

    def straight(self, x: np.ndarray, step: np.ndarray) -> np.ndarray:
        ends = [
            key.coordinate(key.value(at) + key.slope(at) * change)
            for key, at, change in zip(self._keys, x, step, strict=True)
        ]
        # A long way down would pass zero, and a step onto a bound should end there.
        onto_bound = np.isclose(x + step, self.bounds[0]) | np.isclose(x + step, self.bounds[1])
        return np.where((step < -0.7) | onto_bound, x + step, ends)

    def slopes(self, point: Point) -> list[np.ndarray]:
        """Forward differences on the point's own mesh and steps; backward where those fail."""
        nudges = [self._nudges(point.x, index) for index in range(len(point.x))]
        moved = self._points([places[0] for places in nudges], point)
        columns = []
        for index, other in enumerate(moved):
            if isinstance(other, SolveError) and nudges[index][1:]:
                (other,) = self._points(nudges[index][1:], point)
            if isinstance(other, SolveError):
                raise SolveError(f"No small change of {self._keys[index].name} solves. {other}")
            pairs = zip(other.residuals, point.residuals, strict=True)
            step = other.x[index] - point.x[index]
            columns.append([(new - old) / step for new, old in pairs])
        return [np.stack(response, axis=-1) for response in zip(*columns, strict=True)]

    def require_movable(self) -> None:
        """Refuse, before any run, a key that no valid case lets change."""
        self.subject_at(self.start)
        for index in range(len(self.start)):
            refusals = []
            for x in (places := self._nudges(self.start, index)):
                try:
                    self.subject_at(x)
                except InputError as error:
                    refusals.append(error)
            if len(refusals) == len(places):
                raise InputError(f"fit.free: {refusals[0]}")

    def _nudges(self, x: np.ndarray, index: int) -> list[np.ndarray]:
        """A small step up and one down, as far as the bounds allow them."""
        low, high = (bound[index] for bound in self.bounds)
        size = min(DIFFERENCE, (high - low) / 3)
        along = np.eye(len(x))[index]
        return [x + step * along for step in (size, -size) if low <= x[index] + step <= high]

    def _points(self, places: list[np.ndarray], like: Point | None) -> list[Point | SolveError]:
        traces = [one.trace for one in like.runs] if like else [None] * len(self._replays)
        questions, refusals = [], {}
        for index, x in enumerate(places):
            try:
                subject = self.subject_at(x)
                pairs = zip(self._replays, traces, strict=True)
                questions += [replay.question(subject, trace) for replay, trace in pairs]
            except InputError as error:
                refusals[index] = Refused(str(error))
        self.runs += len(questions)
        answers = iter(self._solve(questions) if questions else ())
        return [
            refusals.get(index) or self._point(x, [next(answers) for _ in traces], like)
            for index, x in enumerate(places)
        ]

    def _point(
        self, x: np.ndarray, answers: list[Answer], like: Point | None
    ) -> Point | SolveError:
        residuals = []
        for replay, found in zip(self._replays, answers, strict=True):
            if found.failure:
                return (Refused if found.refused else SolveError)(f"{replay.name}: {found.failure}")
            residuals += [one.residuals(found.table) for one in replay.counted]
        return Point(x, residuals, like.anchor if like else x, answers)
