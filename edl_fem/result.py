"""What a simulation returns."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from edl_fem.parallel import on_first_rank
from edl_fem.results.datasets import dataset
from edl_fem.results.derived import completed
from edl_fem.results.files import PathLike, claim_folder, write_atomic
from edl_fem.results.folder import read_folder, write_folder
from edl_fem.results.record import Record, Status
from edl_fem.results.summary import current_versions, describe, status_line, summarise

if TYPE_CHECKING:
    from pathlib import Path

    from mpi4py.MPI import Comm

    from matplotlib.figure import Figure
    from xarray import Dataset

    from edl_fem.case import Case


class Result:
    """The outcome of a run: xarray data in SI units, a summary, plots and files.

    Each variable's name ends in its unit, as in `result.timeseries["charge_C_m2"]`. A table
    that the run did not produce is an empty Dataset. Under MPI, call `save`, `plot` and
    `report` on every rank: the first one writes.
    """

    def __init__(self, record: Record, comm: Comm | None = None) -> None:
        self._record = record
        self._comm = comm
        self._versions = current_versions()

    @property
    def case(self) -> Case:
        """The case that was run, with presets and defaults filled in."""
        return self._record.case

    @property
    def status(self) -> Status:
        """Either "complete", or how the run stopped early: "interrupted" or "failed"."""
        return self._record.status

    @property
    def notices(self) -> list[str]:
        """Remarks on the case and the run, such as a step that was skipped."""
        return list(self._record.notices)

    @property
    def balances(self) -> dict[str, float]:
        """Ion drift, first-law residual and entropy production."""
        return dict(self._record.balances)

    @property
    def summary(self) -> dict[str, Any]:
        """Status, case, final and peak values, cycles, balances and solver counts as plain data."""
        return summarise(self._completed, self._versions)

    @cached_property
    def timeseries(self) -> Dataset:
        """Voltage, current, charge, temperatures and energies against `time_s`."""
        return self._dataset("timeseries")

    @cached_property
    def profiles(self) -> Dataset:
        """Snapshots across a planar cell, against `time_s` and `x_m`."""
        return self._dataset("profiles")

    @cached_property
    def pore_profiles(self) -> Dataset:
        """Snapshots across one pore of a device, against `time_s` and `y_m`."""
        return self._dataset("pore_profiles")

    @cached_property
    def ragone(self) -> Dataset:
        """Energy delivered and time taken against `power_W`, or `power_W_m2` without an area."""
        return self._dataset("ragone")

    @cached_property
    def impedance(self) -> Dataset:
        """Impedance and temperature response against `frequency_Hz`."""
        return self._dataset("impedance")

    @cached_property
    def capacitance(self) -> Dataset:
        """Equilibrium charge and differential capacitance against `voltage_V`."""
        return self._dataset("capacitance")

    @cached_property
    def maps(self) -> Dataset:
        """Coarse pictures of a 2D or 3D cell's fields, against `time_s`, `y_m` and `x_m`."""
        return self._dataset("maps")

    @cached_property
    def cycles(self) -> Dataset:
        """Capacitance, energy, resistance and heat of each finished `cycle`."""
        return self._dataset("cycles")

    @cached_property
    def discharges(self) -> Dataset:
        """Energy, power, and IEC capacitance and resistance of each `discharge`."""
        return self._dataset("discharges")

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the panels that suit the run, into `path` (.png, .pdf, .svg) or for pyplot."""
        from edl_fem.plots.figure import draw_panels, save_figure
        from edl_fem.plots.panels import panels

        warning = "" if self.status == "complete" else status_line(self._record)
        figure = draw_panels(panels(self._completed), path is None, warning)
        if path is not None:
            on_first_rank(self._comm, lambda: save_figure(figure, path))
        return figure

    def report(self, path: PathLike) -> None:
        """Write one HTML page of plots and tables that works offline."""
        on_first_rank(self._comm, lambda: write_atomic(path, self._page(self._completed)))

    def save(self, folder: PathLike, force: bool = False) -> None:
        """Write the tables, fields, summary and report. `force` replaces earlier results."""
        path = claim_folder(folder, force, self._comm)
        record = self._with_fields_in(path)

        def write() -> None:
            summary = summarise(record, self._versions)
            write_folder(path, record, summary, self._page(record), force)

        on_first_rank(self._comm, write)

    def __str__(self) -> str:
        return describe(self._completed)

    def __repr__(self) -> str:
        return f"<Result. {status_line(self._record)}>"

    def _repr_html_(self) -> str:
        from edl_fem.plots.report import notebook_view

        return notebook_view(self._completed)

    def __getstate__(self) -> dict[str, Any]:
        # A communicator means nothing in the process that unpickles this.
        return {"_record": self._record, "_versions": self._versions, "_comm": None}

    @cached_property
    def _completed(self) -> Record:
        return completed(self._record)

    def _with_fields_in(self, folder: Path) -> Record:
        record = replace(self._completed, fields=self._record.fields)
        if record.fields is None:
            return record
        copied, notices = record.fields.copied_to(folder, self._comm), list(record.notices)
        if lost := len(record.fields.snapshots) - len(copied.snapshots):
            notices.append(
                f"fields/ lacks {lost} of the snapshots, whose files had been removed or replaced "
                "before these results were saved."
            )
        return replace(record, fields=copied if copied.snapshots else None, notices=notices)

    def _page(self, record: Record) -> str:
        from edl_fem.plots.report import report_page

        return report_page(record, self._versions)

    def _dataset(self, name: str) -> Dataset:
        record = self._completed
        data = dataset(name, getattr(record, name), (record.undefined or {}).get(name))
        return data.assign_attrs(status=self.status)


def load(folder: PathLike) -> Result:
    """Read the results that `Result.save` or `edl-fem run` wrote to `folder`."""
    record, versions = read_folder(folder)
    result = Result(record)
    result._versions = versions
    return result
