"""The points of a sweep: every combination of the values, each as a valid case."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

from edl_fem.case import Case
from edl_fem.case.keys import measure_at
from edl_fem.case.units import as_items
from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown
from edl_fem.studies.estimate import estimate

MAX_POINTS = 10_000


@dataclass(frozen=True)
class Axis:
    """One swept key. `coordinates` are SI numbers in `unit`, or else the values as text."""

    key: str
    labels: tuple[str, ...]
    coordinates: tuple[float, ...] | tuple[str, ...]
    unit: str | None


@dataclass(frozen=True)
class SweepPlan:
    """The last key changes fastest through `cases`. `labels` says what sets each apart."""

    axes: tuple[Axis, ...]
    cases: tuple[Case, ...]
    labels: tuple[str, ...]

    def folder_name(self, index: int) -> str:
        return f"point_{index + 1:0{max(len(str(len(self.cases))), 2)}}"


def plan_sweep(case: Case, values: Mapping[str, Iterable[object]]) -> SweepPlan:
    """Every point is checked here, its mesh too, before any is solved."""
    if not isinstance(values, Mapping) or not values:
        raise InputError(
            f'{shown(values)} gives nothing to sweep. Write {{"geometry.gap": ["1 um", "2 um"]}}.'
        )
    lists = {str(key): list(as_items(items)) for key, items in values.items()}
    for key, items in lists.items():
        if not items:
            raise InputError(f"{key}: has no values to sweep. Give at least one.")
    if (count := math.prod(map(len, lists.values()))) > MAX_POINTS:
        raise InputError(
            f"The sweep has {count:,} points, above the limit of {MAX_POINTS:,}. Give fewer values."
        )
    cases, labels = [], []
    for combination in product(*lists.values()):
        changes = dict(zip(lists, combination, strict=True))
        labels.append(", ".join(f"{key} = {_label(value)}" for key, value in changes.items()))
        try:
            cases.append(case.replace(changes))
            estimate(cases[-1])
        except InputError as error:
            raise InputError(f"At {labels[-1]}: {error}") from None
    axes = tuple(_axis(cases[0], key, items) for key, items in lists.items())
    return SweepPlan(axes, tuple(cases), tuple(labels))


def _label(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).split())


def _axis(case: Case, key: str, values: list[Any]) -> Axis:
    labels = tuple(map(_label, values))
    axis = Axis(key, labels, labels, None)
    try:
        if (measure := measure_at(case, key)) is not None:
            numbers = tuple(float(measure.read(value)) for value in values)
            units = {measure.unit_of(value) for value in values}
            # Amps beside amps per gram share no axis.
            if len(units) == 1:
                axis = Axis(key, labels, numbers, units.pop() or "1")
        elif all(isinstance(value, Real | str) and not isinstance(value, bool) for value in values):
            axis = Axis(key, labels, tuple(map(float, values)), "1")
    except ValueError:
        pass  # names, lists or None: the text stands
    for index, coordinate in enumerate(axis.coordinates):
        if axis.coordinates.index(coordinate) < index:
            raise InputError(f"{key}: {labels[index]} is given twice. Give each value once.")
    return axis
