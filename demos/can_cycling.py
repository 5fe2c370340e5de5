"""A 25 F can, cycled at 3 A until its temperature has settled.

./run python demos/can_cycling.py
"""

from importlib.resources import files

from mpi4py import MPI

from matplotlib.figure import Figure

import edl_fem as edl

FOLDER = "results/can_cycling"

# The case that `edl-fem init --template 25F` writes.
can = edl.Case.load(files("edl_fem.case") / "templates" / "25F.toml").cell
protocol = [edl.Equilibrate("1.35 V"), edl.Cycling("3 A", low="1.35 V", high="2.7 V", cycles=60)]
result = edl.simulate(can, protocol, progress=True)
result.save(FOLDER, force=True)

if MPI.COMM_WORLD.rank == 0:
    series = result.timeseries
    last = series.where(series["cycle"] >= 59, drop=True)
    with edl.plot_style():
        figure = Figure(figsize=(6.8, 2.7))
        whole, close = figure.subplots(1, 2, width_ratios=(3, 2))
        whole.plot(series["time_s"] / 60, series["dT_mean_K"])
        whole.set(xlabel="Time (min)", ylabel="Mean ΔT (K)")
        time = last["time_s"] - last["time_s"][0]
        close.plot(time, last["dT_mean_K"])
        charging = last["current_A"] > 0
        close.fill_between(
            time, 0, 1, charging, transform=close.get_xaxis_transform(), color="0.92"
        )
        close.set(xlabel="Time in the last two cycles (s)", title="Charging is shaded")
        figure.savefig(f"{FOLDER}/can_cycling.png")
    warming = last["dT_mean_K"]
    print(f"The can settles {warming.integrate('time_s') / time[-1]:.2f} K above the air.")
    print(f"Each cycle swings it by {warming.max() - warming.min():.2f} K.")
    print(f"Saved can_cycling.png and report.html in {FOLDER}.")
