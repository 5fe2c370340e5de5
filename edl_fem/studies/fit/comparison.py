"""What `compare` returns."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.parallel import on_first_rank
from edl_fem.results.columns import attributes
from edl_fem.results.files import PathLike, atomic_path, user_path, write_atomic
from edl_fem.results.style import aligned
from edl_fem.results.tables import write_csv
from edl_fem.studies.fit import folder as files
from edl_fem.version import VERSION

if TYPE_CHECKING:
    from mpi4py.MPI import Comm

    from matplotlib.figure import Figure
    from xarray import Dataset

    from edl_fem.case import Cell
    from edl_fem.studies.fit.overlay import Overlay
    from edl_fem.studies.fit.subject import Subject

# A picture of more experiments would be too tall to open. The report has them all.
_MOST_CHARTS = 36


class Comparison:
    """A cell beside measurements. Under MPI every rank has all of it, and the first one writes."""

    _stem = "comparison"

    def __init__(self, subject: Subject, overlays: list[Overlay], notices: list[str]) -> None:
        self._subject, self._overlays, self._notices = subject, overlays, notices
        self._comm: Comm | None = None

    @property
    def cell(self) -> Cell:
        """The cell that the model's curves belong to."""
        return self._subject.cell

    @property
    def rms(self) -> list[float]:
        """Each experiment's root-mean-square miss: in V or A, or relative to |Z| for a spectrum."""
        return [overlay.rms for overlay in self._overlays]

    @property
    def temperature_rms(self) -> list[float]:
        """The same for the temperature, in K; NaN where none was measured."""
        return [overlay.temperature_rms for overlay in self._overlays]

    @property
    def tables(self) -> list[Dataset]:
        """For each experiment, the rows that count, with the model's as `model_voltage_V` etc."""
        import xarray

        tables = [overlay.table() for overlay in self._overlays]
        return [
            xarray.Dataset(
                {
                    name: (next(iter(table)), np.array(table[name]), attributes(name))
                    for name in table
                }
            )
            for table in tables
        ]

    @property
    def notices(self) -> list[str]:
        """What to know before trusting the numbers."""
        return list(self._notices)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Overlay model and data, with residuals, into `path` (.png, .pdf, .svg) or for pyplot."""
        from edl_fem.plots.figure import save_figure

        figure = self._figure(for_pyplot=path is None)
        if path is not None:
            on_first_rank(self._comm, lambda: save_figure(figure, path))
        return figure

    def report(self, path: PathLike) -> None:
        """Write one page with the numbers and the plots, which opens without a network."""
        on_first_rank(self._comm, lambda: write_atomic(path, self._page()))

    def save(self, folder: PathLike, *, force: bool = False) -> None:
        """Write the numbers, tables, picture and report. `force` replaces earlier ones."""
        on_first_rank(self._comm, lambda: self._save(user_path(folder), force))

    def __str__(self) -> str:
        return "\n".join([*self._lines(), *(f"Note: {notice}" for notice in self._notices)])

    def __repr__(self) -> str:
        misses = "; ".join(overlay.misses_text for overlay in self._overlays)
        return f"<{type(self).__name__}. {self._warning} Misses: {misses}>".replace("  ", " ")

    def _repr_html_(self) -> str:
        from edl_fem.plots.markup import notebook

        return notebook(self._headline, "".join(self._html_tables().values()), self._notices)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_comm": None}

    @property
    def _headline(self) -> str:
        count = len(self._overlays)
        return f"The cell against {count} experiment{'s' * (count > 1)}. Nothing was fitted."

    @property
    def _warning(self) -> str:
        return ""

    def _lines(self) -> list[str]:
        return [self._headline, *self._miss_lines()]

    def _miss_lines(self) -> list[str]:
        pairs = [(one.replay.name, one.misses_text) for one in self._overlays]
        return ["Residuals, root mean square", *aligned(pairs)]

    def _html_tables(self) -> dict[str, str]:
        from edl_fem.plots.markup import table

        rows = [[one.replay.name, f"{one.rows:,}", one.misses_text] for one in self._overlays]
        return {"Residuals": table(["Experiment", "Rows", "Root mean square"], rows)}

    def _figure(self, for_pyplot: bool) -> Figure:
        from edl_fem.plots.figure import draw_panels

        charts = [chart for overlay in self._overlays for chart in overlay.charts()]
        warning = self._warning
        if len(charts) > _MOST_CHARTS:
            warning += " Only the first experiments are drawn: the report has them all."
        return draw_panels(charts[:_MOST_CHARTS], for_pyplot=for_pyplot, warning=warning.strip())

    def _page(self) -> str:
        from edl_fem.plots.markup import bullets, section
        from edl_fem.plots.page import page

        parts: list[Any] = [section("Notices", bullets(self._notices))] if self._notices else []
        parts += [section(title, html) for title, html in self._html_tables().items()]
        parts.append([chart for overlay in self._overlays for chart in overlay.charts()])
        return page(
            f"{self._stem.capitalize()} report",
            parts,
            status_line=self._headline,
            good=not self._warning,
            footer=f"Computed with edl_fem {VERSION}.",
        )

    def _summary(self) -> dict[str, Any]:
        experiments = [
            {
                "name": one.replay.name,
                "table": files.table_name(index),
                "rows": one.rows,
                "rms": one.rms,
                "temperature_rms_K": json_number(one.temperature_rms),
            }
            for index, one in enumerate(self._overlays)
        ]
        return {
            "format_version": files.FORMAT_VERSION,
            "edl_fem": VERSION,
            "experiments": experiments,
            "notices": self._notices,
        }

    def _save(self, folder: Path, force: bool) -> None:
        from edl_fem.plots.figure import save_figure

        earlier = files.claim(folder, force)
        written = self._save_inputs(folder)
        for index, overlay in enumerate(self._overlays):
            written.append(files.table_name(index))
            with atomic_path(folder / written[-1]) as scratch:
                write_csv(scratch, overlay.table())
        save_figure(self._figure(for_pyplot=False), folder / f"{self._stem}.png")
        write_atomic(folder / files.REPORT, self._page())
        write_atomic(folder / f"{self._stem}.json", json.dumps(self._summary(), indent=1))
        written += [f"{self._stem}.png", files.REPORT, f"{self._stem}.json"]
        files.remove(folder, set(earlier) - set(written))

    def _save_inputs(self, folder: Path) -> list[str]:
        return []


def json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
