"""What `fit` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case import Case, Waveform
from edl_fem.case.writing import case_text
from edl_fem.measurements import Measurement
from edl_fem.results.files import atomic_path, write_atomic
from edl_fem.results.style import aligned
from edl_fem.results.tables import write_csv
from edl_fem.studies.fit import folder as files
from edl_fem.studies.fit.comparison import Comparison, json_number

if TYPE_CHECKING:
    from xarray import DataArray

    from edl_fem.results.record import Status
    from edl_fem.studies.fit.keys import FreeKey
    from edl_fem.studies.fit.overlay import Overlay
    from edl_fem.studies.fit.subject import Subject

_WORTH_SHOWING, _MOST_SHOWN = 0.5, 10


@dataclass(frozen=True)
class Found:
    """Where the search ended. `message` says why, unless it is complete."""

    keys: list[FreeKey]
    values: list[float]
    errors: np.ndarray
    correlation: np.ndarray
    status: Status
    message: str
    iterations: int
    runs: int


class Fit(Comparison):
    """The fitted keys, and the fitted cell beside the measurements."""

    _stem = "fit"

    def __init__(
        self,
        subject: Subject,
        overlays: list[Overlay],
        notices: list[str],
        found: Found,
        tables: dict[str, Any],
    ) -> None:
        super().__init__(subject, overlays, notices)
        self._found, self._other_tables = found, tables

    @property
    def status(self) -> str:
        """Either "complete", or "interrupted" or "failed" for the best point so far."""
        return self._found.status

    @property
    def values(self) -> dict[str, float]:
        """Each free key's value, in SI."""
        return dict(zip(self._names, self._found.values, strict=True))

    @property
    def errors(self) -> dict[str, float]:
        """Standard errors, in SI. Infinite if the data leave a key open; NaN on a bound."""
        return dict(zip(self._names, self._found.errors.tolist(), strict=True))

    @property
    def correlation(self) -> DataArray:
        """The correlations of the errors, on `key` and `other`."""
        import xarray

        axes = {"key": self._names, "other": self._names}
        return xarray.DataArray(self._found.correlation.copy(), axes, tuple(axes))

    @property
    def case(self) -> Case:
        """The fitted case, ready to run. Without a protocol, it repeats the first experiment."""
        steps = self._overlays[0].replay.protocol(self._subject.experiment[0])
        return Case._checked({"protocol": steps, **self._other_tables, **dict(self._subject)})

    @property
    def _names(self) -> list[str]:
        return [key.name for key in self._found.keys]

    @property
    def _warning(self) -> str:
        return self._found.message and f"NOT CONVERGED. {self._found.message}"

    @property
    def _headline(self) -> str:
        found = self._found
        if found.status != "complete":
            return f"{self._warning} These are the best values so far."
        return (
            f"Fitted {_counted(len(found.keys), 'key')} to "
            f"{_counted(len(self._overlays), 'experiment')}, in "
            f"{_counted(found.iterations, 'iteration')} and {found.runs} runs."
        )

    def _value_rows(self) -> list[list[str]]:
        found, rows = self._found, []
        for key, value, error in zip(found.keys, found.values, found.errors, strict=True):
            unit = key.shown_in(max(abs(value), error) if math.isfinite(error) else value)
            if 0 < error < math.inf:
                text = f"{_with_error(value * unit.factor, error * unit.factor)} {unit.symbol}"
            elif math.isinf(error):
                text = f"{unit.show(value)}, undetermined"
            else:
                text = unit.show(value) + ", on a bound" * (found.status == "complete")
            rows.append([key.name, text.rstrip(), key.shown_in(key.start).show(key.start)])
        return rows

    def _lines(self) -> list[str]:
        rows = self._value_rows()
        width = max(len(text) for _, text, _ in rows)
        values = [(name, f"{text:<{width}}  (from {start})") for name, text, start in rows]
        lines = [self._headline, *aligned(values), *self._miss_lines()]
        matrix, names = self._found.correlation, self._names
        pairs = [p for p in combinations(range(len(names)), 2) if abs(matrix[p]) > _WORTH_SHOWING]
        if pairs:
            pairs.sort(key=lambda pair: -abs(matrix[pair]))
            shown = [(f"{matrix[i, j]:+.3f}", f"{names[i]}, {names[j]}") for i, j in pairs]
            lines += ["Strongest correlations", *aligned(shown[:_MOST_SHOWN])]
        return lines

    def _html_tables(self) -> dict[str, str]:
        from edl_fem.plots.markup import table

        tables = {"Values": table(["Key", "Value ± error", "Start"], self._value_rows())}
        tables |= super()._html_tables()
        if len(names := self._names) > 1:
            rows = [
                [f"{place}. {name}", *("–" if math.isnan(r) else f"{r:+.3f}" for r in row)]
                for place, (name, row) in enumerate(
                    zip(names, self._found.correlation, strict=True), 1
                )
            ]
            tables["Correlations"] = table(["Key", *map(str, range(1, len(names) + 1))], rows)
        return tables

    def _summary(self) -> dict[str, Any]:
        found = self._found
        keys = {
            key.name: {
                "value": float(value),
                "error": json_number(error),
                "unit": key.unit or "1",
                "start": float(key.start),
            }
            for key, value, error in zip(found.keys, found.values, found.errors, strict=True)
        }
        return super()._summary() | {
            "status": found.status,
            "message": found.message,
            "keys": keys,
            "correlation": [[*map(json_number, row)] for row in found.correlation],
            "iterations": found.iterations,
            "runs": found.runs,
        }

    def _save_inputs(self, folder: Path) -> list[str]:
        """The fitted case, and beside it any data that it cannot name a file for."""
        changes: dict[str, object] = {}
        for index, experiment in enumerate(self._subject.experiment):
            if isinstance(experiment.file, Measurement):
                step, file = self._overlays[index].replay.step, folder / files.data_name(index)
                timed = isinstance(step, Waveform)
                with atomic_path(file) as scratch:
                    write_csv(
                        scratch, experiment.file.tables["timeseries" if timed else "impedance"]
                    )
                changes[f"experiment[{index}].file"] = file
                changes[f"experiment[{index}].control"] = getattr(step, "control", None)
        heading = f"# {' '.join(self._headline.split())}\n"
        text = heading + case_text(self.case.replace(changes), folder)
        write_atomic(folder / files.FITTED_CASE, text)
        return [files.FITTED_CASE]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _with_error(value: float, error: float) -> str:
    """To two digits of the error."""
    power = math.floor(math.log10(max(abs(value), error)))
    if not -4 < power < 6:
        return f"({_with_error(value / 10.0**power, error / 10.0**power)})e{power}"
    places = min(1 - math.floor(math.log10(error)), 9)
    return " ± ".join(f"{round(number, places):.{max(places, 0)}f}" for number in (value, error))
