"""Profiles across a planar cell, and across a device and one of its pores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edl_fem.case import Device
from edl_fem.case.device import electrodes, separator
from edl_fem.plots.chart import Chart, Curve, Line, color, in_lab_axes
from edl_fem.plots.snapshots import chosen_snapshots, ion_names
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.record import Record, Table
from edl_fem.results.style import in_lab_units

_ION_LINES: tuple[Line, ...] = ("solid", "dash", "dot", "dashdot")
# Where an ion vanishes, the pressure work varies on a scale far below the ion's size and below the
# cells'. Its mean over this length is the same on a finer mesh; its point values are not.
_PRESSURE_WORK_LENGTH = 2e-10


class _Profiles:
    """A table's chosen snapshots as curves."""

    def __init__(self, record: Record, table: Table, axis: str) -> None:
        self.table, self.x = table, table[axis]
        self.names = chosen_snapshots(record, table["time_s"])
        self.key = [(ion, _ION_LINES[n % 4]) for n, ion in enumerate(ion_names(record, table))]

    def shows(self, name: str) -> bool:
        return name in self.table and bool(np.nan_to_num(self.table[name][[*self.names]]).any())

    def curves(
        self, values: np.ndarray, part: slice = slice(None), line: Line = "solid"
    ) -> list[Curve]:
        return [
            Curve(self.x[part], values[at, part], name, color(index), line)
            for index, (at, name) in enumerate(self.names.items())
        ]

    def ions(self, title: str, distance: str, part: slice = slice(None)) -> Chart:
        each = (self.curves(self.table[f"{ion}_mol_m3"], part, line) for ion, line in self.key)
        curves = [curve for curves in each for curve in curves]
        return Chart(title, distance, "Concentration", curves, key=self.key)

    def warmer_than(self, middle: float) -> list[Curve]:
        """The whole cell warms far more than its parts differ, which would hide the shape."""
        rise = self.table["dT_K"]
        return self.curves(rise - rise[:, [np.argmin(abs(self.x - middle))]])


def profile_panels(record: Record) -> Iterator[Chart]:
    device = record.case.geometry if isinstance(record.case.geometry, Device) else None
    if row_count(record.profiles):
        profiles = _Profiles(record, record.profiles, "x_m")
        yield from _sandwich(profiles, device) if device else _planar(profiles, record)
    if row_count(record.pore_profiles):
        yield from _pore(_Profiles(record, record.pore_profiles, "y_m"))


def _planar(profiles: _Profiles, record: Record) -> Iterator[Chart]:
    """The double layer on its own nanometre scale, and the temperature across the gap."""
    table, distance = profiles.table, "Distance from the Stern plane"
    layer, gap = slice(_layer_end(table, [*profiles.names]) + 1), slice(None)
    chart = profiles.ions("Ions at the working electrode", distance, layer)
    yield in_lab_axes(chart, "m", "mol/m^3")

    stern = record.geometry.get("stern_thickness_m", 0.0)
    potentials = [
        Curve(np.r_[-stern, c.x], np.r_[table["voltage_V"][at] / 2, c.y], c.name, c.color)
        for at, c in zip(profiles.names, profiles.curves(table["potential_V"], layer), strict=True)
    ]
    title = "Potential, Stern layer shaded" if stern else "Potential"
    chart = Chart(title, distance, "Potential", potentials, shaded=(-stern, 0.0) if stern else None)
    yield in_lab_axes(chart, "m", "V")

    if profiles.shows("dT_K"):
        curves = profiles.warmer_than(profiles.x[-1] / 2)
        chart = Chart("Temperature across the gap", distance, "T − T at the mid-plane", curves)
        yield in_lab_axes(chart, "m", "K")
    averaged = f"Pressure work, averaged over {in_lab_units(_PRESSURE_WORK_LENGTH, 'm')}"
    for name, title, label, part in (
        ("current_density_A_m2", "Ionic current across the gap", "Current", gap),
        ("field_work_W_m3", "Field work at the working electrode", "Heat source", layer),
        ("pressure_work_W_m3", averaged, "Heat source", layer),
    ):
        if profiles.shows(name):
            values = _averaged(profiles.x, table[name]) if title == averaged else table[name]
            chart = Chart(title, distance, label, profiles.curves(values, part), detail=True)
            yield in_lab_axes(chart, "m", split_unit(name)[1])


def _sandwich(profiles: _Profiles, device: Device) -> Iterator[Chart]:
    start = electrodes(device)[0].thickness
    band = (start, start + separator(device).thickness)
    distance = "Distance from the working collector"
    for name, title, label in (
        ("salt_mol_m3", "Salt in the voids", "Concentration"),
        ("dT_K", "Temperature", "T − T at the mid-plane"),
        ("potential_V", "Potential of the electrolyte", "Potential"),
        ("surface_charge_C_m2", "Charge on the pores' walls", "Charge"),
        ("current_density_A_m2", "Ionic current", "Current"),
    ):
        if profiles.shows(name):
            curves = profiles.curves(profiles.table[name])
            if name == "dT_K":
                curves = profiles.warmer_than(sum(band) / 2)
            chart = Chart(f"{title}, separator shaded", distance, label, curves, shaded=band)
            yield in_lab_axes(
                replace(chart, detail=name != "salt_mol_m3"), "m", split_unit(name)[1]
            )


def _pore(profiles: _Profiles) -> Iterator[Chart]:
    distance = "Distance from the middle of the pore"
    if profiles.key:
        chart = profiles.ions("Ions across a pore of the working electrode", distance)
        yield in_lab_axes(chart, "m", "mol/m^3")
    if profiles.shows("potential_V"):
        curves = profiles.curves(profiles.table["potential_V"])
        chart = Chart("Potential across that pore", distance, "Potential", curves, detail=True)
        yield in_lab_axes(chart, "m", "V")


def _averaged(x: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """Two running means, mirrored at the working electrode so that the integral is kept."""
    reach = _PRESSURE_WORK_LENGTH / 4
    for _ in range(2):
        slices = np.diff(x) * (snapshots[:, 1:] + snapshots[:, :-1]) / 2
        totals = np.pad(np.cumsum(slices, axis=1), ((0, 0), (1, 0)))
        up, down = (
            np.sign(to) * np.array([np.interp(abs(to), x, total) for total in totals])
            for to in (x + reach, x - reach)
        )
        snapshots = (up - down) / (2 * reach)
    return snapshots


def _layer_end(profiles: Table, chosen: list[int]) -> int:
    """The index of a point a little beyond the working electrode's space charge."""
    x = profiles["x_m"]
    half = np.searchsorted(x, x[-1] / 2)
    density = abs(profiles["charge_density_C_m3"][chosen, :half]).max(axis=0)
    charged = np.flatnonzero(density > 0.01 * density.max())
    return int(min(np.searchsorted(x, 1.3 * x[charged[-1] + 1]), half) if len(charged) else half)
