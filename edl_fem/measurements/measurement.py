"""Read what a potentiostat measured: a time series, spectra, or both."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.errors import InputError
from edl_fem.measurements.arrays import checked_tables
from edl_fem.measurements.headings import VARIABLES
from edl_fem.measurements.options import Options
from edl_fem.measurements.quantities import Arrays, read_quantities
from edl_fem.measurements.source import opened
from edl_fem.measurements.table import Control
from edl_fem.parsing.messages import shown

if TYPE_CHECKING:
    import xarray

_UNITS = {name: unit for names in VARIABLES.values() for unit, name in names.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """The data of one file, in SI units. `read_measurement` makes it.

    `columns` has the heading that each quantity came from, and `control` is "voltage" or
    "current" where the file says which was set. `tables` has the data as plain arrays.
    """

    path: Path
    instrument: str | None
    control: Control
    columns: dict[str, str]
    notices: list[str]
    tables: dict[str, Arrays]

    @classmethod
    def from_arrays(cls, **arrays: object) -> Measurement:
        """Data that are in memory, named as in `timeseries` or `impedance` and in SI units."""
        return cls(Path("arrays"), None, None, {}, [], checked_tables(arrays))

    @cached_property
    def timeseries(self) -> xarray.Dataset:
        """`voltage_V`, `current_A` and `temperature_K` on `time_s`, as far as the file has them."""
        return _dataset(self.tables["timeseries"], "time_s")

    @cached_property
    def impedance(self) -> xarray.Dataset:
        """`Z_real_ohm` and `Z_imag_ohm` on `frequency_Hz`. `step` counts the spectra from 0."""
        return _dataset(self.tables["impedance"], "frequency_Hz")

    def __repr__(self) -> str:
        lines = [f"{self.path.name}: {self.instrument or 'plain'} table"]
        for table in self.tables.values():
            for name, values in table.items():
                if name in _UNITS:
                    kind = next(kind for kind, names in VARIABLES.items() if name in names.values())
                    origin = f", from {self.columns[kind]!r}" if kind in self.columns else ""
                    span = f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
                    lines.append(f"  {name}: {len(values):,} rows, {span}{origin}")
        return "\n".join([*lines, *(f"Note: {notice}" for notice in self.notices)])


def read_measurement(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    current: object = None,
    negate: str | Iterable[str] = (),
    scan_rate: object = None,
    decimal: str | None = None,
    curve: int | None = None,
) -> Measurement:
    """Read an instrument's text export, or a plain table. The format is told by the content.

    Parameters
    ----------
    columns, units
        The heading (or number, from 1) and the unit of "time", "voltage", "current",
        "temperature", "frequency", "Z_real" or "Z_imag", where the file does not make them clear.
    current
        A constant current that was not logged: "-3 A" discharges, and "±3 A" cycles.
    negate
        The quantities whose sign to reverse. A positive current must charge the cell.
    scan_rate
        Gives the times of a voltammogram that has none.
    decimal
        "." or ",", where 1,500 could be either 1.5 or 1500.
    curve
        One of the file's curves or spectra, counted from 1.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{shown(path)} is not a file name. Give the path of a measurement.")
    options = Options.checked(
        columns=columns,
        units=units,
        current=current,
        negate=negate,
        scan_rate=scan_rate,
        decimal=decimal,
        curve=curve,
    )
    file = Path(os.path.expanduser(path))
    with opened(file, options) as source:
        used, series, spectra = read_quantities(source)
    table = source.table
    control: Control = (
        "current" if options.current else "voltage" if options.scan_rate else table.control
    )
    return Measurement(
        file,
        table.instrument,
        control if series else None,
        {str(column.kind): column.heading for column in used},
        table.notices,
        {"timeseries": series, "impedance": spectra},
    )


def _dataset(table: Arrays, axis: str) -> xarray.Dataset:
    import xarray

    return xarray.Dataset(
        {name: (axis, values, {"units": _UNITS.get(name, "1")}) for name, values in table.items()}
    )
