"""Tables on disk: columns as CSV at full precision, fields as netCDF."""

from __future__ import annotations

import csv
import io
import re
import zlib
from pathlib import Path

import numpy as np

from edl_fem.parsing.text import read_text
from edl_fem.results.columns import AXES, attributes, dimensions, row_count
from edl_fem.results.record import Table

_ROWS_PER_WRITE = 10_000


def checksum(table: Table) -> int:
    """A check on the values alone, so that it outlives a change of encoding or line ends."""
    total = 0
    for name in sorted(table):
        numbers = np.asarray(table[name], dtype="<f8")
        total = zlib.crc32(np.where(np.isnan(numbers), np.nan, numbers).tobytes(), total)
    return total


def write_csv(path: Path, table: Table) -> None:
    """One header row, then each number with the digits that read back to the same bits."""
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(table)
        for start in range(0, row_count(table), _ROWS_PER_WRITE):
            columns = [
                map(repr, values[start : start + _ROWS_PER_WRITE].tolist())
                for values in table.values()
            ]
            file.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def read_csv(path: Path, dtypes: dict[str, str]) -> Table:
    """The named columns, also after an editor changed the encoding or the separator."""
    text = read_text(path, max_bytes=path.stat().st_size)
    first, *lines = [line for line in text.split("\n") if line.strip(' ,;\t"')] or [""]
    # The first column's name is never the user's text, so what follows it is the separator.
    separator = found[0] if (found := re.search("[,;\t]", first)) else ","
    header = [cell.strip() for cell in next(csv.reader([first], delimiter=separator), [])]
    if missing := [name for name in dtypes if name not in header]:
        raise ValueError(f"its first line has no column {missing[0]!r}")
    if separator != ",":
        lines = [line.replace(",", ".") for line in lines]
    columns = np.empty((len(dtypes), 0))
    if lines:
        used = [header.index(name) for name in dtypes]
        columns = np.loadtxt(lines, delimiter=separator, quotechar='"', usecols=used, ndmin=2).T
    return {
        name: column.astype(dtype)
        for (name, dtype), column in zip(dtypes.items(), columns, strict=True)
    }


def write_netcdf(path: Path, table_name: str, table: Table) -> None:
    """A file that xarray opens with its units. Importing xarray would cost more than a run."""
    import h5netcdf

    # In memory, because HDF5's file locks fail on some clusters' file systems.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        file.dimensions = {axis: len(table[axis]) for axis in AXES[table_name]}
        for name, values in table.items():
            axes = dimensions(table_name, table, name)
            variable = file.create_variable(name, axes, data=values)
            variable.attrs.update(attributes(name))
    path.write_bytes(image.getbuffer())


def read_netcdf(path: Path, dtypes: dict[str, str]) -> Table:
    """The named variables."""
    import h5netcdf

    with path.open("rb") as stream, h5netcdf.File(stream, "r") as file:
        return {name: np.asarray(file[name], dtype) for name, dtype in dtypes.items()}
