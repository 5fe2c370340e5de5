"""What thicker electrodes gain in energy, and lose in power and heat.

./run python demos/electrode_thickness.py
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import edl_fem as edl

FOLDER = Path("results/electrode_thickness")
MICRONS = np.array([12.5, 25, 50, 100, 200, 400])
SECONDS = (100, 10, 1)  # roughly how long each discharge is meant to last
HIGH, LOW = 2.7, 1.35
FOILS_AND_SEPARATOR = 55e-6  # two foils of 15 µm, and 25 µm

can = edl.Case.load(files("edl_fem.case") / "templates" / "25F.toml")
# The bare sandwich: without the can's resistance and cooling, which would hide the electrodes'.
bare = can.replace({"circuit": {}, "thermal.package": None, "output.profiles": 0})


def discharge(microns, seconds):
    """Energy in Wh/L, power in kW/L and warming in K, at constant power from rest."""
    volume = can.geometry.area * (2e-6 * microns + FOILS_AND_SEPARATOR)
    watts = 0.75 * microns / seconds  # the 100 µm cell gives about 75 J
    steps = [edl.Equilibrate(HIGH), edl.Power(-watts, until=LOW)]
    case = bare.replace({"geometry.electrode.thickness": f"{microns} um", "protocol": steps})
    end = edl.run(case).timeseries.isel(time_s=-1)
    energy = watts * end["time_s"].item()
    return energy / volume / 3.6e6, watts / volume / 1e6, end["dT_mean_K"].item()


def matched_power(microns):
    """V²/4R in kW/L, with the resistance of steady charging."""
    case = bare.replace({"geometry.electrode.thickness": f"{microns} um"})
    spectrum = edl.simulate(
        case.replace({"stern.creep": 0}).cell, [edl.Impedance([0.01])]
    ).impedance
    volume = can.geometry.area * (2e-6 * microns + FOILS_AND_SEPARATOR)
    return HIGH**2 / (4 * spectrum["Z_real_ohm"].item()) / volume / 1e6


found = {seconds: np.array([discharge(each, seconds) for each in MICRONS]) for seconds in SECONDS}
power = [matched_power(each) for each in MICRONS]

print(
    f"{'µm':>6}{'V²/4R, kW/L':>13}" + "".join(f"{f'{s} s: Wh/L':>14}{'ΔT, K':>8}" for s in SECONDS)
)
for row, microns in enumerate(MICRONS):
    cells = "".join(f"{found[s][row, 0]:14.2f}{found[s][row, 2]:8.2f}" for s in SECONDS)
    print(f"{microns:6g}{power[row]:13.0f}{cells}")

with edl.plot_style():
    figure = Figure(figsize=(7.4, 2.6))
    energy, peak, warming = figure.subplots(1, 3, sharex=True)
    for seconds, values in found.items():
        energy.plot(MICRONS, values[:, 0], "o-", label=f"in about {seconds} s")
        warming.plot(MICRONS, values[:, 2], "o-")
    peak.plot(MICRONS, power, "o-", color="0.3")
    energy.set(xscale="log", ylabel="Energy (Wh/L)", ylim=(0, None))
    energy.set_xticks(MICRONS[1::2], [f"{each:g}" for each in MICRONS[1::2]])
    energy.set_xticks([], minor=True)
    peak.set(yscale="log", ylabel="Matched power, V²/4R (kW/L)")
    warming.set(ylabel="ΔT after the discharge (K)")
    warming.axhline(0, color="0.7", linewidth=0.7)
    figure.supxlabel("Electrode thickness (µm)", fontsize="medium")
    figure.legend(loc="outside upper center", ncols=3)
    FOLDER.mkdir(parents=True, exist_ok=True)
    figure.savefig(FOLDER / "electrode_thickness.png")
print(f"Saved electrode_thickness.png in {FOLDER}.")
