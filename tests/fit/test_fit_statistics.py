"""The search and its error bars, on a circuit whose response is known in closed form."""

import math

import circuit
import numpy as np
import pytest
from circuit import HEAT, HERTZ, TIMES, TRUE, C, R, cell, cycle, drifting, spectrum

import edl_fem as edl
from edl_fem.studies.fit import runs
from edl_fem.studies.fit.answer import Answer
from edl_fem.studies.fit.covariance import Series, covariance


@pytest.fixture(autouse=True)
def closed_form(monkeypatch):
    monkeypatch.setattr(runs, "answer", circuit.answer)


def fit(start, experiments, free, **keys):
    return edl.fit(start, experiments, free, jobs=1, **keys)


@pytest.mark.parametrize("memory", [0, 20])
def test_error_bars_cover_the_truth_as_often_as_they_claim(memory):
    misses = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        experiments = [
            cycle(2e-3 * drifting(rng, len(TIMES), memory), rng.normal(0, 0.01, len(TIMES))),
            spectrum(rng.normal(0, 0.005, (len(HERTZ), 2)) @ [1, 1j]),
        ]
        found = fit(cell(0.21, 45.0, 2.2e-3), experiments, list(TRUE))
        misses += [abs(found.values[key] - TRUE[key]) / found.errors[key] for key in TRUE]
    # 90 draws scatter these shares by 0.05 and 0.02.
    assert np.mean(np.array(misses) < 1) == pytest.approx(0.683, abs=0.11)
    assert np.mean(np.array(misses) < 2) == pytest.approx(0.954, abs=0.05)


def test_independent_noise_gives_the_textbook_covariance():
    x = np.linspace(0, 1, 2000)
    slopes = np.column_stack([x**0, x, np.exp(-20 * x)])
    noise = np.random.default_rng(0).normal(0, 0.1, len(x))
    left = noise - slopes @ np.linalg.lstsq(slopes, noise)[0]
    found = covariance([Series(left[None], slopes[None])])
    assert found == pytest.approx(0.01 * np.linalg.inv(slopes.T @ slopes), rel=0.15)


def test_more_rows_of_a_smooth_misfit_do_not_shrink_the_errors():
    def error(rows):
        x = np.linspace(0, 1, rows)
        slopes = np.column_stack([x**0, x])
        misfit = np.sin(9 * x) + np.random.default_rng(0).normal(0, 0.1, rows)
        left = misfit - slopes @ np.linalg.lstsq(slopes, misfit)[0]
        return math.sqrt(covariance([Series(left[None], slopes[None])])[1, 1])

    # Taken as independent, the rows would give 0.14 and 0.014. The misfit's own slope is about 1.
    assert error(30_000) > 0.7 * error(300) > 0.3


def test_a_noisy_first_row_counts_as_an_error_of_the_starting_voltage():
    misses = []
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(0, 2e-3, len(TIMES))
        found = fit(cell(), cycle(noise, start=0.5), C)
        misses.append((found.values[C] - TRUE[C]) / found.errors[C])
    assert np.std(misses) == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("start", [(2e-4, 0.0), (80.0, 5e4), (0.2, 0.0)])
@pytest.mark.parametrize("experiment", [cycle(), spectrum()])
def test_a_start_that_is_far_off_or_zero_still_finds_the_values(start, experiment):
    found = fit(cell(*start), experiment, [C, R])
    assert found.values == pytest.approx({C: TRUE[C], R: TRUE[R]}, rel=1e-4)


def test_a_start_that_cannot_be_solved_or_scaled_says_so():
    with pytest.raises(edl.SolveError, match=r"cannot start.*passed the limit"):
        fit(cell(2e-4), cycle(), [C, R], scale_start=False)


def test_keys_that_act_only_as_a_product_are_named():
    noise = np.random.default_rng(0).normal(0, 1e-3, len(TIMES))
    found = fit(cell(0.25, 40.0), cycle(noise), [C, "geometry.area", R, "geometry.gap"])
    assert found.values[C] * found.values["geometry.area"] == pytest.approx(0.02, rel=1e-3)
    assert [math.isinf(error) for error in found.errors.values()] == [True, True, False, True]
    assert found.correlation.loc[C, "geometry.area"] == pytest.approx(-1)
    assert found.values["geometry.gap"] == pytest.approx(2e-6, rel=1e-3)
    assert found.errors[R] == pytest.approx(fit(cell(), cycle(noise), [C, R]).errors[R], rel=0.02)
    assert f"cannot tell {C} and geometry.area apart" in str(found)
    assert "geometry.gap has no effect" in str(found)


def test_a_key_on_its_bound_is_named_and_the_others_are_fitted_beside_it():
    found = fit(cell(resistance=10.0), spectrum(), [C, R], bounds={R: (None, "40 ohm")})
    assert found.values[R] == pytest.approx(40, rel=1e-3)
    assert math.isnan(found.errors[R]) and found.errors[C] > 0
    assert found.values[C] == pytest.approx(TRUE[C], rel=1e-3)
    assert f"{R} sits on its upper bound, 40 Ω" in str(found)


def test_weights_and_windows_choose_what_counts():
    low, high = spectrum(), spectrum(of=cell(resistance=51.0), weight=3)
    assert fit(cell(), [low, high], R).values[R] == pytest.approx(50.75, abs=0.03)
    spoilt = np.where(TIMES > 30, 0.3, 0.0)
    for experiment in (
        cycle(spoilt, window={"time": {"high": "30 s"}}),
        cycle(10 * spoilt, window={"voltage": ["0 V", "2.5 V"]}),
        spectrum(np.where(HERTZ > 10, 0.3j, 0), window={"frequency": (None, "10 Hz")}),
    ):
        assert fit(cell(0.25), experiment, C).values[C] == pytest.approx(TRUE[C], rel=1e-5)


def test_a_precise_response_outweighs_a_noisy_one_of_another_kind():
    rng = np.random.default_rng(1)
    precise = cycle(rng.normal(0, 1e-4, len(TIMES)))
    found = fit(cell(), [precise, spectrum(0.05 + rng.normal(0, 0.05, len(HERTZ)))], [C, R])
    assert found.values[R] == pytest.approx(TRUE[R], rel=1e-3)


def test_a_thermometer_is_zeroed_unless_the_ambient_is_given():
    assert edl.compare(cell(), cycle(warming=-1.5), jobs=1).temperature_rms[0] < 1e-9
    stated = edl.compare(cell(), cycle(warming=-1.5, temperature="24 °C"), jobs=1)
    assert stated.temperature_rms[0] == pytest.approx(0.5)
    found = fit(cell(heat_capacity=1e-2), cycle(warming=-1.5), HEAT)
    assert found.values[HEAT] == pytest.approx(TRUE[HEAT], rel=1e-4)


def test_the_history_of_an_experiment_can_be_fitted():
    key = "experiment[0].before[0].voltage"
    found = fit(cell(), cycle(start=0.5, before=edl.Equilibrate("0.45 V")), key)
    assert found.values[key] == pytest.approx(0.5, rel=1e-5)


def test_trial_points_that_fail_do_not_end_the_fit(monkeypatch):
    asked = []

    def unreliable(question):
        asked.append(question)
        return Answer(failure="No step.") if len(asked) in (3, 5, 6) else circuit.answer(question)

    monkeypatch.setattr(runs, "answer", unreliable)
    found = fit(cell(0.3, 20.0), spectrum(), [C, R], scale_start=False)
    assert found.values == pytest.approx({C: TRUE[C], R: TRUE[R]}, rel=1e-4)


def test_a_search_that_runs_out_of_iterations_is_not_called_a_result():
    with pytest.raises(edl.SolveError, match="had not settled") as caught:
        fit(cell(2.0, 5.0), spectrum(), [C, R], scale_start=False, max_iterations=2)
    assert caught.value.result.status == "failed"
    assert str(caught.value.result).startswith("NOT CONVERGED")
