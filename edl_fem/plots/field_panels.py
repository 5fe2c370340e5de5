"""Maps of the inside of a 2D or 3D cell."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edl_fem.case import CylindricalPores, Image, Pillars, SlitPores
from edl_fem.plots.chart import FieldMap, labelled
from edl_fem.plots.snapshots import at_times, ion_names
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.record import Record
from edl_fem.results.style import in_lab_units


def map_panels(record: Record) -> Iterator[FieldMap]:
    """Each field at the snapshot where the electrodes hold the most charge."""
    maps = record.maps
    if not row_count(maps):
        return
    at = int(np.argmax(abs(at_times(record, maps["time_s"], "charge_C_m2"))))
    when = in_lab_units(maps["time_s"][at], "s", 3)
    x_name, y_name = _map_axes(record)
    y, rows = maps["y_m"], np.arange(len(maps["y_m"]))
    if isinstance(record.case.geometry, SlitPores | CylindricalPores | Pillars):
        # Only one side of the pore's or the pillar's axis is solved.
        y, rows = np.r_[-y[::-1], y], np.r_[rows[::-1], rows]
    y_label, y_factor = labelled(y_name, "m", y)
    whole = slice(None)
    near = _near_working(record)
    place = "" if near == whole else ", working electrode,"
    fields = [
        ("potential_V", "Potential", "Potential", whole),
        ("dT_K", "Temperature", "ΔT", whole),
    ]
    # The most abundant ion goes first, since the figure has room for one.
    ions = sorted(
        ion_names(record, maps), key=lambda ion: -_peak(maps[f"{ion}_mol_m3"][at, :, near])
    )
    fields += [(f"{ion}_mol_m3", ion + place, "Concentration", near) for ion in ions]
    for index, (name, title, label, columns) in enumerate(fields):
        x, values = maps["x_m"][columns], maps[name][at][rows, columns].astype(float)
        if np.nan_to_num(values).any():
            x_label, x_factor = labelled(x_name, "m", x)
            label, factor = labelled(label, split_unit(name)[1], values)
            scaled = x * x_factor, y * y_factor, values * factor
            yield FieldMap(f"{title} at {when}", x_label, y_label, label, *scaled, index > 2)


def _peak(values: np.ndarray) -> float:
    return float(np.nan_to_num(values).max(initial=0))


def _map_axes(record: Record) -> list[str]:
    if isinstance(record.case.geometry, CylindricalPores):
        return ["x", "r"]
    return [axis for axis in "xyz" if f"map_plane_{axis}_m" not in record.geometry][:2]


def _near_working(record: Record) -> slice:
    """The columns of the working electrode and a little of the gap, which may be far wider."""
    geometry, x = record.case.geometry, record.maps["x_m"]
    if not isinstance(geometry, SlitPores | CylindricalPores | Pillars | Image):
        return slice(None)
    depth = (x[0] + x[-1] - geometry.gap) / 2
    margin = min(max(0.25 * depth, 10 * record.geometry["debye_length_m"]), geometry.gap / 2)
    return slice(int(np.searchsorted(x, depth + margin, "right")))
