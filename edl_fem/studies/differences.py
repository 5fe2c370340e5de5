"""How far each output of a run lies from that of a more accurate run of the same case."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case import Device, DeviceMesh
from edl_fem.case.derived import species
from edl_fem.case.limits import LEAST_WARMING
from edl_fem.meshing.polynomials import interpolation
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.derived import completed

if TYPE_CHECKING:
    from edl_fem.results.record import Record, Table

type Errors = dict[str, float]

_MOST_ROWS = 50_000
_LABELS = ("step", "segment", "cycle", "discharge", "frequency_Hz", "start_s")
# An output that all but vanishes, such as a cooled wall's warming, has no digits of its own. It is
# measured against this share of the largest one with its unit.
_LEAST_SHARE = 0.01
_SHARED_UNITS = ("V", "K", "A/m^2", "C/m^2", "J/m^2")
# These are sums of positive terms, on which a slow cycle's net warming rests.
_ON_THEIR_OWN = ("heat_irreversible_J_m2", "dT_net_K")
_STATE_UNITS = ("V", "K", "mol/m^3", "C/m^2")
_PORE = 5  # the degree at which a profile across a pore is interpolated
# Where the voltage soars at the end of a charge, no row has a value to compare but for its time.
# So that may be off by this share of the time since its segment began.
_BLUR, _MOST_BLUR = 1e-6, 1e-4
_JUMPING = ("current_", "midplane_ionic_current_", "potential_", "entropy_production_")
# Round-off is about 1e-14 K.
_LEAST_PEAKS = {"K": 1e-10, "1": 1.0}
# An emptied device can hold its whole energy and pass no charge. Its heat is then a round-off of
# 1e-10 of that energy.
_LEAST_HEAT = 1e-6
_JUMP = 0.1  # of the largest potential, from one place to the next


def differences(record: Record, refined: Record) -> dict[str, Errors]:
    """For each table and output, the largest difference over the output's peak.

    The errors are pure numbers, so their names have no unit. A value that either run leaves
    undefined is not compared. A table whose rows do not correspond has the error 1 in `rows`.
    """
    record, refined = completed(record), completed(refined)
    # The snapshots may all come after the heat has gone.
    least = _least_peaks(record)
    warmest = max(
        (p for n, p in [*_peaks(refined.timeseries).items(), *least.items()] if n[:3] == "dT_"),
        default=0.0,
    )
    degree = record.case.solver.degree or 2
    found = {
        "timeseries": _in_time(record.timeseries, refined.timeseries, least, _jump_blur(record)),
        "cycles": _by_row(record.cycles or {}, refined.cycles or {}),
        "discharges": _by_row(record.discharges or {}, refined.discharges or {}),
        "impedance": _by_frequency(record.impedance, refined.impedance),
        "capacitance": _by_row(record.capacitance, refined.capacitance, "voltage_V"),
        "ragone": _by_row(record.ragone, refined.ragone, "power_W", "power_W_m2"),
        "profiles": _in_space(record.profiles, refined.profiles, "x_m", degree, warmest),
        "pore_profiles": _in_space(record.pore_profiles, refined.pore_profiles, "y_m", _PORE, 0.0),
    }
    return {table: errors for table, errors in found.items() if errors}


def compared_times(series: Table) -> list[float]:
    """Where the refined run needs rows. It has one at the end of each segment in any case."""
    if not series:
        return []
    rows = _compared(series)
    inside = np.diff(series["segment"], append=-1)[rows] == 0
    return list(series["time_s"][rows[inside]])


def _compared(series: Table) -> np.ndarray:
    """Every row but the first; or in a long run an even selection."""
    return np.arange(1, row_count(series), 1 + row_count(series) // _MOST_ROWS)


def _least_peaks(record: Record) -> dict[str, float]:
    """The least peaks. A run that starts from equilibrium has no row of the concentrations as
    they were given."""
    ions, series, least = species(record.case.electrolyte), record.timeseries, {}
    if series and isinstance(record.case.geometry, Device | DeviceMesh):
        heat = _LEAST_HEAT * series["field_energy_J_m2"].max(initial=0.0)
        least = {name: LEAST_WARMING for name in series if name.startswith("dT_")}
        least["heat_irreversible_J_m2"] = heat
        least["entropy_produced_J_m2_K"] = heat / record.case.thermal.temperature
    return least | {
        name: ion.concentration
        for ion in ions
        for name in series
        if name.startswith(f"{ion.name}_") and split_unit(name)[1] == "mol/m^3"
    }


def _jump_blur(record: Record) -> float:
    """When a device's pores fill or its salt runs out, its rates and its electrodes' potentials
    jump. The tolerance places that instant, and says nothing of a value within it.

    Its other outputs get a tenth of this.
    """
    sandwich = isinstance(record.case.geometry, Device)
    return min(record.solver["tolerance"], _MOST_BLUR) if sandwich else _BLUR


def _in_time(series: Table, refined: Table, least: Mapping[str, float], jump_blur: float) -> Errors:
    if not (row_count(series) and row_count(refined)):
        return {}
    own, other = (np.unique(table["segment"][1:]) for table in (series, refined))
    peaks = {name: max(peak, least.get(name, 0.0)) for name, peak in _peaks(refined).items()}
    shared = np.intersect1d(own, other)
    rows, nearest = _aligned(series, refined, shared, max(jump_blur / 10, _BLUR))
    if jump_blur > _BLUR:
        around = _aligned(series, refined, shared, jump_blur)[1]
        nearest |= {name: values for name, values in around.items() if name.startswith(_JUMPING)}
    errors = _relative(rows, nearest, peaks)
    return errors if np.array_equal(own, other) else errors | {"rows": 1.0}


def _aligned(series: Table, refined: Table, shared: np.ndarray, blur: float) -> tuple[Table, Table]:
    """The first rows, and those at the same share of the same segment.

    A cut-off comes at a slightly different time in each run. At equal times one current would
    then have reversed and the other not. Here that shows as an error in time.
    """
    rows = np.r_[0, _compared(series)]
    rows = rows[(rows == 0) | np.isin(series["segment"][rows], shared)]
    clock = refined["time_s"]
    times, pivots = np.full((2, 3, len(rows)), clock[0])
    for (start, end), (first, last), (low, high) in zip(
        *(_spans(table["segment"][1:], shared) + 1 for table in (series, refined)),
        _spans(series["segment"][rows[1:]], shared) + 1,
        strict=True,
    ):
        ends = series["time_s"][[start - 1, end - 1]], clock[[first - 1, last - 1]]
        mapped = np.interp(series["time_s"][rows[low:high]], *ends)
        mapped = mapped + np.outer([0.0, -blur, blur], mapped - ends[1][0])
        # The row before a segment's first is from before any jump, so an earlier time is
        # extrapolated: by a reflection through the first row.
        pivots[:, low:high] = np.clip(mapped, clock[first], clock[last - 1])
        reflected = np.maximum(2 * pivots[:, low:high] - mapped, pivots[:, low:high])
        times[:, low:high] = np.minimum(reflected, clock[last - 1])
    own, nearest = {name: values[rows] for name, values in series.items()}, {}
    for name, values in refined.items():
        near = 2 * np.interp(pivots, clock, values) - np.interp(times, clock, values)
        nearest[name] = np.clip(own[name], near.min(axis=0), near.max(axis=0))
    return own, nearest


def _spans(segments: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.column_stack([np.searchsorted(segments, wanted, side) for side in ("left", "right")])


def _by_row(table: Table, refined: Table, *given: str) -> Errors:
    if row_count(table) != row_count(refined):
        return {"rows": 1.0}
    outputs = {name: values for name, values in table.items() if name not in given}
    return _relative(outputs, refined, _peaks({name: refined[name] for name in outputs}))


def _by_frequency(table: Table, refined: Table) -> Errors:
    """A spectrum spans decades, so each frequency's error is relative to its own modulus."""
    if not row_count(table):
        return {}

    def joined(source: Table, name: str) -> np.ndarray:
        return source[name.format("real")] + 1j * source[name.format("imag")]

    z, better = (joined(source, "Z_{}_ohm_m2") for source in (table, refined))
    # At zero bias the temperature has no first-order response.
    biased = table["voltage_V"] != 0
    thermal, finer = (
        {"dT_working_K_V": joined(source, "dT_working_{}_K_V")[biased]}
        for source in (table, refined)
    )
    return {"Z": float(np.abs(z / better - 1).max()), **_by_row(thermal, finer)}


def _in_space(table: Table, refined: Table, axis: str, degree: int, warmest: float) -> Errors:
    """The state at each node. Snapshots correspond unless one fell on either side of a cut-off."""
    if not table or row_count(table) != row_count(refined):
        return {}
    states = {
        name: values
        for name, values in refined.items()
        if values.ndim == 2 and split_unit(name)[1] in _STATE_UNITS
    }
    nodes, weights = interpolation(refined[axis], table[axis], degree)
    at_nodes = {name: (values[:, nodes] * weights).sum(axis=2) for name, values in states.items()}
    peaks = _peaks(states)
    if "solid_potential_V" in states and np.array_equal(table[axis], refined[axis]):
        at_nodes = _away_from_fronts(states, peaks["potential_V"])
    peaks["dT_K"] = max(peaks.get("dT_K", 0.0), warmest)
    return _relative({name: table[name] for name in states}, at_nodes, peaks)


def _away_from_fronts(states: Table, peak: float) -> Table:
    """A moving mesh is pictured at fixed places, and a front may lie on either side of one."""
    jumps = np.abs(np.diff(states["potential_V"])) > _JUMP * peak
    beside = np.pad(jumps, [(0, 0), (1, 0)]) | np.pad(jumps, [(0, 0), (0, 1)])
    return {name: np.where(beside, np.nan, values) for name, values in states.items()}


def _peaks(table: Table) -> dict[str, float]:
    """What each output's error is relative to."""
    own = {name: np.abs(v[np.isfinite(v)]).max(initial=0.0) for name, v in table.items()}
    units = {name: split_unit(name)[1] for name in table}
    least = dict(_LEAST_PEAKS)
    for name, unit in units.items():
        if unit in _SHARED_UNITS:
            least[unit] = max(least.get(unit, 0.0), _LEAST_SHARE * own[name])
    return {
        name: max(own[name], (_LEAST_PEAKS if name in _ON_THEIR_OWN else least).get(unit, 0.0))
        for name, unit in units.items()
    }


def _relative(table: Table, refined: Table, peaks: Mapping[str, float]) -> Errors:
    """A total or a value per mass only repeats the value per area that comes before it."""
    errors: Errors = {}
    for name, values in table.items():
        stem, unit = split_unit(name)
        if name in _LABELS or stem in errors or unit.endswith("/kg") or not peaks[name]:
            continue
        gaps = np.abs(values - refined[name])
        if (largest := gaps[np.isfinite(gaps)].max(initial=-math.inf)) >= 0:
            errors[stem] = float(largest / peaks[name])
    return errors
