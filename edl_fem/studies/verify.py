"""Estimate a run's error from a second run that is ten times more accurate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from edl_fem.case import MeshFile, limits
from edl_fem.errors import InputError
from edl_fem.results.columns import row_count, split_unit
from edl_fem.results.cycles import cycle_table
from edl_fem.studies.estimate import estimate

if TYPE_CHECKING:
    from edl_fem.case import Case
    from edl_fem.results.record import Record, Table

_TIGHTER = 10
_MOST_ROWS = 50_000
_LABELS = ("step", "segment", "cycle", "frequency_Hz", "start_s")


def check_verifiable(case: Case, tolerance: float) -> None:
    """Refuse now, and not after the first run, a case whose refined run would be refused."""
    if tolerance / _TIGHTER < limits.MIN_TOLERANCE * (1 - 1e-9):
        raise InputError(
            f"solver.tolerance: {tolerance:g} cannot be verified, since the tightest tolerance is "
            f"{limits.MIN_TOLERANCE:g}. Give {_TIGHTER * limits.MIN_TOLERANCE:g} or more."
        )
    try:
        estimate(_refined(case, tolerance, []))
    except InputError as error:
        raise InputError(f"The refined run of --verify is not possible. {error}") from None


def refined_case(record: Record) -> Case:
    """The run's case, refined, with rows at the times that will be compared."""
    times = record.timeseries["time_s"][_compared(record.timeseries)] if record.timeseries else []
    return _refined(record.case, record.solver["tolerance"], list(times))


def verification(record: Record, refined: Record) -> dict[str, Any]:
    """For each table and output, the largest difference between the runs over the output's peak.

    The errors are pure numbers, so their names have no unit.
    """
    errors = {
        "timeseries": _differences(*_aligned(record.timeseries, refined.timeseries)),
        "cycles": _differences(cycle_table(record), cycle_table(refined)),
        "impedance": _impedance_errors(record.impedance, refined.impedance),
        "capacitance": _differences(record.capacitance, refined.capacitance),
    }
    errors["capacitance"].pop("voltage", None)
    return {
        "tolerance": refined.solver["tolerance"],
        "unknowns": refined.solver["unknowns"],
        "errors": {table: found for table, found in errors.items() if found},
    }


def _refined(case: Case, tolerance: float, times: list[float]) -> Case:
    changes: dict[str, object] = {
        "solver.tolerance": max(float(f"{tolerance / _TIGHTER:.12g}"), limits.MIN_TOLERANCE),
        "output.times": times,
        "output.interval": None,
    }
    if case.solver.time_step:
        changes["solver.time_step"] = case.solver.time_step / _TIGHTER
    if isinstance(case.geometry, MeshFile):
        changes["geometry.refine"] = True
    return case.replace(changes)


def _compared(series: Table) -> np.ndarray:
    """Every row but the first, which is exact; or in a long run an even selection."""
    return np.arange(1, row_count(series), 1 + row_count(series) // _MOST_ROWS)


def _aligned(series: Table, refined: Table) -> tuple[Table, Table]:
    """Rows at the same share of the same segment.

    A cut-off comes at a slightly different time in each run. At equal times one current would
    then have reversed and the other not. Here that shows as an error in time.
    """
    rows = _compared(series)
    if not len(rows):
        return {}, {}
    shared = np.intersect1d(series["segment"][rows], refined["segment"][1:])
    rows = rows[np.isin(series["segment"][rows], shared)]
    times = np.empty(len(rows))
    for (start, end), (first, last), (low, high) in zip(
        _spans(series["segment"][1:], shared) + 1,
        _spans(refined["segment"][1:], shared) + 1,
        _spans(series["segment"][rows], shared),
        strict=True,
    ):
        ends = series["time_s"][[start - 1, end - 1]], refined["time_s"][[first - 1, last - 1]]
        mapped = np.interp(series["time_s"][rows[low:high]], *ends)
        # The row before a segment's first is from before any jump.
        times[low:high] = np.maximum(mapped, refined["time_s"][first])
    return (
        {name: values[rows] for name, values in series.items()},
        {name: np.interp(times, refined["time_s"], values) for name, values in refined.items()},
    )


def _spans(segments: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.column_stack([np.searchsorted(segments, wanted, side) for side in ("left", "right")])


def _differences(table: Table, refined: Table) -> dict[str, float]:
    errors = {}
    rows = min(row_count(table), row_count(refined))
    for name in table if rows else ():
        values, better = table[name][:rows], refined[name][:rows]
        defined = np.isfinite(values) & np.isfinite(better)
        if name not in _LABELS and (peak := np.abs(better[defined]).max(initial=0)):
            errors[split_unit(name)[0]] = float(np.abs(values - better)[defined].max() / peak)
    return errors


def _impedance_errors(table: Table, refined: Table) -> dict[str, float]:
    """A spectrum spans decades, so each frequency's error is relative to its own modulus."""
    if not row_count(table):
        return {}

    def joined(source: Table, name: str) -> np.ndarray:
        return source[name.format("real")] + 1j * source[name.format("imag")]

    z, better = (joined(source, "Z_{}_ohm_m2") for source in (table, refined))
    # At zero bias the temperature has no first-order response.
    biased = table["voltage_V"] != 0
    thermal = (
        {"dT_working_K_V": joined(source, "dT_working_{}_K_V")[biased]}
        for source in (table, refined)
    )
    return {"Z": float(np.abs(z / better - 1).max()), **_differences(*thermal)}
