"""The values and plots of a simulation, for measured data."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case.units import Measure
from edl_fem.errors import InputError
from edl_fem.measurements import Measurement, read_measurement
from edl_fem.measurements.cycles import number_rows
from edl_fem.measurements.headings import VARIABLES
from edl_fem.measurements.kramers_kronig import LIMIT, Consistency, check_spectrum
from edl_fem.measurements.quantities import WRONG_SIGN
from edl_fem.measurements.series import rows_under_load
from edl_fem.plots import markup
from edl_fem.plots.chart import Chart, Curve, Line, color, spread
from edl_fem.results.datasets import dataset
from edl_fem.results.files import RESULT_FILES, PathLike, atomic_path, claim_folder, write_atomic
from edl_fem.results.headlines import headlines
from edl_fem.results.measured import measured_readings
from edl_fem.results.record import Table
from edl_fem.results.style import aligned
from edl_fem.results.tables import write_csv
from edl_fem.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_SIZES = {
    "area": Measure("an area", "m^2", '"1 cm2"', positive=True, lab_unit="cm2"),
    "mass": Measure("the mass of both electrodes", "kg", '"5 mg"', positive=True, lab_unit="mg"),
}
_MOST_SPECTRA = 8


def analyse(
    data: PathLike | Measurement, *, area: object = None, mass: object = None, **reading: Any
) -> Analysis:
    """Find the cycles, discharges and spectra of a measurement, and work out their values.

    `data` is a file, with any keywords of `read_measurement`, or a `Measurement`. `area` adds
    values per area, and `mass`, that of both electrodes together, adds values per mass.
    """
    sizes = [_size("area", area), _size("mass", mass)]
    if not isinstance(data, Measurement):
        data = read_measurement(data, **reading)
    elif reading:
        raise InputError(f"{next(iter(reading))}: is for reading a file, and this one is read.")
    return Analysis(data, *sizes)


class Analysis:
    """What `analyse` found in a `measurement`. Print it, or use its tables, which are in SI."""

    def __init__(self, measurement: Measurement, area: float | None, mass: float | None) -> None:
        self.measurement = measurement
        self.notices = list(measurement.notices)
        spectra = measurement.tables["impedance"]
        try:
            self._series = self._numbered(mass)
        except InputError as error:
            if not spectra:
                raise InputError(f"{measurement.path}: {error}") from None
            self._series = {}
            self.notices.append(f"The time series is left out: {error}")
        if mass and not area and {"current_A_m2", "Z_real_ohm_m2"} & {*self._series, *spectra}:
            raise InputError("mass: the file is per area, so this needs the area too. Give it.")
        self._readings = measured_readings(self._series, spectra, area, mass, measurement.control)
        self._checks = [_check(spectra, step) for step in np.unique(spectra.get("step", []))]

    @cached_property
    def timeseries(self) -> Dataset:
        """The measured rows, with the `segment` and `cycle` that each was found to be in."""
        return dataset("timeseries", self._tables["timeseries"])

    @cached_property
    def cycles(self) -> Dataset:
        """One row for each whole cycle."""
        return dataset("cycles", self._tables["cycles"], self._readings.undefined.get("cycles"))

    @cached_property
    def discharges(self) -> Dataset:
        """One row for each discharge, with its capacitance and resistance by IEC 62391-1."""
        undefined = self._readings.undefined.get("discharges")
        return dataset("discharges", self._tables["discharges"], undefined)

    @cached_property
    def impedance(self) -> Dataset:
        """The spectra, with C′, C″ and the residuals of the Kramers-Kronig check."""
        return dataset("impedance", self._tables["impedance"])

    @property
    def kramers_kronig(self) -> list[str]:
        """For each spectrum: "consistent", "inconsistent", "noisy" or "not checked"."""
        return [check.verdict for _, check in self._checks]

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the panels that suit the data, into `path` (.png, .pdf, .svg) or for pyplot."""
        from edl_fem.plots.figure import draw_panels, save_figure

        figure = draw_panels(self._charts(), for_pyplot=path is None)
        if path is not None:
            save_figure(figure, path)
        return figure

    def report(self, path: PathLike) -> None:
        """Write one HTML page of plots and tables that works offline."""
        from edl_fem.plots.page import page
        from edl_fem.plots.value_tables import value_sections

        parts: list[str | list[Chart]] = [
            markup.section("Notices", markup.bullets(self.notices)),
            markup.section("Measured", markup.pairs(self._lines())),
            self._charts(),
            value_sections(self._readings),
        ]
        write_atomic(path, page(self.measurement.path.name, parts, footer=f"edl_fem {VERSION}"))

    def save(self, folder: PathLike, force: bool = False) -> None:
        """Write the tables and the report. `force` replaces those of an earlier analysis."""
        path = claim_folder(folder, force)
        own = [*(f"{name}.csv" for name in self._tables), "report.html"]
        if any((path / name).exists() for name in RESULT_FILES if name not in own):
            raise InputError(f"{path} holds a simulation's results. Choose another folder.")
        if any(_is_same_file(path / name, self.measurement.path) for name in own):
            raise InputError(f"{self.measurement.path} would be replaced. Choose another folder.")
        for name, table in self._tables.items():
            if table:
                with atomic_path(path / f"{name}.csv") as scratch:
                    write_csv(scratch, table)
            else:
                (path / f"{name}.csv").unlink(missing_ok=True)
        self.report(path / "report.html")

    def __repr__(self) -> str:
        notices = (f"Notice: {notice}" for notice in self.notices)
        return "\n".join([self.measurement.path.name, *aligned(self._lines()), *notices])

    def _repr_html_(self) -> str:
        title = self.measurement.path.name
        return markup.notebook(title, markup.pairs(self._lines()), self.notices)

    def _numbered(self, mass: float | None) -> Table:
        series = dict(self.measurement.tables["timeseries"])
        if not series:
            return {}
        for notice in self.notices:
            if notice.startswith(WRONG_SIGN):
                raise InputError(notice)
        if "current_A_kg" in series:
            if mass is None:
                raise InputError('its current is per mass. Give the mass, as in mass = "5 mg".')
            series["current_A"] = series.pop("current_A_kg") * mass
        names = [name for name in VARIABLES["current"].values() if name in series]
        if not names:
            raise InputError(
                'has no current. If that was constant, give current = "-3 A" for a discharge, '
                'or current = "±3 A" for cycling.'
            )
        if "voltage_V" not in series or not np.ptp(series["time_s"]):
            raise InputError("needs a voltage as well as a current, at two or more times.")
        was_logged = "current" in self.measurement.columns or np.ptp(series[names[0]])
        if not was_logged:
            series = self._under_load(series)
        series["segment"], series["cycle"] = number_rows(
            series["time_s"], series["voltage_V"], series[names[0]], self.measurement.control
        )
        return series

    def _under_load(self, series: Table) -> Table:
        time, voltage = series["time_s"], series["voltage_V"]
        if (rows := rows_under_load(time, voltage)) < len(time):
            self.notices.append(
                f"Past {voltage[rows - 1]:.3g} V the voltage levels off, so the load did not hold "
                f"its current. The last {time[-1] - time[rows - 1]:.3g} s are left out."
            )
        return {name: values[:rows] for name, values in series.items()}

    @cached_property
    def _tables(self) -> dict[str, Table]:
        tables = {"timeseries": self._series, **self._readings.tables()}
        if self._checks:
            residuals = np.concatenate([check.residuals for _, check in self._checks])
            tables["impedance"] |= {
                "residual_real": residuals.real,
                "residual_imag": residuals.imag,
            }
        return tables

    def _lines(self) -> list[tuple[str, str]]:
        data = self.measurement
        lines = []
        if data.columns:
            origin = ", ".join(data.columns.values())
            lines.append(("Read", f"{data.instrument or 'Plain'} table, columns {origin}"))
        if self._series:
            rows, cycles = len(self._series["time_s"]), self._series["cycle"].max()
            lines.append(
                ("Found", f"{cycles:,} whole cycle{'s' * int(cycles != 1)} in {rows:,} rows")
            )
        lines += headlines(self._readings)
        for number, (_, check) in enumerate(self._checks, start=1):
            if number <= _MOST_SPECTRA or check.verdict != "consistent":
                which = f", spectrum {number}" * (len(self._checks) > 1)
                lines.append((f"Kramers-Kronig{which}", f"{check.verdict}: {check.explanation}"))
        return lines

    def _charts(self) -> list[Chart]:
        from edl_fem.plots.panels import terminal_panels

        return [*terminal_panels(self._readings), *_residual_chart(self._checks)]


def _size(key: str, value: object) -> float | None:
    try:
        return None if value is None else _SIZES[key].read(value)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _is_same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _check(spectra: Table, step: int) -> tuple[np.ndarray, Consistency]:
    rows = spectra["step"] == step
    per = "" if "Z_real_ohm" in spectra else "_m2"
    impedance = spectra[f"Z_real_ohm{per}"] + 1j * spectra[f"Z_imag_ohm{per}"]
    frequency = spectra["frequency_Hz"][rows]
    return frequency, check_spectrum(frequency, impedance[rows])


def _residual_chart(checks: list[tuple[np.ndarray, Consistency]]) -> list[Chart]:
    numbered = [pair for pair in enumerate(checks, 1) if np.isfinite(pair[1][1].residuals).all()]
    curves = []
    for index, (number, (frequency, check)) in enumerate(spread(numbered, _MOST_SPECTRA)):
        name, percent = f"spectrum {number}" * (len(checks) > 1), 100 * check.residuals
        curves.append(Curve(frequency, percent.real, name, color(index), "solid"))
        curves.append(Curve(frequency, percent.imag, "", color(index), "dash"))
    if not curves:
        return []
    ends = np.array([min(c.x.min() for c in curves), max(c.x.max() for c in curves)])
    curves += [
        Curve(ends, np.full(2, 100 * side), "", "#808080", "dot") for side in (LIMIT, -LIMIT)
    ]
    labels = "Kramers-Kronig residuals", "Frequency (Hz)", "Residual (% of |Z|)"
    key: list[tuple[str, Line]] = [("Z′", "solid"), ("Z″", "dash"), ("limit", "dot")]
    return [Chart(*labels, curves, log_x=True, key=key)]
