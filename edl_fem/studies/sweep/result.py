"""What a sweep returns: one table, every point's result, and overlay plots."""

from __future__ import annotations

import csv
import io
import math
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.parallel import on_first_rank
from edl_fem.results.columns import attributes, row_count, split_unit
from edl_fem.results.files import PathLike
from edl_fem.results.spectrum import at_lowest_frequency
from edl_fem.results.style import in_lab_units

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    from matplotlib.figure import Figure
    from xarray import Dataset

    from edl_fem.result import Result
    from edl_fem.studies.sweep.plan import SweepPlan
    from edl_fem.studies.sweep.point import Outcome

# The figures that are printed and plotted, where the points have them.
_HEADLINES = {
    "peak_charge_C_m2": "Peak charge",
    "integral_capacitance_F_m2": "Capacitance",
    "peak_dT_working_K": "Peak ΔT",
    "low_frequency_resistance_ohm_m2": "Resistance",
    "low_frequency_capacitance_F_m2": "Low-frequency C",
    "peak_differential_capacitance_F_m2": "Peak dσ/dV",
}


class Sweep:
    """The outcome of `sweep`. Under MPI every rank has all of it, and the first one writes."""

    def __init__(self, plan: SweepPlan, outcomes: list[Outcome], comm: Comm | None = None) -> None:
        self._plan, self._outcomes, self._comm = plan, outcomes, comm

    @property
    def results(self) -> list[Result | None]:
        """Each point's result, the last key changing fastest; None if nothing was computed."""
        return [outcome.result for outcome in self._outcomes]

    @property
    def complete(self) -> bool:
        """Whether every point ran to its end."""
        return all(outcome.status == "complete" for outcome in self._outcomes)

    @cached_property
    def table(self) -> Dataset:
        """Each point's figures in SI, with a dimension for each key. NaN unless it is complete."""
        import xarray

        axes = self._plan.axes
        keys, shape = [axis.key for axis in axes], [len(axis.labels) for axis in axes]
        variables: dict[str, Any] = {
            name: (keys, np.reshape(texts, shape)) for name, texts in self._texts.items()
        }
        for name, values in self._figures.items():
            variables[name] = (keys, values.reshape(shape).copy(), attributes(name))
        coordinates = {
            axis.key: (axis.key, list(axis.coordinates), {"units": axis.unit} if axis.unit else {})
            for axis in axes
        }
        return xarray.Dataset(variables, coordinates)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Overlay the points, into `path` (.png, .pdf, .svg) or for pyplot."""
        from edl_fem.plots.figure import save_figure
        from edl_fem.studies.sweep.figure import draw_sweep

        trends = {name: (_HEADLINES[name], self._figures[name]) for name in self._headlines}
        figure = draw_sweep(self._plan, self._outcomes, trends, for_pyplot=path is None)
        if path is not None:
            on_first_rank(self._comm, lambda: save_figure(figure, path))
        return figure

    def __str__(self) -> str:
        axes, names = self._plan.axes, self._headlines
        rows = [[*(axis.key for axis in axes), *map(_HEADLINES.__getitem__, names), "Status"]]
        for index, labels in enumerate(product(*(axis.labels for axis in axes))):
            figures = [(self._figures[name][index], split_unit(name)[1]) for name in names]
            shown = [in_lab_units(*pair) if math.isfinite(pair[0]) else "–" for pair in figures]
            rows.append([*labels, *shown, self._outcomes[index].status])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        for label, outcome in zip(self._plan.labels, self._outcomes, strict=True):
            if outcome.status == "failed":
                lines.append(f"Failed at {label}: {outcome.message}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        done = sum(outcome.status == "complete" for outcome in self._outcomes)
        return f"<Sweep. {done} of {len(self._outcomes)} points complete>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_plan": self._plan, "_outcomes": self._outcomes, "_comm": None}

    @property
    def _headlines(self) -> list[str]:
        return [name for name in _HEADLINES if name in self._figures]

    @cached_property
    def _texts(self) -> dict[str, list[str]]:
        return {
            "point": [self._plan.folder_name(index) for index in range(len(self._outcomes))],
            "status": [outcome.status for outcome in self._outcomes],
            "message": [outcome.message for outcome in self._outcomes],
        }

    @cached_property
    def _figures(self) -> dict[str, np.ndarray]:
        points = [
            _figures_of(outcome.result) if outcome.result and outcome.status == "complete" else {}
            for outcome in self._outcomes
        ]
        names = dict.fromkeys(name for point in points for name in point)
        return {name: np.array([point.get(name) for point in points], float) for name in names}

    def _csv(self) -> str:
        axes, text = self._plan.axes, io.StringIO()
        keys = [
            axis.key if axis.unit in (None, "1") else f"{axis.key} ({axis.unit})" for axis in axes
        ]
        texts = self._texts
        rows: list[list[Any]] = [["point", *keys, "status", *self._figures, "message"]]
        for index, place in enumerate(product(*(axis.coordinates for axis in axes))):
            numbers = [float(values[index]) for values in self._figures.values()]
            point, status, message = (column[index] for column in texts.values())
            rows.append([point, *place, status, *numbers, message])
        csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
        return text.getvalue()


def _figures_of(result: Result) -> dict[str, float | None]:
    """Peaks, final values, the last cycle, the lowest frequency and the balances."""
    summary, record = result.summary, result._record
    figures = {f"peak_{name}": value for name, value in summary["peak"].items()}
    for name in ("time_s", *summary["peak"]) if summary["final"] else ():
        figures[f"final_{name}"] = summary["final"][name]
    for cycle in summary["cycles"][-1:]:
        figures |= {k: v for k, v in cycle.items() if k not in ("cycle", "step", "start_s")}
    if row_count(record.impedance):
        lowest = at_lowest_frequency(record.impedance)
        figures["low_frequency_resistance_ohm_m2"] = lowest["Z_real_ohm_m2"]
        figures["low_frequency_capacitance_F_m2"] = lowest["capacitance_F_m2"]
    if row_count(record.capacitance):
        figures["peak_differential_capacitance_F_m2"] = record.capacitance["capacitance_F_m2"].max()
    balances = summary["balances"]
    return figures | {k: balances[k] for k in ("ion_drift", "first_law_residual") if k in balances}


def _cell(value: object) -> object:
    """A spreadsheet would run text as a formula if it began like one."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text
