"""Per-cycle figures against the closed forms of an RC circuit."""

import numpy as np
import pytest
from pytest import approx
from rc_circuit import CURRENT, HEAT_CAPACITY, RATE, REVERSIBLE, C, R, cycling, stopped, voltammetry

import edl_fem as edl


def last_cycle(record):
    return edl.Result(record).summary["cycles"][-1]


@pytest.mark.parametrize(("low", "high"), [(0.0, 1.0), (-0.5, 0.5), (-2.0, -0.5)])
def test_voltammetry_meets_the_closed_forms(low, high):
    cycle = last_cycle(voltammetry(rows=400, low=low, high=high))
    window = high - low
    half_period = window / RATE
    settled = 1 - 2 * R * C / half_period * np.tanh(half_period / (2 * R * C))
    joule = 2 * half_period * R * (C * RATE) ** 2 * settled
    assert cycle["integral_capacitance_F_m2"] == approx(C * settled, rel=1e-9)
    assert cycle["heat_irreversible_J_m2"] == approx(joule, rel=1e-9)
    assert cycle["energy_in_J_m2"] - cycle["energy_out_J_m2"] == approx(joule, rel=1e-9)
    assert cycle["chi_K_s"] == approx(joule / HEAT_CAPACITY / (2 * half_period), rel=1e-9)
    swing = C * (window - 2 * RATE * R * C * np.log(2))
    assert cycle["mean_current_A_m2"] == approx(swing / half_period, rel=1e-4)
    assert cycle["series_resistance_ohm_m2"] is None


def test_energy_is_split_where_the_power_changes_sign_between_rows():
    fine, coarse = (last_cycle(voltammetry(rows=rows)) for rows in (20_000, 70))
    assert coarse["energy_out_J_m2"] == approx(fine["energy_out_J_m2"], rel=1e-4)


@pytest.mark.parametrize("low", [0.0, 0.4, -2.0])
def test_the_rows_just_after_a_vertex_are_not_needed(low):
    record = voltammetry(rows=2000, low=low, high=low + 2)
    whole, time = last_cycle(record), record.timeseries["time_s"]
    since_vertex = np.round(time * RATE / 2 % 1, 9)
    kept = (since_vertex == 0) | (since_vertex > 0.03)
    record.timeseries = {name: values[kept] for name, values in record.timeseries.items()}
    thinned = last_cycle(record)
    for name in ("energy_in_J_m2", "energy_out_J_m2", "mean_current_A_m2", "heat_reversible_J_m2"):
        assert thinned[name] == approx(whole[name], rel=3e-4), name


def test_cycling_meets_the_closed_forms():
    cycle = last_cycle(cycling())
    drop = CURRENT * R
    swing = C * (1 - 2 * drop)
    assert cycle["series_resistance_ohm_m2"] == approx(R, rel=1e-6)
    assert cycle["integral_capacitance_F_m2"] == approx(swing)
    assert cycle["mean_current_A_m2"] == approx(CURRENT)
    assert cycle["energy_in_J_m2"] == approx(swing * (0.5 + drop), rel=1e-5)
    assert cycle["efficiency"] == approx((0.5 - drop) / (0.5 + drop), rel=1e-5)
    assert cycle["heat_reversible_J_m2"] == approx(REVERSIBLE * C * swing)


def test_the_charge_that_leaks_counts_as_a_potentiostat_would_count_it():
    record = cycling()
    cycle, time = last_cycle(record), record.timeseries["time_s"]
    record.timeseries["charge_leaked_C_m2"] = 0.1 * CURRENT * time
    assert cycle["coulombic_efficiency"] == approx(1)
    assert last_cycle(record)["coulombic_efficiency"] == approx(0.9 / 1.1)


def test_the_solvers_own_resistance_is_preferred():
    record = cycling()
    record.ohmic_resistance = {3: 2 * R}
    resistances = edl.Result(record).cycles["series_resistance_ohm_m2"].values
    assert resistances == approx([R, R, 2 * R], rel=1e-5)


def test_too_few_rows_give_no_resistance():
    record = cycling(rows=1)
    record.geometry["debye_length_m"] *= 3
    assert last_cycle(record)["series_resistance_ohm_m2"] is None


@pytest.mark.parametrize("run", [voltammetry, cycling])
@pytest.mark.parametrize(("beyond", "finished"), [(-1, [1]), (0, [1, 2]), (1, [1, 2])])
def test_only_finished_cycles_count(run, beyond, finished):
    record = run()
    rows = np.count_nonzero(record.timeseries["cycle"] <= 2) + beyond
    assert edl.Result(stopped(record, rows)).cycles["cycle"].values.tolist() == finished
