import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from edl_fem.measurements import noise_of, simplify
from edl_fem.measurements.corners import exact_corners

NOISE = 1e-4
T = np.linspace(0, 100, 10_001)
SHAPES = {
    "level": np.ones_like(T),
    "triangle": abs((T / 17.123) % 2 - 1),
    "trapezoid": np.clip(3 * abs((T / 17) % 2 - 1) - 1, 0, 1),
    "square": (T // 12.5) % 2,
    "small jump": T / 100 + 10 * NOISE * (T > 33),
    "spike": 1.0 * (np.arange(len(T)) == 777),
}


def noise(kind):
    white = np.random.default_rng(1).normal(size=len(T))
    drawn = {
        "white": white,
        "filtered": lfilter([1], [1, -0.8], white),
        "hum": white + 1.5 * np.sin(0.9 * np.arange(len(T))),
    }[kind]
    return NOISE * drawn / drawn.std()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", ["white", "filtered", "hum"])
@pytest.mark.parametrize("level", [NOISE, "auto"])
def test_noise_adds_few_corners_and_loses_no_feature_or_charge(shape, kind, level):
    clean = SHAPES[shape]
    noisy = clean + noise(kind)
    times, values = simplify(T, noisy, level)
    assert len(times) <= 2 * len(exact_corners(T, clean)[0])
    error = np.interp(T, times, values) - clean
    assert abs(error).max() < 4 * NOISE
    assert np.sqrt(np.mean(error**2)) < 0.3 * NOISE
    assert np.trapezoid(values, times) == pytest.approx(np.trapezoid(noisy, T), abs=1e-11)


def test_a_smooth_clean_curve_is_followed_within_the_noise_by_few_corners():
    sine = 0.5 * np.sin(2 * np.pi * T / 100)
    times, values = simplify(T, sine, NOISE)
    assert abs(np.interp(T, times, values) - sine).max() <= NOISE
    # A piece of length h misses by at least h² f″/16, which gives 85 pieces at the fewest.
    assert len(times) < 3 * 85


def test_a_repeated_time_stays_a_jump():
    times = np.r_[T[:5001], T[5000:-1]]
    corners, values = simplify(times, 1.0 * (np.arange(len(T)) > 5000) + noise("white"), NOISE)
    assert corners.tolist() == [0, 50, 50, times[-1]]
    assert values == pytest.approx([0, 0, 1, 1], abs=0.2 * NOISE)


def test_rounded_values_count_as_noise_but_a_drive_cycle_does_not():
    assert len(simplify(T, np.round(T / 100, 3), "auto")[0]) == 2
    drive = np.random.default_rng(2).normal(size=200)
    times, values = simplify(T[:200], drive, "auto")
    assert abs(np.interp(T[:200], times, values) - drive).max() < 1e-3


def test_the_estimate_of_the_noise_ignores_corners_and_uneven_times():
    times = np.sort(np.random.default_rng(3).uniform(0, 100, len(T)))
    clean = abs((times / 7) % 2 - 1)
    assert noise_of(times, clean + noise("white")) == pytest.approx(NOISE, rel=0.15)
    assert noise_of(times, clean) == 0


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([0, 1e-3, 1, 50]), st.floats(-1, 1)), max_size=20))
def test_any_short_trace_keeps_its_charge_and_its_rows(rows):
    gaps, values = np.array([(0, 0.5), (1, 0.0), *rows]).T
    times = np.cumsum(gaps)
    corners, heights = simplify(times, values, 0.05)
    assert np.trapezoid(heights, corners) == pytest.approx(np.trapezoid(values, times), abs=1e-8)
    alone = (
        np.diff(np.r_[-1, times]) * np.diff(np.r_[times, np.inf if gaps[-1] else times[-1] + 1]) > 0
    )
    assert abs(np.interp(times, corners, heights) - values)[alone].max() <= 0.05 + 1e-9
