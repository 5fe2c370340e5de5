"""What noise costs a waveform of 100,000 rows, as a multiple of the clean run's CPU time.

A smooth curve has no cheap exact run, so there the clean run is given `noise` too.
"""

import time

import numpy as np

import edl_fem as edl

NOISE = 1e-4  # of the peak
TIMES = np.linspace(0, 0.1, 100_001)
PHASE = TIMES / 0.0213
TRIANGLE = 1 - abs(PHASE % 1 * 2 - 1)
TRACES = {
    "voltage triangles": ("voltage", TRIANGLE, False),
    "voltage trapezoids": ("voltage", np.clip(3 * TRIANGLE - 1, 0, 1), False),
    "current pulses": ("current", np.where(PHASE % 1 < 0.5, 20.0, -20.0), False),
    "one voltage sine": ("voltage", np.sin(2 * np.pi * TIMES / TIMES[-1]), True),
}
CELL = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("2 um"))


def run(control, values, noise):
    start = time.process_time()
    wave = edl.Waveform(control=control, times=TIMES, values=values, noise=noise)
    output = edl.Output(times=np.linspace(0, TIMES[-1], 201)[1:-1] + 1e-5)
    series = edl.simulate(CELL, wave, output=output).timeseries
    response = series["charge_C_m2" if control == "voltage" else "voltage_V"]
    at_output = np.interp(output.times, series.time_s, response)
    return time.process_time() - start, len(wave.corners(CELL, None)), at_output


def main():
    edl.simulate(CELL, edl.Hold("0.1 V", "1 us"))
    print("trace, corners clean and noisy, clean CPU time, ratio, largest change of the response")
    for name, (control, clean, smooth) in TRACES.items():
        level = NOISE * abs(clean).max()
        noisy = clean + level * np.random.default_rng(0).normal(size=len(clean))
        seconds, corners, response = run(control, clean, level if smooth else None)
        noisy_seconds, noisy_corners, noisy_response = run(control, noisy, level)
        change = abs(noisy_response - response).max() / abs(response).max()
        ratio = noisy_seconds / seconds
        print(f"{name}, {corners}, {noisy_corners}, {seconds:.1f} s, {ratio:.2f}, {change:.1e}")


if __name__ == "__main__":
    main()
