"""What every finished run must satisfy, whatever its geometry and protocol."""

import numpy as np

import edl_fem as edl


def assert_conserved(result, first_law=1e-3):
    assert result.status == "complete"
    balances = result.balances
    assert balances["ion_drift"] < 1e-9
    assert balances.get("heat_flow_residual", balances["first_law_residual"]) < first_law
    assert_passive(result, first_law)


def assert_passive(result, within):
    """The second law: no more is dissipated than the terminals have given, if only they drive."""
    thermal, series = result.case.thermal, result.timeseries
    surroundings = thermal.working, thermal.counter, thermal.package
    if not any(part and part.temperature for part in surroundings):
        work = series["work_J_m2"].values
        stored = work - thermal.temperature * series["entropy_produced_J_m2_K"].values
        assert stored.min() >= -within * work.max()


def run(cell, protocol, solver=None, times=()):
    """The time series of a run that conserves ions and energy, with rows at `times`."""
    result = edl.simulate(cell, protocol, solver, edl.Output(times=list(times)))
    assert_conserved(result)
    return result.timeseries


def at(series, times):
    """The rows at `times`, which must be there."""
    rows = series.sel(time_s=times, method="nearest")
    np.testing.assert_allclose(rows["time_s"], times, rtol=1e-9)
    return rows


def peak_error(found, expected):
    """The largest difference, as a share of the largest expected value."""
    found, expected = np.asarray(found), np.asarray(expected)
    return float(np.abs(found - expected).max() / np.abs(expected).max())
