"""How a step is judged, and how Newton's method recovers from one that fails."""

from contextlib import closing

from mpi4py import MPI

import numpy as np
import pytest

import edl_fem as edl
from edl_fem import theory
from edl_fem.models.ions.errors import accuracy_for
from edl_fem.models.resolved.setup import ResolvedSetup
from edl_fem.models.resolved.system import ResolvedSystem
from edl_fem.solver.adaptation import judge
from edl_fem.solver.newton import Newton

CELL = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("2 um"))


def test_a_step_fails_if_the_next_orders_estimate_does():
    assert judge({2: 0.9, 3: 0.1, 4: 0.5}, 3, 5).accepted
    assert not judge({2: 0.9, 3: 0.1, 4: 1.5}, 3, 5).accepted


def test_order_one_is_left_if_it_gets_nowhere():
    assert judge({1: 0.0, 2: 0.0}, 1, 5, same_order=5).order == 1
    assert judge({1: 0.0, 2: 0.0}, 1, 5, same_order=30).order == 2
    assert judge({1: 0.0, 2: 0.0}, 1, 1, same_order=30).order == 1


def test_a_lower_order_needs_a_smaller_error():
    assert judge({2: 0.14, 3: 0.13, 4: 0.13}, 3, 5).order == 3
    assert judge({2: 0.05, 3: 0.13, 4: 0.13}, 3, 5).order == 2
    assert judge({1: 0.05, 2: 0.13, 3: 0.13}, 2, 5).order == 2
    assert judge({1: 0.5, 2: 2.0, 3: 2.0}, 2, 5).order == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_failed_step_shrinks_and_no_order_passes_the_limit(seed):
    rng = np.random.default_rng(seed)
    for _ in range(200):
        limit = int(rng.integers(1, 6))
        order = int(rng.integers(1, limit + 1))
        errors = {k: 10 ** rng.uniform(-4, 2) for k in range(max(order - 1, 1), order + 2)}
        verdict = judge(errors, order, limit)
        assert 1 <= verdict.order <= limit
        assert verdict.accepted or (verdict.growth < 1 and verdict.order <= order)


def test_newton_works_again_after_a_jacobian_that_overflowed(monkeypatch):
    setup = ResolvedSetup.of(edl.Case.of(CELL, edl.Hold("10 mV", "1 ms")))
    system = ResolvedSystem(setup.build_domain(MPI.COMM_SELF), setup.given, 2)
    start, storage, accuracy = (
        system.unknowns.copy(),
        system.storage(),
        accuracy_for(system, *[1e-6] * 4),
    )
    system.voltage = 0.1
    assemble = system.assemble_jacobian

    def overflowing(matrix, defect):
        assemble(matrix, defect)
        matrix.petsc.scale(np.nan)

    with closing(Newton(system, {})) as newton:
        with monkeypatch.context() as patch:
            patch.setattr(system, "assemble_jacobian", overflowing)
            assert not newton.solve(start, storage, 1.0, accuracy)
        assert newton.solve(start, storage, 1.0, accuracy)
    assert system.charge() > 0


@pytest.mark.parametrize(("gap", "scan_rate"), [("2 um", 2e4), ("100 um", 30), ("100 um", 1)])
def test_every_row_after_a_vertex_has_the_right_current(gap, scan_rate):
    cell, sweep = edl.Cell(CELL.electrolyte, edl.Planar(gap)), edl.CV("1 V", scan_rate)
    series = edl.simulate(cell, sweep).timeseries
    times = series["time_s"].values[1:]
    refined = edl.simulate(cell, sweep, edl.Solver(1e-6), edl.Output(times=list(times))).timeseries
    expected = refined["current_A_m2"].sel(time_s=times, method="nearest").values
    assert np.abs(series["current_A_m2"].values[1:] - expected).max() < 4e-4 * expected.max()


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
@pytest.mark.parametrize("vertex", [0, 1])
def test_a_row_that_is_asked_for_inside_the_transient_is_the_rc_circuits(vertex, tolerance):
    """The sweep turns at 0 V, where the closed form of the impedance holds."""
    cell = edl.Cell(CELL.electrolyte, edl.Planar("100 um"))
    impedance = theory.impedance(cell, [1e3])[0]
    capacitance = -1 / (2e3 * np.pi * impedance.imag)
    lags = np.array([0.3, 1, 3])
    times = vertex + lags * impedance.real * capacitance
    corners = ([0, 1], [0, 1]) if vertex == 0 else ([0, 1, 2], [1, 0, 1])
    steps = [
        edl.Equilibrate(vertex),
        edl.Waveform(control="voltage", times=corners[0], values=corners[1]),
    ]
    series = edl.simulate(
        cell, steps, edl.Solver(tolerance), edl.Output(times=list(times))
    ).timeseries
    found = series["current_A_m2"].sel(time_s=times, method="nearest").values / capacitance
    np.testing.assert_allclose(found, 1 - (1 + vertex) * np.exp(-lags), atol=5e-4)


def test_a_wall_at_a_fixed_temperature_has_no_swing_where_the_current_turns():
    thermal = edl.Thermal(model="field_work", working=edl.Wall("fixed"))
    cell = edl.Cell(CELL.electrolyte, edl.Planar("10 um"), thermal)
    result = edl.simulate(cell, edl.CV("1 V", "200 V/s"), edl.Solver(1e-3))
    assert result.cycles["dT_swing_K"].item() < 1e-6 * np.ptp(result.timeseries["dT_mean_K"].values)
