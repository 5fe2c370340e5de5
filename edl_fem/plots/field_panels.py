"""Plots of the cell's inside: profiles of a planar cell, and maps of a porous one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edl_fem.case import CylindricalPores, Image, Pillars, SlitPores
from edl_fem.plots.chart import Chart, Curve, FieldMap, Line, color, in_lab_axes, labelled, spread
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.record import Record, Table
from edl_fem.results.style import in_lab_units

_ION_LINES: tuple[Line, ...] = ("solid", "dash", "dot", "dashdot")
_SNAPSHOTS = 4


def profile_panels(record: Record) -> Iterator[Chart]:
    """The double layer on its own nanometre scale, and the temperature across the gap."""
    profiles = record.profiles
    if not row_count(profiles):
        return
    chosen = _snapshots(record)
    x = profiles["x_m"]
    layer = slice(_layer_end(profiles, chosen) + 1)
    names = [
        f"{time}, {in_lab_units(profiles['voltage_V'][at], 'V', 3)}"
        for at, time in zip(chosen, _told_apart(profiles["time_s"][chosen]), strict=True)
    ]

    def curves(values: np.ndarray, part: slice, line: Line = "solid") -> list[Curve]:
        return [
            Curve(x[part], values[at, part], name, color(index), line)
            for index, (at, name) in enumerate(zip(chosen, names, strict=True))
        ]

    distance = "Distance from the Stern plane"
    key = [(ion, _ION_LINES[index % 4]) for index, ion in enumerate(_ions(record, profiles))]
    ions = [curve for ion, line in key for curve in curves(profiles[f"{ion}_mol_m3"], layer, line)]
    chart = Chart("Ions at the working electrode", distance, "Concentration", ions, key=key)
    yield in_lab_axes(chart, "m", "mol/m^3")

    stern = record.geometry.get("stern_thickness_m", 0.0)
    potentials = [
        Curve(np.r_[-stern, c.x], np.r_[profiles["voltage_V"][at] / 2, c.y], c.name, c.color)
        for at, c in zip(chosen, curves(profiles["potential_V"], layer), strict=True)
    ]
    title = "Potential, Stern layer shaded" if stern else "Potential"
    chart = Chart(title, distance, "Potential", potentials, shaded=(-stern, 0.0) if stern else None)
    yield in_lab_axes(chart, "m", "V")

    gap = slice(None)
    rise = profiles["dT_K"]
    if rise[chosen].any():
        # The whole cell warms far more than its parts differ, which would hide the shape.
        middle = rise[:, [np.argmin(abs(x - x[-1] / 2))]]
        label = "T − T at the mid-plane"
        chart = Chart("Temperature across the gap", distance, label, curves(rise - middle, gap))
        yield in_lab_axes(chart, "m", "K")
    for name, title, label, part in (
        ("current_density_A_m2", "Ionic current across the gap", "Current", gap),
        ("field_work_W_m3", "Field work at the working electrode", "Heat source", layer),
        ("pressure_work_W_m3", "Pressure work at the working electrode", "Heat source", layer),
    ):
        if profiles[name][chosen].any():
            chart = Chart(title, distance, label, curves(profiles[name], part), detail=True)
            yield in_lab_axes(chart, "m", split_unit(name)[1])


def map_panels(record: Record) -> Iterator[FieldMap]:
    """Each field at the snapshot where the electrodes hold the most charge."""
    maps = record.maps
    if not row_count(maps):
        return
    at = int(np.argmax(abs(_at_times(record, maps["time_s"], "charge_C_m2"))))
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
    ions = sorted(_ions(record, maps), key=lambda ion: -_peak(maps[f"{ion}_mol_m3"][at, :, near]))
    fields += [(f"{ion}_mol_m3", ion + place, "Concentration", near) for ion in ions]
    for index, (name, title, label, columns) in enumerate(fields):
        x, values = maps["x_m"][columns], maps[name][at][rows, columns].astype(float)
        if np.nan_to_num(values).any():
            x_label, x_factor = labelled(x_name, "m", x)
            label, factor = labelled(label, split_unit(name)[1], values)
            scaled = x * x_factor, y * y_factor, values * factor
            yield FieldMap(f"{title} at {when}", x_label, y_label, label, *scaled, index > 2)


def _told_apart(times: np.ndarray) -> list[str]:
    """With as many digits as that takes: a short step may come late in a long run."""
    for digits in range(3, 13):
        shown = [in_lab_units(time, "s", digits) for time in times]
        if len(set(shown)) == len(shown):
            break
    return shown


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


def _ions(record: Record, table: Table) -> list[str]:
    return [ion.name for ion in record.case.electrolyte.ions if f"{ion.name}_mol_m3" in table]


def _at_times(record: Record, times: np.ndarray, name: str) -> np.ndarray:
    """A column of the time series, at the rows on or just after `times`."""
    if not row_count(series := record.timeseries):
        return np.zeros(len(times))
    rows = np.searchsorted(series["time_s"], times * (1 - 1e-12))
    return series[name][np.minimum(rows, row_count(series) - 1)]


def _snapshots(record: Record) -> list[int]:
    """The last cycle's way up to its greatest voltage, or else a spread over the run."""
    times, voltage = record.profiles["time_s"], record.profiles["voltage_V"]
    cycle = _at_times(record, times, "cycle")
    candidates = np.flatnonzero(times > 0) if times.any() else np.arange(len(times))
    if cycle[-1] > 0:
        last = candidates[cycle[candidates] == cycle[-1]]
        rising = last[: np.argmax(abs(voltage[last])) + 1]
        candidates = rising if len(rising) > 1 else candidates
    return spread(candidates.tolist(), _SNAPSHOTS)


def _layer_end(profiles: Table, chosen: list[int]) -> int:
    """The index of a point a little beyond the working electrode's space charge."""
    x = profiles["x_m"]
    half = np.searchsorted(x, x[-1] / 2)
    density = abs(profiles["charge_density_C_m3"][chosen, :half]).max(axis=0)
    charged = np.flatnonzero(density > 0.01 * density.max())
    return int(min(np.searchsorted(x, 1.3 * x[charged[-1] + 1]), half) if len(charged) else half)
