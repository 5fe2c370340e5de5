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
from edl_fem.plots import markup
from edl_fem.results.basis import Basis
from edl_fem.results.columns import attributes, row_count, split_unit
from edl_fem.results.files import PathLike
from edl_fem.results.style import in_one_unit

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    from matplotlib.figure import Figure
    from xarray import Dataset

    from edl_fem.result import Result
    from edl_fem.studies.sweep.plan import SweepPlan
    from edl_fem.studies.sweep.point import Outcome

# The values that are printed and plotted, where the points have them.
_HEADLINES = {
    "peak_charge_C_m2": "Peak charge",
    "integral_capacitance_F_m2": "Capacitance",
    "peak_dT_working_K": "Peak ΔT",
    "discharge_energy_J_m2": "Discharge energy",
    "iec_capacitance_F_m2": "IEC capacitance",
    "iec_resistance_ohm_m2": "IEC resistance",
    "low_frequency_resistance_ohm_m2": "Resistance",
    "low_frequency_capacitance_F_m2": "Low-frequency C",
    "peak_differential_capacitance_F_m2": "Peak dσ/dV",
}
_OF_DISCHARGE = {
    "discharge_time_s": "duration_s",
    "discharge_energy_J_m2": "energy_J_m2",
    "discharge_power_W_m2": "power_W_m2",
    "iec_capacitance_F_m2": "iec_capacitance_F_m2",
    "iec_resistance_ohm_m2": "iec_resistance_ohm_m2",
    **{name: name for name in ("cell_energy_J_kg", "cell_power_W_kg")},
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
        """Each point's values in SI, with a dimension for each key. NaN unless it is complete."""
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

        trends = {name: (title, self._figures[name]) for name, title in self._headlines.items()}
        figure = draw_sweep(self._plan, self._outcomes, trends, for_pyplot=path is None)
        if path is not None:
            on_first_rank(self._comm, lambda: save_figure(figure, path))
        return figure

    def __str__(self) -> str:
        rows = self._text_rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join(lines + self._failures)

    def __repr__(self) -> str:
        return f"<Sweep. {self._progress}>"

    def _repr_html_(self) -> str:
        headings, *rows = self._text_rows()
        body = markup.table(headings, rows) + markup.bullets(self._failures)
        return markup.notebook(self._progress, body)

    def __getstate__(self) -> dict[str, Any]:
        return {"_plan": self._plan, "_outcomes": self._outcomes, "_comm": None}

    @property
    def _progress(self) -> str:
        done = sum(outcome.status == "complete" for outcome in self._outcomes)
        return f"{done} of {len(self._outcomes)} points complete"

    @property
    def _failures(self) -> list[str]:
        points = zip(self._plan.labels, self._outcomes, strict=True)
        return [
            f"Failed at {at}: {point.message}" for at, point in points if point.status == "failed"
        ]

    @property
    def _headlines(self) -> dict[str, str]:
        """The name and title of each value to show: a total if the points have one."""
        found = {}
        for name, title in _HEADLINES.items():
            for known in (name.removesuffix("_m2"), name):
                if np.isfinite(self._figures.get(known, math.nan)).any():
                    found[known] = title
                    break
        return found

    def _text_rows(self) -> list[list[str]]:
        axes, headlines = self._plan.axes, self._headlines
        columns = [in_one_unit(self._figures[n].tolist(), split_unit(n)[1]) for n in headlines]
        rows = [[*(axis.key for axis in axes), *headlines.values(), "Status"]]
        for index, labels in enumerate(product(*(axis.labels for axis in axes))):
            shown = [column[index].replace("undefined", "–") for column in columns]
            rows.append([*labels, *shown, self._outcomes[index].status])
        return rows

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


def _figures_of(result: Result) -> dict[str, float]:
    """Peaks, final values, the last cycle, discharge and spectrum, and the balances."""
    summary, record = result.summary, result._completed
    figures = {f"peak_{name}": value for name, value in summary["peak"].items()}
    for name in ("time_s", *summary["peak"]) if summary["final"] else ():
        figures[f"final_{name}"] = summary["final"][name]
    discharges = record.discharges or {}
    figures |= {name: discharges[of][-1] for name, of in _OF_DISCHARGE.items() if of in discharges}
    for cycle in summary["cycles"][-1:]:
        figures |= {
            k: v for k, v in cycle.items() if k not in ("cycle", "step", "start_s", *figures)
        }
    if spectra := summary["spectra"]:
        slowest = min(spectra, key=lambda spectrum: spectrum["lowest_frequency_Hz"])
        figures |= {k: v for k, v in slowest.items() if "_frequency_" in k and "Hz" not in k}
        figures["relaxation_time_s"] = slowest["relaxation_time_s"]
    if row_count(record.capacitance):
        figures["peak_differential_capacitance_F_m2"] = record.capacitance["capacitance_F_m2"].max()
    balances = summary["balances"]
    figures |= {k: balances[k] for k in ("ion_drift", "first_law_residual") if k in balances}
    basis = Basis(record.geometry.get("reference_area_m2"))
    totals = basis.with_totals({name: np.array(value, float) for name, value in figures.items()})
    return {name: float(value) for name, value in totals.items()}


def _cell(value: object) -> object:
    """A spreadsheet would run text as a formula if it began like one."""
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text
